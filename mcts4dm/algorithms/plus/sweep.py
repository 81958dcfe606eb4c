"""Draws and sweeps: two cheap ways to fill the pool, which give mcts-plus its broad start.

A local search yields one good pattern at a time, which is too slow to fill a large top k. A *draw*
describes a random positive row by random conditions. A *sweep* refines a good description on a few
attributes, as a beam would. Neither checks for redundancy with the elite (the running top k): the
next run of the filter does that.
"""

from typing import Any

from mcts4dm.algorithms.plus.climb import (
    STEP_ALLOWANCE,
    Climb,
    can_go_on,
    count_attribute,
    next_attribute,
)
from mcts4dm.algorithms.plus.elite import Elite, floor
from mcts4dm.algorithms.plus.perturbation import perturb
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import NONE, drop, is_full, pack, put, slot_of
from mcts4dm.engine.histogram import between, focus_on
from mcts4dm.engine.index import Index, counting_work, is_vacuous
from mcts4dm.engine.meter import OFFER_WORK, can_afford
from mcts4dm.engine.pool_arrays import PoolArrays, add, find
from mcts4dm.engine.quality import WORST, Goal, quality, result_quality
from mcts4dm.engine.rng import below, deal, uniform
from mcts4dm.engine.spans import most_values, span_condition
from mcts4dm.engine.value_sets import make_ordered

_DRAWS = 16  # in an iteration, since one draw is far less work than a sweep or a climb
# A sweep cuts a number between at most so many runs of its values. More would fill the pool with
# near copies. There are fewer where each evaluation calls Python.
_RUNS, _FEW_RUNS = 24, 8
# A tournament's size is log-uniform up to this, so starts range from random to among the best.
_LARGEST_TOURNAMENT = 500.0


@inline
def _draw(index: Index, goal: Goal, store: PoolArrays, climb: Climb, meter: Any) -> None:
    """Make a random description that covers a random positive row, and evaluate it.

    It is added to `store`, the pool of descriptions found, if it has the minimum support and its
    target lies above the table's mean.
    """
    rng, description = climb.rng, climb.description
    row = below(rng, goal.positives)  # the index numbers the positive rows first
    fill(description, NONE)
    for dealt in range(min(1 + below(rng, len(description)), len(climb.deck))):
        attribute = deal(rng, climb.deck, dealt)
        about = index.attributes[attribute]
        low = high = index.codes[attribute, row] + 0  # widened to 64 bits; -1 if missing
        if low >= 0 and about.numeric:
            low, high = below(rng, low + 1), high + below(rng, about.size - high)
        if low >= 0 and not is_vacuous(index, pack(attribute, low, high)):
            put(description, pack(attribute, low, high))
    target_stat, support = focus_on(index, climb.probe.histogram, description)
    meter.evaluations += 1
    meter.work += counting_work(index, len(description))
    if description[0] != NONE and result_quality(goal, target_stat, support) > WORST:
        add(store, description, target_stat, support)
        meter.work += OFFER_WORK


@inline
def _begin_sweep(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> None:
    """Choose a good description to refine, and the first attribute to refine it on.

    The description is taken from `elite`, the current top k, or is the best of a random sample from
    `store`, the pool of all that was found. It is usually changed a little at random, and is left
    in `climb.base`.
    """
    state, rng, base = climb.state[0], climb.rng, climb.base
    members = elite.state[0].size
    fill(base, NONE)
    if members and below(rng, 2):
        rank = int(members * uniform(rng) ** 1.5)  # the power favours the better members
        copy(elite.descriptions[elite.places[rank]], base)
    elif store.size[0]:
        best = WORST
        entrants = int(_LARGEST_TOURNAMENT ** uniform(rng))
        for _ in range(entrants):
            position = below(rng, store.size[0])
            value = quality(goal, store.target_stat[position], store.support[position])
            if value > best:
                best = value
                copy(store.descriptions[position], base)
        meter.work += 8 * entrants
    while base[0] != NONE and below(rng, 5) < 3:  # 1.5 perturbations on average
        perturb(index, base, climb.promising, rng)
    if is_full(base):
        drop(base, below(rng, len(base)))
    focus_on(index, climb.probe.histogram, base)
    state.attribute = deal(rng, climb.promising, 0)
    state.dealt = 1
    state.allowance = STEP_ALLOWANCE
    state.is_under_way = True
    meter.work += counting_work(index, len(base))


@inline
def _sweep(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> None:
    """Refine the description `climb.base` by each value or cut point of one attribute.

    A refinement is added to `store`, the pool of descriptions found, if it beats the lowest quality
    in `elite`, the current top k. If the measure is a Python function, which is slow, every valid
    refinement is added, so that none is evaluated again.
    """
    state, histogram, description = climb.state[0], climb.probe.histogram, climb.description
    attribute = state.attribute
    bar = WORST if state.calls_python else floor(elite)
    found = count_attribute(
        index, climb, attribute, _FEW_RUNS if state.calls_python else _RUNS, meter
    )
    is_ordered = make_ordered(index, goal, histogram, attribute, found)
    for choice in range(2 * found - 2 if is_ordered else found):
        first = last = choice
        if is_ordered:  # each cut gives two conditions: the values above it, and those below
            first, last = (choice // 2 + 1, found - 1) if choice & 1 else (0, choice // 2)
        condition = span_condition(index, histogram, attribute, first, last, found)
        if condition == NONE:
            continue
        copy(climb.base, description)
        put(description, condition)
        if state.calls_python and find(store, description)[0] >= 0:
            continue
        target_stat, support = between(histogram, first, last)
        meter.evaluations += 1
        meter.work += 10
        if result_quality(goal, target_stat, support) > bar:
            add(store, description, target_stat, support)
            meter.work += OFFER_WORK


@kernel
def draw_or_sweep(
    index: Index,
    goal: Goal,
    store: PoolArrays,
    elite: Elite,
    climb: Climb,
    sweeps: bool,
    end: int,
    meters: Array,
) -> bool:
    """Fill the pool with cheaply found descriptions, until the work reaches `end`.

    If `sweeps` is true, good descriptions are refined by one condition, as in a beam search.
    Otherwise random ones are drawn. `store` holds the pool of descriptions found, `elite` the
    current top k, and `meters[0]` the counts of effort spent and their limits. Work is a count of
    operations that stands in for time.

    Returns True on reaching `end`, and False if it paused earlier because a limit was reached or
    the pool is full.
    """
    meter, state = meters[0], climb.state[0]
    while can_go_on(store, meter, len(climb.probe.histogram.codes) + 2 * _RUNS + _DRAWS):
        if state.is_under_way:
            if not can_afford(
                meter, 2 * most_values(index, climb.probe.histogram, state.attribute)
            ):
                break
            if slot_of(climb.base, state.attribute) < 0:
                _sweep(index, goal, store, elite, climb, meter)
            state.is_under_way = next_attribute(index, climb, climb.promising)
        elif meter.work >= end:
            return True
        elif not can_afford(meter, _DRAWS):
            break
        elif sweeps:
            _begin_sweep(index, goal, store, elite, climb, meter)
            meter.evaluations += 1
        else:
            for _ in range(_DRAWS):
                _draw(index, goal, store, climb, meter)
        meter.iterations += not state.is_under_way
    return False
