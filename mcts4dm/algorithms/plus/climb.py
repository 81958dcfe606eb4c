"""Climbs and scouts, which improve one description a condition at a time.

A step frees a slot and refills it. In a *climb* the slots take turns, each tries a sample of the
attributes, and a step must gain. A *scout* dives around one positive row: it adds conditions that
raise the share of positives, even at a loss of quality, and after each one fits the earlier ones
again. That leads past general patterns to the pure ones inside them.

The state lives in arrays, and `_advance` tries one attribute, so both can pause anywhere.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.plus.best_condition import MOST_EVALUATIONS, Probe, find_novel, new_probe
from mcts4dm.algorithms.plus.elite import Elite, admit, find_blocker
from mcts4dm.algorithms.plus.perturbation import shake
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    blank,
    drop,
    is_full,
    length_of,
    put,
    slot_of,
)
from mcts4dm.engine.histogram import between, count_about, focus_on, histogram_work, position_of
from mcts4dm.engine.index import Index, calls_python, known_positives
from mcts4dm.engine.meter import can_afford, is_spent
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import BY_SCORER, WORST, Goal, result_quality
from mcts4dm.engine.rng import below, deal, draw, uniform
from mcts4dm.engine.spans import densest_span_around, most_values, span_condition
from mcts4dm.engine.sums import first_sum
from mcts4dm.engine.value_sets import make_ordered

SAMPLE = 96  # what a step may spend on attributes. A number costs 32, a nominal 8, an item 1
POSITIONS = 40  # in a number's histogram, and one more for every so many rows
_MOST_EFFORT, _EFFORT_STEP = 3, 400  # it rises by one after so many climbs and scouts
_FINER = 8  # for the condition that a climb fits again
_STATE = record(
    quality=np.float64,  # of the description, or WORST if it has a blocker
    dives=np.int64,  # conditions that the dive has yet to add
    refits=np.int64,  # and those that it has yet to fit again
    seed=np.int64,  # the row that a scout keeps covered, or -1
    purity_share=np.float64,  # where `purity` lies between the table's and the description's
    purity=np.int64,  # the dive counts the positives in excess of the share purity / rows
    failures=np.int64,  # steps of the climb since its last gain
    turn=np.int64,
    old=np.int64,  # the condition that this step took out, or NONE
    allowance=np.int64,  # left in this step; 0 between steps
    dealt=np.int64,
    attribute=np.int64,  # the next to try
    begun=np.int64,  # climbs and scouts
    effort=np.int64,  # from 1 to _MOST_EFFORT: it multiplies the attributes, positions and patience
    is_under_way=np.bool_,
    has_blockers=np.bool_,
    calls_python=np.bool_,
)


@by_pointer
class Climb(NamedTuple):
    state: Array
    description: Array
    base: Array
    deck: Array
    promising: Array  # the attributes that can pay, which all but scouts draw from
    probe: Probe
    rng: Array


def new_climb(index: Index, width: int, has_blockers: bool, rng: Array) -> Climb:
    deck, state = np.arange(len(index.attributes)), np.zeros(1, _STATE)
    state["has_blockers"], state["calls_python"] = has_blockers, calls_python(index)
    return Climb(state, blank(width), blank(width), deck, deck, new_probe(index), rng)


@inline
def can_go_on(store: PoolArrays, meter: Any, entries: int) -> bool:
    return room(store) >= entries and not is_spent(meter) and not meter.unaffordable


@routine
def _score(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> None:
    """Score the climb's description, and offer it to the pool and the elite."""
    state, histogram, description = climb.state[0], climb.probe.histogram, climb.description
    target_stat, support = focus_on(index, histogram, description)
    value = state.quality = result_quality(goal, target_stat, support)
    lead = state.purity_share * max(
        first_sum(target_stat) * goal.per_stat / max(support, 1) - goal.per_row, 0
    )
    if support == goal.rows:  # no lead yet: draw one, mostly small
        lead = 0.6 * uniform(climb.rng) ** 2.0 * goal.peak
    state.purity = goal.per_row + int(lead)
    meter.evaluations += 1
    meter.work += 5 * len(histogram.extent) + 160 + 12 * elite.state[0].size
    if support < goal.min_support or description[0] == NONE:
        return
    if value > WORST:
        known = known_positives(index, target_stat)
        admit(elite, description, histogram.extent, value, known, support)
        # A member is no blocker of its own, or it could not be the start of a climb.
        blockers = climb.probe.best[0].blockers
        if find_blocker(
            elite, blockers, histogram.extent, np.nextafter(value, np.inf), known, support
        )[0]:
            state.quality = WORST
    add(store, description, target_stat, support)


