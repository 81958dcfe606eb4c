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
    """Return the steps of compiling: a function for each algorithm and kind of measure."""
    entries = registered().values()
    ours = [entry.name for entry in entries if entry.module.startswith(("mcts4dm.", "baselines."))]
    ours.sort(key=lambda name: not name.startswith("mcts"))  # the slowest go first
    all_stages = [partial(_compile, name, layout) for name in ours for layout in get_args(Layout)]
    all_stages += [
        partial(_compile, "mcts", layout, variant="authors") for layout in get_args(Layout)
    ]
    return [*all_stages, *(partial(_compile_for_heuristics, layout) for layout in get_args(Layout))]


def compile_everything(advance: Callable[[], object] | None = None) -> None:
    """Compile or load all kernels on all cores, and call `advance` after each of the `stages`."""

    def run_and_count(stage: Stage) -> None:
        """Run one stage of compiling, and advance the progress bar."""
        stage()
        if advance:
            advance()

    all_stages = stages()
    with helped(compile_everything, len(all_stages)):
        in_any_order(*(partial(run_and_count, stage) for stage in all_stages))


def _compile(name: str, layout: Layout, **parameters: str) -> None:
    """Compile a built-in algorithm's numba functions by running it on tiny tasks.

    `layout` names the kind of statistics that the quality measure needs, such as "counts".
    """
    # An algorithm is unavailable if it is not installed, or cannot take this kind of measure.
    with contextlib.suppress(UnavailableError):
        algorithm = registry.resolve(name, parameters)
        algorithm.check_available()
        if algorithm.survives_fork:  # the others have no kernels, and would start Java
            warm_up(algorithm, BUILT_IN, layout)
        if name == "mcts-set":  # which needs one more kernel once a subgroup beats chance
            task = Task(generate("effects", numeric_target=layout != "counts").dataset)
            algorithm.start(task, 0, 100).run(Budget(iterations=200)).result()


def _compile_for_heuristics(layout: Layout) -> None:
    """Compile the numba functions that users' heuristics call.

    `layout` names the kind of statistics that the quality measure needs, such as "counts".
    """
    warm_up(STAND_IN_HEURISTIC, (), layout)
