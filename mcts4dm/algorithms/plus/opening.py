"""How mcts-plus begins on a tall table, where one roll-out takes milliseconds.

It searches ever larger samples. If what one shows does not hold on the whole table, it searches all
rows in a few bins instead. These views only steer: whatever enters the pool is counted exactly.
"""

from collections.abc import Callable, Generator

import numpy as np

from mcts4dm.algorithms.plus.elite import LARGEST_ELITE
from mcts4dm.algorithms.plus.views import Bins, Sample, View
from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.quality import qualities
from mcts4dm.engine.tally import new_tally
from mcts4dm.problems.problem import Problem
from mcts4dm.runtime.searcher import Searcher
from mcts4dm.runtime.staged import Steps
from mcts4dm.scores import Scores, join, refinement_parts

# Makes the search of a view, and a function that gives its elite.
NewGuide = Callable[[Problem], tuple[Searcher, Callable[[], Array]]]
TALL = 14_000  # rows
_FIRST_SAMPLE, _GROWTH, _BINS = 3500, 4, 16
_ITERATIONS, _STEP = 1000, 40  # on a view, beside 8 a member, and between two looks at all rows
_CELL_WORK, _MEMBER_WORK = 100, 5000  # of making a view, and of a look at its elite
_TRUSTED = 0.6  # the share of its quality that a sample's answer must keep, after three steps


def open_tall(search: Searcher, new_guide: NewGuide) -> Steps:
    size, rng = _FIRST_SAMPLE, np.random.default_rng([search.seed, 5])
    yield from _pool_single_conditions(search)
    while _GROWTH * size <= search.problem.dataset.rows:
        if not (yield from _steer(search, Sample(search.problem, size, rng), new_guide)):
            yield from _steer(search, Bins(search.problem, _BINS), new_guide)
            return
        size *= _GROWTH


def single_conditions(problem: Problem) -> Scores:
    return join(list(refinement_parts(problem, new_tally(problem.index), Description(), 3)))


def _pool_single_conditions(search: Searcher) -> Steps:
    """Pool the single conditions. This one pass fills the elite as dozens of roll-outs would."""
    children = single_conditions(search.problem)
    while not can_afford(search.meters.view(np.recarray)[0], len(children)):
        yield
    search.pool.extend(children.packed, *children.columns[:2])
    search.spend(0, len(children), children.work)
    yield


def _steer(search: Searcher, view: View, new_guide: NewGuide) -> Generator[None, None, bool]:
    """Search a sample and pool its best with exact counts. Return whether it was reliable."""
    problem = search.problem
    # Members that are just apart in a sample should stay so on all rows.
    margin = (view.problem.dataset.rows**-0.5 if problem.theta < 1 else 0) * isinstance(
        view, Sample
    )
    steered = view.problem.varied(theta=max(problem.theta - margin, problem.theta / 2))
    inner, elite = new_guide(steered)
    search.spend(0, 0, _CELL_WORK * steered.dataset.rows * len(steered.dataset.attributes))
    size = min(problem.top, LARGEST_ELITE)
    kept = search.pool.ranking().top(problem.theta, size)
    known = view.from_whole(search.pool.store.descriptions[kept])
    inner.pool.extend(known, *steered.count_packed(known)[:2])
    counted: dict[bytes, float] = {}
    while inner.iterations < _ITERATIONS + 8 * size and inner.stopped in (None, "budget"):
        search.lend(inner, _STEP - inner.iterations % _STEP)
        search.meter["unaffordable"] = inner.meter["unaffordable"]
        if inner.iterations % _STEP and inner.stopped == "budget":  # a pause changes nothing
            yield
            continue
        members = elite()
        new = members[np.array([each.tobytes() not in counted for each in members], bool)]
        whole = view.to_whole(new)
        tp, support, _ = problem.count_packed(whole)
        search.pool.extend(whole, tp, support)
        search.spend(0, 0, len(whole) * problem.evaluation_work + len(members) * _MEMBER_WORK)
        values = qualities(problem.goal, tp, support).tolist()
        counted.update(zip((each.tobytes() for each in new), values, strict=True))
        yield
        if inner.iterations == 3 * _STEP:
            promised = qualities(steered.goal, *steered.count_packed(members)[:2]).sum()
            held = sum(counted[each.tobytes()] for each in members)
            if held / problem.goal.high <= _TRUSTED * promised / steered.goal.high:
                return False
    return True
