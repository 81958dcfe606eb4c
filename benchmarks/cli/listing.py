"""`mcts4dm list`."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Annotated

from benchmarks.cli.declare import Argument
from benchmarks.cli.terminal import print_table
from mcts4dm import InputError
from mcts4dm.errors import unknown

Rows = Iterator[tuple[object, ...]]


def _algorithms() -> Rows:
    from mcts4dm.entries import registry
    from mcts4dm.entries.builtin import registered

    yield "algorithm", "numbers as", "what it is, and its parameters"
    for name in sorted(registered()):
        try:
            algorithm = registry.resolve(name, {})
            algorithm.check_available()
        except InputError as error:
            yield name, "", str(error)
            continue
        yield name, algorithm.language, registry.summary(name)
        if algorithm.parameters:
            yield (
                "",
                "",
                "  "
                + " ".join(f"{key}={value}".lower() for key, value in algorithm.parameters.items()),
            )


def _measures() -> Rows:
    from mcts4dm.measures import BUILT_IN

    yield "measure", "what it is"
    yield from ((name, meaning) for name, (_, meaning) in BUILT_IN.items())


def _datasets() -> Rows:
    from mcts4dm.tables.catalogue import catalogue

    yield "dataset", "kind", "suite", "rows", "attributes", "min. support", "iterations"
    for each in catalogue().values():
        settings = each.min_support or "", each.iterations or ""
        yield each.name, each.kind or "", each.suite or "", each.rows, each.attributes, *settings


def _presets() -> Rows:
    from generator.parameters import PRESETS, from_preset

    names = ["nb_obj", "nb_attr", "nb_numeric", "domain_size", "nb_patterns", "pattern_sup"]
    yield "preset", *names
    for preset in PRESETS:
        yield preset, *map(dataclasses.asdict(from_preset(preset, {})).get, names)


def _experiments() -> Rows:
    from benchmarks.experiments.files import built_in, read_spec
    from benchmarks.experiments.tracks import tracks

    files = {name: read_spec(path) for name, path in built_in().items()}
    groups = {
        "The paper": ["paper", *(files["paper"].include or ())],
        "Its claims, tested": [name for name, spec in files.items() if spec.reproduces],
        "The leaderboard": ["leaderboard", *(track.study for track in tracks().values())],
        "Others": list(files),
    }
    yield "group", "experiment", "in the paper", "what it is"
    for group, names in groups.items():
        for place, name in enumerate([each for each in names if each in files]):
            spec = files.pop(name)
            yield "" if place else group, name, spec.reproduces, spec.title


def _tracks() -> Rows:
    from benchmarks.experiments.tracks import tracks

    yield "track", "what it is"
    yield from ((name, track.spec().title) for name, track in tracks().items())


_LISTS: dict[str, Callable[[], Rows]] = {
    "algorithms": _algorithms,
    "measures": _measures,
    "datasets": _datasets,
    "presets": _presets,
    "experiments": _experiments,
    "tracks": _tracks,
}


def show(
    what: Annotated[str | None, Argument("|".join(_LISTS), "[WHAT]")] = None,
) -> None:
    """List the algorithms, measures, datasets, generator presets, experiments and tracks."""
    if what is not None and what not in _LISTS:
        raise unknown("list", what, _LISTS)
    for name in [what] if what else _LISTS:
        header, *rows = _LISTS[name]()
        names = [str(cell) for cell in header]
        print_table(
            names,
            rows,
            [n for n, cell in zip(names, rows[0], strict=True) if isinstance(cell, str)],
        )
        print()
