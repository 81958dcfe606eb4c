"""What `run --add` and `run --only` do to the studies of an experiment."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import listed, spell, varying
from benchmarks.experiments.study import Study
from mcts4dm import InputError
from mcts4dm.base.log import log
from mcts4dm.entries.builtin import registered
from mcts4dm.errors import unknown

_FALLBACK = {"seconds": 1}


def only(studies: Sequence[Study], names: Sequence[str]) -> list[Study]:
    """Return the studies on these datasets alone. A study that has none of them is left out."""
    known = {name for study in studies for name in study.dataset_names}
    for name in names or [""]:
        if name not in known:
            raise unknown("dataset in this experiment", name, sorted(known))
    return [
        Study({**study.keys, "only": own}, study.base, study.name)
        for study in studies
        if (own := [name for name in names if name in study.dataset_names])
    ]


def add(study: Study, entries: Sequence[dict[str, Any]], budget: Mapping[str, Any]) -> Study:
    """Return a study with more algorithms, of which the first is the control.

    They get `budget`, or else the study's, or else one second. The study's note says which.
    """
    shared = study.keys.get("budget", {})
    if budget and varying(shared):
        raise InputError(f"{study.name} compares several budgets, so a new entry takes those.")
    own = dict(budget or ({} if shared else _FALLBACK))
    joining = [_located(each) | ({"budget": own} if own else {}) for each in entries]
    keys = {**study.keys, "algorithms": [*listed(study.keys["algorithms"]), *joining]}
    added = Study(keys | {"control": None}, study.base, study.name).labels[len(study.labels) :]

    which = "a budget of its own" if own else "the study's budget"
    sentence = f"{'; '.join(added)} has {which}: {spell(own or shared)}."
    why = "" if budget or shared else " The other entries have no budget in common."
    log.info("%s: %s%s To change that, give --seconds or --work.", study.name, sentence, why)
    keys |= {"control": added[0], "note": f"{study.about['note']} {sentence}".strip()}
    larger = Study(keys, study.base, study.name)
    larger.added = set(added)
    return larger


def _located(entry: dict[str, Any]) -> dict[str, Any]:
    """Make a file's path absolute, since a study looks for files from its own folder."""
    name = entry["name"]
    is_file = name not in registered() and (Path(name).suffix or Path(name).exists())
    return entry | {"name": str(Path(name).expanduser().absolute())} if is_file else entry
