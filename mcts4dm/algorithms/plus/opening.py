"""How mcts-plus begins on a tall table, where one climb takes milliseconds.

It searches ever larger samples. If what one shows does not hold on the whole table, it searches all
rows in a few bins instead. A sample or a binned table is a *view*. Views only steer: at each
*look*, the view's top k is counted on all rows, and only those exact counts enter the pool.
"""

from collections.abc import Callable, Generator

import numpy as np

from mcts4dm.algorithms.plus.elite import LARGEST_ELITE
from mcts4dm.algorithms.plus.views import BinnedView, SampledView, View
from mcts4dm.description import Description
from mcts4dm.engine.histogram import new_histogram
from mcts4dm.engine.meter import UNLIMITED, can_afford
from mcts4dm.engine.quality import qualities
from mcts4dm.runtime.staged import Steps, lend
from mcts4dm.scores import Scores, join, refinement_parts
from mcts4dm.search import Search
from mcts4dm.task import Task

NewSearch = Callable[[Task], Search]  # makes the search of a view
Spend = Callable[[int, int, int], None]  # counts iterations, evaluations and work
# Rows. Below this, to search the whole table at once does as well, and better for a large top k.
TALL = 120_000
# The rows of the first sample, and the factor to the next. Smaller ones are quicker and noisier.
_FIRST_SAMPLE, _GROWTH = 3500, 4
_BINS = 16  # for each number. Fewer are quicker to count, and place a bound less exactly
# The work on a view before the first look, and what each member of the top k adds to it. A look is
# dear, since it counts on all rows.
_FIRST_LOOK, _MEMBER_WORK = 2_400_000, 6000
_LOOKS = 6  # at the first sample. A larger view has one more for each doubling of the rows
_SLICE_WORK = 10_000_000  # on a view between two pauses, so that the budget is checked often
_CELL_WORK = 100  # charged for each cell of a view, for making it
# The share of its quality that a view's answer must keep on all rows, at the third look. Below
# that, the search of the view is mostly fitting noise.
_TRUSTED = 0.6


def open_tall(search: Search, new_search: NewSearch, spend: Spend) -> Steps:
    """Give the search of a table with many rows a head start, by searching growing samples.

    The best subgroups of each sample are recounted on all rows and added to `search.pool`.
    `new_search(task)` makes the search of a sample, and `spend(iterations, evaluations, work)`
    charges its costs to `search`. This is a generator, which yields wherever it can be paused.
    """
    size = _FIRST_SAMPLE
    rng = np.random.default_rng([search.seed, 5])
    yield from _pool_single_conditions(search, spend)
    while _GROWTH * size <= search.task.dataset.rows:
        if not (
            yield from _search_view(search, SampledView(search.task, size, rng), new_search, spend)
        ):
            if search.task.index.attributes["numeric"].any():
                yield from _search_view(search, BinnedView(search.task, _BINS), new_search, spend)
            return
        size *= _GROWTH


def single_conditions(task: Task) -> Scores:
    """Return the task's descriptions of one condition, with their counts and qualities.

    A numeric attribute is cut at only a few points.
    """
    return join(list(refinement_parts(task, new_histogram(task.index), Description(), 3)))


def _pool_single_conditions(search: Search, spend: Spend) -> Steps:
    """Evaluate the one-condition descriptions, and add them to the search's pool of findings.

    This one pass fills the top k as dozens of local searches would. `spend` charges its cost to the
    budget. This is a generator, which yields wherever it can be paused.
    """
    children = single_conditions(search.task)
    while not can_afford(search.suite_pacer.meters.view(np.recarray)[0], len(children)):
        yield
    search.pool.extend(children.packed, *children.columns[:2])
    spend(0, len(children), children.work)
    yield


def _search_view(
    search: Search, view: View, new_search: NewSearch, spend: Spend
) -> Generator[None, None, bool]:
    """Search `view`, a sampled or binned copy of the table, on behalf of `search`.

    The best subgroups are recounted on the real table and added to `search.pool`. `new_search`
    makes the inner search, and `spend` charges its costs. This is a generator, which yields
    wherever it can be paused. It ends early and returns False if those subgroups lose too much of
    their quality on the real table, and else returns True.
    """
    task = search.task
    # Members that are just apart in a sample should stay so on all rows.
    margin = view.task.dataset.rows**-0.5 if task.theta < 1 and isinstance(view, SampledView) else 0
    view_task = view.task.derive(theta=max(task.theta - margin, task.theta / 2))
    inner = new_search(view_task)
    spend(0, 0, _CELL_WORK * view_task.dataset.rows * len(view_task.dataset.attributes))
    size = min(task.top, LARGEST_ELITE)
    yield
    # The search of the view starts from the top k that is known so far.
    kept = search.pool.ranking().filter_top(task.theta, size, search.suite_pacer.allowance.deadline)
    known = view.from_whole(search.pool.store.descriptions[kept.entries])
    inner.pool.extend(known, *view_task.count_packed(known)[:2])
    looks = _LOOKS + (view_task.dataset.rows // _FIRST_SAMPLE).bit_length() - 1
    for look in range(looks):  # at the answer on all rows, each after twice the work of the last
        end = (_FIRST_LOOK + _MEMBER_WORK * size) << look
        while inner.stopped in (None, "budget") and inner.suite_pacer.work_granted < end:
            left = end - inner.suite_pacer.work_granted
            spend(*lend(search, inner, UNLIMITED, work=min(left, _SLICE_WORK)))
            search.suite_pacer.meter["unaffordable"] = inner.suite_pacer.meter["unaffordable"]
            yield
        # The last looks also take what a looser and a stricter filter keep, to broaden the pool.
        other_thetas = [(2 + view_task.theta) / 3, view_task.theta / 2] if look >= looks - 2 else []
        for theta in (*other_thetas, view_task.theta):
            ranking = inner.pool.ranking()
            kept = ranking.filter_top(theta, size, search.suite_pacer.allowance.deadline)
            whole = view.to_whole(inner.pool.store.descriptions[kept.entries])
            target_stat, support, _ = task.count_packed(whole)
            search.pool.extend(whole, target_stat, support)
            spend(0, 0, len(whole) * task.evaluation_work + kept.work)
            yield
        promised = ranking.qualities[kept.entries].sum() / view_task.goal.high
        held = qualities(task.goal, target_stat, support).sum() / task.goal.high
        if look == 2 and held < _TRUSTED * promised:
            return False
    return True
