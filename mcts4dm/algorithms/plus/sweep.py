"""Sweeps: cheap refinements that fill the pool, and give mcts-plus its broad start.

A local search yields one good pattern at a time, which is too slow to fill a large top k. A *sweep*
narrows a description step by step, as a beam of width one would. Each step tries the values or cuts
of a few attributes, pools all the good refinements, and goes on from one of the best.

A sweep mostly starts from a member of the elite (the running top k). Its first refinements are then
redundant with that member, and only later steps get far enough from it. A sweep does not check
which are redundant, since that costs more than to pool them. The redundancy filter decides.
"""

from typing import Any

from mcts4dm.algorithms.plus.climb import (
    STEP_ALLOWANCE,
    Climb,
    can_go_on,
    count_attribute,
    next_attribute,
)
from mcts4dm.algorithms.plus.elite import Elite
from mcts4dm.algorithms.plus.perturbation import perturb
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    drop,
    high_of,
    is_full,
    low_of,
    pack,
    put,
    slot_of,
)
from mcts4dm.engine.histogram import between, focus_on, rows_between
from mcts4dm.engine.index import Index, condition_on, counting_work, is_vacuous
from mcts4dm.engine.meter import OFFER_WORK, can_afford
from mcts4dm.engine.pool_arrays import PoolArrays, add, find
from mcts4dm.engine.quality import WORST, Goal, result_quality
from mcts4dm.engine.rng import below, deal, uniform
from mcts4dm.engine.spans import most_values, span_condition
from mcts4dm.engine.value_sets import make_ordered

_DRAWN = 0.1  # the share of sweeps that start from a random description
_STAYS_FULL = 0.3  # the chance that a full description keeps an interval that it would have lost
_GOES_ON = 0.9  # the chance that a sweep takes another step
# A number is counted in about so many runs of its values, and cut at so many of their borders. More
# cuts would fill the pool with near copies.
_RUNS, _CUTS = 64, 12
_MOST_KEPT = (
    0.9  # of the rows, by a refinement. A sweep would otherwise not get away from its start
)
# A refinement's quality is lowered at random by up to this share when a sweep chooses where to go
# on, so that not all sweeps end at the same peak.
_NOISE = 0.3


@inline
def _draw(index: Index, goal: Goal, climb: Climb) -> None:
    """Put into `climb.base` a few random conditions, or none, that a random positive row meets."""
    rng = climb.rng
    row = below(rng, goal.positives)  # the index numbers the positive rows first
    for dealt in range(min(below(rng, len(climb.base)), len(climb.deck))):
        attribute = deal(rng, climb.deck, dealt)
        about = index.attributes[attribute]
        low = high = index.codes[attribute, row] + 0  # widened to 64 bits; -1 if missing
        if low >= 0 and about.numeric:
            low, high = below(rng, low + 1), high + below(rng, about.size - high)
        if low >= 0 and not is_vacuous(index, pack(attribute, low, high)):
            put(climb.base, pack(attribute, low, high))


@inline
def _begin_sweep(index: Index, goal: Goal, elite: Elite, climb: Climb, draws: bool) -> None:
    """Choose the description that a sweep starts from, and leave it in `climb.base`.

    It is mostly a pattern of `elite`, the current top k, changed a little at random. If `draws` is
    true, it is sometimes a random description, and the more often, the emptier the top k is.
    """
    state, rng, base = climb.state[0], climb.rng, climb.base
    members = elite.state[0].size
    fill(base, NONE)
    rank = int(len(elite.places) * uniform(rng) ** 2.0)  # the square favours the better members
    if draws and (rank >= members or uniform(rng) < _DRAWN):
        _draw(index, goal, climb)
    elif members:
        copy(elite.descriptions[elite.places[rank % members]], base)
        while base[0] != NONE and below(rng, 2):  # once on average
            perturb(index, base, climb.promising, rng)
    state.allowance = 0
    state.is_under_way = True


@inline
def _begin_step(index: Index, climb: Climb, meter: Any) -> None:
    """Select the rows of `climb.base` for counting, and draw the first attribute to refine it on.

    A description of the maximum length mostly loses a random condition first. Otherwise the step
    can only narrow its intervals.
    """
    state, base, best = climb.state[0], climb.base, climb.probe.best[0]
    slot = below(climb.rng, len(base))
    if is_full(base) and not (
        index.attributes[attribute_of(base[slot])].numeric and uniform(climb.rng) < _STAYS_FULL
    ):
        drop(base, slot)
    focus_on(index, climb.probe.histogram, base)
    best.quality, best.condition = WORST, NONE
    state.attribute = deal(climb.rng, climb.promising, 0)
    state.dealt = 1
    state.allowance = STEP_ALLOWANCE
    meter.evaluations += 1
    meter.work += counting_work(index, len(base))


