"""Compiling every kernel ahead of its first use."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import get_args

from benchmarks.experiments.stand_ins import STAND_IN_HEURISTIC
from benchmarks.running.trial import warm_up
from generator import generate
from mcts4dm import Budget, Task
from mcts4dm.compiling.helpers import helped
from mcts4dm.compiling.together import in_any_order
from mcts4dm.entries import registry
from mcts4dm.entries.builtin import registered
from mcts4dm.errors import UnavailableError
from mcts4dm.picks.choice import BUILT_IN
from mcts4dm.tasks.goals import Layout

Stage = Callable[[], None]


def stages() -> list[Stage]:
    """Return a function for each built-in algorithm and kind of measure, which compiles both."""
    entries = registered().values()
    ours = [each.name for each in entries if each.module.startswith(("mcts4dm.", "baselines."))]
    ours.sort(key=lambda name: not name.startswith("mcts"))  # the slowest go first
    every = [partial(_compile, name, layout) for name in ours for layout in get_args(Layout)]
    every += [partial(_compile, "mcts", each, variant="authors") for each in get_args(Layout)]
    return [*every, *(partial(_compile_for_heuristics, each) for each in get_args(Layout))]


def compile_everything(advance: Callable[[], object] | None = None) -> None:
    """Compile or load all kernels on all cores, and call `advance` after each of the `stages`."""

    def reporting(stage: Stage) -> None:
        stage()
        if advance:
            advance()

    every = stages()
    with helped(compile_everything, len(every)):
        in_any_order(*(partial(reporting, stage) for stage in every))


def _compile(name: str, layout: Layout, **parameters: str) -> None:
    with contextlib.suppress(
        UnavailableError
    ):  # it is not installed, or cannot take such a measure
        algorithm = registry.resolve(name, parameters)
        algorithm.check_available()
        if algorithm.survives_fork:  # the others have no kernels, and would start Java
            warm_up(algorithm, BUILT_IN, layout)
        if name == "mcts-set":  # which needs one more kernel once a subgroup beats chance
            task = Task(generate("effects", numeric_target=layout != "counts").dataset)
            algorithm.start(task, 0, 100).run(Budget(iterations=200)).result()


def _compile_for_heuristics(layout: Layout) -> None:
    warm_up(STAND_IN_HEURISTIC, (), layout)