@inline
def _begin(index: Index, goal: Goal, elite: Elite, climb: Climb, is_scout: bool) -> None:
    """Begin a scout, or a climb from a shaken member that aims at its rank or sometimes at any."""
    state, rng, description, blockers = climb.state[0], climb.rng, climb.description, 0
    state.dives, state.seed = 0, -1
    fill(description, NONE)
    if is_scout and goal.measure != BY_SCORER:  # a dive needs a sum over rows
        state.dives, state.seed = len(description), below(rng, goal.positives)
    elif elite.state[0].size and not is_scout:
        rank = below(rng, elite.state[0].size)
        copy(elite.descriptions[elite.places[rank]], description)
        for _ in range(1 + below(rng, 2)):
            if description[0] != NONE:
                shake(index, description, climb.promising, rng)
        blockers = rank if uniform(rng) < 0.7 else len(elite.places)
    state.refits = state.failures = state.allowance = 0
    state.begun, state.is_under_way = state.begun + 1, True
    state.effort = min(1 + state.begun // _EFFORT_STEP, _MOST_EFFORT)
    state.purity_share, state.turn = (1 + uniform(rng)) / 2, below(rng, len(description))
    climb.probe.best[0].blockers = blockers * state.has_blockers


@routine
def histogram_of(index: Index, climb: Climb, attribute: int, positions: int, meter: Any) -> int:
    """Histogram an attribute in about so many runs of values, and return how many occur."""
    own = climb.probe.histogram
    found = count_about(index, own, attribute, positions, draw(climb.rng))
    meter.work += min(own.focus[0].support, histogram_work(index, own, attribute)) + 8 * found
    return found


@inline
def _begin_step(index: Index, climb: Climb, deck: Array) -> None:
    state, base, best = climb.state[0], climb.base, climb.probe.best[0]
    copy(climb.description, base)
    slot = length_of(base)
    if state.refits:
        slot = state.refits - 1
    elif not state.dives:
        state.turn += 1
        slot = state.turn % min(slot + 1, len(base))
    state.old = base[slot]
    if state.old != NONE:
        drop(base, slot)
    focus_on(index, climb.probe.histogram, base)
    best.quality, best.condition = WORST if state.dives or state.refits else state.quality, NONE
    # A scout starts on one random attribute, or it would always head for the strongest.
    state.allowance = (
        1 if state.refits or (state.seed >= 0 and base[0] == NONE) else SAMPLE * state.effort
    )
    state.dealt = int(state.old == NONE)
    state.attribute = deal(climb.rng, deck, 0) if state.dealt else attribute_of(state.old)


@inline
def _dive_on(
    index: Index, goal: Goal, climb: Climb, attribute: int, found: int, meter: Any
) -> None:
    """Try an attribute's span that has the most positives above a set share of its rows."""
    histogram, best, state = climb.probe.histogram, climb.probe.best[0], climb.state[0]
    meter.evaluations += found
    code = index.codes[attribute, state.seed] + 0
    if code < 0:
        return
    held = max(position_of(histogram, found, code + 1) - 1, 0)
    own, is_ordered = histogram.codes[held], make_ordered(index, goal, histogram, attribute, found)
    while histogram.codes[held] != own:  # the order has changed
        held = (held + 1) % found
    first = last = held
    if is_ordered:
        first, last = densest_span_around(histogram, found, goal.per_stat, state.purity, held)
    target_stat, support = between(histogram, first, last)
    excess = first_sum(target_stat) * goal.per_stat - support * state.purity
    if excess > best.quality and goal.min_support <= support < histogram.focus[0].support:
        best.quality = excess
        best.condition = span_condition(index, histogram, attribute, first, last, found)


@inline
def try_next(index: Index, climb: Climb, deck: Array) -> bool:
    """Charge the step for the attribute just tried.

    Draws another and returns True if it may go on.
    """
    state = climb.state[0]
    about = index.attributes[state.attribute]
    state.allowance -= 32 if about.numeric else 8 if about.size > 1 else 1
    if state.allowance <= 0 or state.dealt >= len(deck):
        return False
    state.attribute = deal(climb.rng, deck, state.dealt)
    state.dealt += 1
    return True


@inline
def _advance(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> bool:
    """Try one attribute. Returns whether the climb or the scout has ended."""
    state, probe, best = climb.state[0], climb.probe, climb.probe.best[0]
    deck = climb.deck if state.seed >= 0 else climb.promising
    if state.allowance == 0:
        _begin_step(index, climb, deck)
    attribute = state.attribute
    if not can_afford(meter, 1 + MOST_EVALUATIONS * most_values(index, probe.histogram, attribute)):
        return False
    found, support = 0, probe.histogram.focus[0].support
    meter.work += 20
    if slot_of(climb.base, attribute) < 0:
        positions = POSITIONS * state.effort**2 + support // POSITIONS
        if attribute == attribute_of(state.old) and not (state.dives or state.refits):
            positions *= _FINER
        found = histogram_of(index, climb, attribute, positions, meter)
    if found and (state.dives or state.refits):
        _dive_on(index, goal, climb, attribute, found, meter)
    elif found:
        old = state.old if attribute == attribute_of(state.old) else NONE
        find_novel(index, goal, elite, probe, attribute, found, old, meter)

    if try_next(index, climb, deck):
        return False

    state.allowance = 0
    if best.condition != NONE:
        copy(climb.base, climb.description)
        put(climb.description, best.condition)
        _score(index, goal, store, elite, climb, meter)
    if state.refits:
        state.refits -= 1
    elif state.dives:
        is_deeper = best.condition != NONE and not is_full(climb.description)
        state.dives = state.dives - 1 if is_deeper else 0
        state.refits = length_of(climb.description) * (best.condition != NONE)
    else:
        state.failures = 0 if best.condition != NONE else state.failures + 1
    if state.seed >= 0:
        return not state.dives and not state.refits
    return (
        state.failures > min(length_of(climb.description), len(climb.base) - 1) + state.effort - 1
    )


@kernel
def ascend(
    index: Index,
    goal: Goal,
    store: PoolArrays,
    elite: Elite,
    climb: Climb,
    scouts: bool,
    end: int,
    meters: Array,
) -> bool:
    """Climb or scout until the work reaches `end`. Returns False if it has to pause first."""
    meter, state = meters[0], climb.state[0]
    while can_go_on(store, meter, 1):
        if state.is_under_way:
            state.is_under_way = not _advance(index, goal, store, elite, climb, meter)
            meter.iterations += not state.is_under_way
        elif meter.work >= end:
            return True
        else:
            _begin(index, goal, elite, climb, scouts)
            _score(index, goal, store, elite, climb, meter)
    return False