@routine
def _pool_refinement(
    index: Index,
    goal: Goal,
    store: PoolArrays,
    climb: Climb,
    span: tuple[int, int, int],
    meter: Any,
) -> None:
    """Refine `climb.base` by one condition, and add the result to the pool `store` if it is good.

    The condition accepts a range of the values of the attribute that has just been counted. `span`
    is the range's first and last bin in the histogram, and the number of bins. A good refinement
    beats the lowest quality of the top k. The one to go on from is noted in `climb.probe.best`.

    Where the measure is a Python function, no climb tries what a sweep passes over. So every
    refinement is then pooled, and none that is in the pool is evaluated again.
    """
    state, histogram, best = climb.state[0], climb.probe.histogram, climb.probe.best[0]
    attribute, description = state.attribute, climb.description
    first, last, found = span
    rows = histogram.focus[0].support
    most, bar = (rows - 1.0, WORST) if state.calls_python else (_MOST_KEPT * rows, state.bar)
    if rows_between(histogram, first, last) > most:
        return
    condition = span_condition(index, histogram, attribute, first, last, found)
    if index.attributes[attribute].numeric:  # the cut may narrow an interval that is there already
        old = condition_on(index, climb.base, attribute)
        low, high = max(low_of(condition), low_of(old)), min(high_of(condition), high_of(old))
        condition = pack(attribute, low, high)
    copy(climb.base, description)
    put(description, condition)
    known = find(store, description)[0] if state.calls_python else -1
    if known >= 0:
        value = result_quality(goal, store.target_stat[known], store.support[known] + 0)
    else:
        target_stat, support = between(histogram, first, last)
        value = result_quality(goal, target_stat, support)
        meter.evaluations += 1
        if value > bar:
            add(store, description, target_stat, support)
            meter.work += OFFER_WORK
    meter.work += 10
    if value > bar:
        value -= _NOISE * uniform(climb.rng) * (value - goal.low)
        if value > best.quality:
            best.quality, best.condition = value, condition


@inline
def _try_attribute(index: Index, goal: Goal, store: PoolArrays, climb: Climb, meter: Any) -> None:
    """Pool the good refinements of `climb.base` by the values or the cuts of one attribute."""
    histogram, attribute = climb.probe.histogram, climb.state[0].attribute
    is_numeric = index.attributes[attribute].numeric
    if not is_numeric and slot_of(climb.base, attribute) >= 0:
        return
    found = count_attribute(index, climb, attribute, _RUNS, meter)
    if not make_ordered(index, goal, histogram, attribute, found):
        for value in range(found):
            _pool_refinement(index, goal, store, climb, (value, value, found), meter)
        return
    # The cuts of a number are evenly spaced in rows, from a random beginning.
    spacing = histogram.focus[0].support / _CUTS if is_numeric else 0.0
    next_cut = spacing * uniform(climb.rng)
    for cut in range(found - 1):
        rows_below = rows_between(histogram, 0, cut)
        if rows_below >= next_cut:
            next_cut = rows_below + spacing
            for first, last in ((0, cut), (cut + 1, found - 1)):
                _pool_refinement(index, goal, store, climb, (first, last, found), meter)


@kernel
def sweep(
    index: Index,
    goal: Goal,
    store: PoolArrays,
    elite: Elite,
    climb: Climb,
    draws: bool,
    end: int,
    meters: Array,
) -> bool:
    """Run one sweep after another, until the work reaches `end`. Each step is an iteration.

    `draws` says whether some start from a random description. `store` holds the pool of
    descriptions found, `elite` the current top k, and `meters[0]` the counts of effort spent and
    their limits. Work is a count of operations that stands in for time.

    Returns True on reaching `end`, and False if it paused earlier because a limit was reached or
    the pool is full.
    """
    meter, state = meters[0], climb.state[0]
    histogram, best = climb.probe.histogram, climb.probe.best[0]
    while can_go_on(store, meter, 2 * len(histogram.codes)):
        if not state.is_under_way:
            if meter.work >= end:
                return True
            _begin_sweep(index, goal, elite, climb, draws)
        if not state.allowance:
            _begin_step(index, climb, meter)
        if is_full(climb.base) and slot_of(climb.base, state.attribute) < 0:
            state.attribute = attribute_of(climb.base[below(climb.rng, len(climb.base))])
        if not can_afford(meter, 2 * most_values(index, histogram, state.attribute)):
            break
        _try_attribute(index, goal, store, climb, meter)
        if not next_attribute(index, climb, climb.promising):
            meter.iterations += 1
            state.allowance = 0
            state.is_under_way = best.condition != NONE and uniform(climb.rng) < _GOES_ON
            if state.is_under_way:
                put(climb.base, best.condition)
    return False
