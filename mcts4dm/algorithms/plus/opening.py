"""How mcts-plus begins on a tall table, where one climb takes milliseconds.

It searches ever larger samples. If what one shows does not hold on the whole table, it searches all
rows in a few bins instead. These views only steer: whatever enters the pool is counted exactly.
"""

from collections.abc import Callable, Generator

import numpy as np

from mcts4dm.algorithms.plus.elite import LARGEST_ELITE
from mcts4dm.algorithms.plus.views import Bins, Sample, View
from mcts4dm.description import Description
from mcts4dm.engine.histogram import new_histogram
from mcts4dm.engine.meter import UNLIMITED, can_afford
from mcts4dm.engine.quality import qualities
from mcts4dm.runtime.staged import Steps, lend
from mcts4dm.scores import Scores, join, refinement_parts
from mcts4dm.search import Search
from mcts4dm.task import Task

NewGuide = Callable[[Task], Search]  # makes the search of a view
Spend = Callable[[int, int, int], None]  # counts iterations, evaluations and work
TALL = 14_000  # rows
_FIRST_SAMPLE, _GROWTH, _BINS = 3500, 4, 16
_FIRST_LOOK, _MEMBER_WORK = 2_400_000, 6000  # on a view, before its answer is counted on all rows
_LOOKS = 6  # at the first sample. A larger view has one more for each doubling of the rows
_SLICE_WORK = 10_000_000
_CELL_WORK = 100  # of making a view
_TRUSTED = 0.6  # the share of its quality that a sample's answer must keep, at the third look


def open_tall(search: Search, new_guide: NewGuide, spend: Spend) -> Steps:
    size, rng = _FIRST_SAMPLE, np.random.default_rng([search.seed, 5])
    yield from _pool_single_conditions(search, spend)
    while _GROWTH * size <= search.task.dataset.rows:
        if not (yield from _steer(search, Sample(search.task, size, rng), new_guide, spend)):
            if search.task.index.attributes["numeric"].any():
                yield from _steer(search, Bins(search.task, _BINS), new_guide, spend)
            return
        size *= _GROWTH


def single_conditions(task: Task) -> Scores:
    return join(list(refinement_parts(task, new_histogram(task.index), Description(), 3)))


def _pool_single_conditions(search: Search, spend: Spend) -> Steps:
    """Pool the single conditions. This one pass fills the elite as dozens of climbs would."""
    children = single_conditions(search.task)
    while not can_afford(search.suite_pacer.meters.view(np.recarray)[0], len(children)):
        yield
    search.pool.extend(children.packed, *children.columns[:2])
    spend(0, len(children), children.work)
    yield


def _steer(
    search: Search, view: View, new_guide: NewGuide, spend: Spend
) -> Generator[None, None, bool]:
    """Search a sample and pool its best with exact counts. Return whether it was reliable."""
    task = search.task
    # Members that are just apart in a sample should stay so on all rows.
    margin = (view.task.dataset.rows**-0.5 if task.theta < 1 else 0) * isinstance(view, Sample)
    steered = view.task.derive(theta=max(task.theta - margin, task.theta / 2))
    inner = new_guide(steered)
    spend(0, 0, _CELL_WORK * steered.dataset.rows * len(steered.dataset.attributes))
    size = min(task.top, LARGEST_ELITE)
    yield
    kept = (
        search.pool.ranking()
        .filter_top(task.theta, size, search.suite_pacer.allowance.deadline)
        .entries
    )
    known = view.from_whole(search.pool.store.descriptions[kept])
    inner.pool.extend(known, *steered.count_packed(known)[:2])
    looks = _LOOKS + (steered.dataset.rows // _FIRST_SAMPLE).bit_length() - 1
    for look in range(looks):  # at the answer on all rows, each after twice the work of the last
        end = (_FIRST_LOOK + _MEMBER_WORK * size) << look
        while (
            inner.stopped in (None, "budget") and (left := end - inner.suite_pacer.work_granted) > 0
        ):
            spend(*lend(search, inner, UNLIMITED, work=min(left, _SLICE_WORK)))
            search.suite_pacer.meter["unaffordable"] = inner.suite_pacer.meter["unaffordable"]
            yield
        # The last looks also take what a looser and a stricter filter keep, to broaden the pool.
        others = [(2 + steered.theta) / 3, steered.theta / 2] * (look >= looks - 2)
        for theta in (*others, steered.theta):
            ranking = inner.pool.ranking()
            kept = ranking.filter_top(theta, size, search.suite_pacer.allowance.deadline)
            whole = view.to_whole(inner.pool.store.descriptions[kept.entries])
            target_stat, support, _ = task.count_packed(whole)
            search.pool.extend(whole, target_stat, support)
            spend(0, 0, len(whole) * task.evaluation_work + kept.work)
            yield
        promised = ranking.qualities[kept.entries].sum() / steered.goal.high
        held = qualities(task.goal, target_stat, support).sum() / task.goal.high
        if look == 2 and held < _TRUSTED * promised:
            return False
    return True
