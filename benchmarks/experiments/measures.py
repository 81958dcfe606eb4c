"""The measures that an experiment or one of its entries names."""

from collections.abc import Iterable, Mapping
from typing import Any

from benchmarks.experiments.grids import expand
from mcts4dm import InputError, Measure, Task
from mcts4dm.measures import MeasureLike, measure_name, resolve_measure, with_keywords
from mcts4dm.tasks.toy import toy_task
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.userfile import UserFile

Given = str | UserFile | Measure


def read_measures(given: Iterable[Any]) -> list[Given]:
    """Return the checked measures of a list, in which a table of keywords is a grid."""
    found: dict[str, Given] = {}
    for one in given:
        for each in expand(one) if isinstance(one, Mapping) else [one]:
            measure = resolve_measure(read := with_keywords(each))
            if isinstance(measure, Measure) and not measure.takes_rows:
                Task(toy_task().dataset, measure=measure)  # which compiles it, or says why not
            read = read if isinstance(read, UserFile) else measure
            if found.setdefault(name := measure_name(measure), read) != read:
                raise InputError(f"Two measures have the same name, {name!r}. Rename one.")
    return list(found.values())


def measure_label(measure: MeasureLike | None) -> str:
    """Return what the run table calls a measure."""
    return measure_name(resolve_measure(measure))


def details_of(measure: MeasureLike | None) -> dict[str, Any]:
    """Return a measure's bare name under the key "measure", and its keywords."""
    resolved = measure and resolve_measure(measure)
    if isinstance(resolved, Measure):
        return {"measure": resolved.name or name_of(resolved.function), **dict(resolved.keywords)}
    return {"measure": resolved} if resolved else {}
