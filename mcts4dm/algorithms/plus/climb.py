"""Climbs and scouts: local searches that change a description one condition at a time.

A description has a fixed number of slots for conditions. A *step* frees one slot, tries some
attributes, and fills the slot with the best condition that it has seen.

A *climb* starts from a perturbed member of the elite (the running top k). Its slots take turns, a
step must raise the quality, and the result must not be redundant with a better member, a *blocker*.
The climb ends when no slot gains.

Climbs alone stay with large, general patterns. So a *scout* restarts from no condition, and *dives*
around one positive row: it adds conditions that raise the share of positives, even at a loss of
quality, and after each one fits all its conditions again. That leads to the pure patterns inside
the general ones.

The screen (screen.py) can also give a climb its start.

The state lives in arrays, and `_try_attribute` does a small piece of work, so a climb or a scout
can pause anywhere without changing its course.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.plus.best_condition import (
    MOST_EVALUATIONS,
    Probe,
    improve_on_attribute,
    new_probe,
)
from mcts4dm.algorithms.plus.elite import Elite, admit, find_blocker, floor
from mcts4dm.algorithms.plus.perturbation import perturb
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

# What a step may spend on trying attributes, and what each kind costs, roughly by the time to count
# it. So a step tries 3 numbers, 12 nominals or 96 items. More would give better but fewer steps.
STEP_ALLOWANCE = 96
_NUMBER_COST, _NOMINAL_COST, _ITEM_COST = 32, 8, 1
# A number's histogram has about this many positions, and one more for every so many rows. A coarse
# one is quick to scan, and its borders shift at random, so every cut gets its chance in time.
_POSITIONS = 40
_FINER = 8  # times as many positions for the condition that a climb took out, to tune its bounds
# The effort rises by one every _EFFORT_STEP climbs and scouts: quick climbs fill the elite, and
# only thorough ones improve it later.
_MOST_EFFORT, _EFFORT_STEP = 3, 400
# The share of climbs whose blockers are only the members above the one that they start from. The
# others may be blocked by any member, and so also look for a new one at a lower rank.
_AIMS_AT_OWN_RANK = 0.7
_STATE = record(
    quality=np.float64,  # of the description, or WORST if it has a blocker
    dives=np.int64,  # conditions that the dive has yet to add
    refits=np.int64,  # and those that it has yet to fit again
    seed=np.int64,  # the row that a scout keeps covered, or -1
    purity_share=np.float64,  # where `purity` lies between the table's and the description's
    purity=np.int64,  # the dive counts the positives in excess of the share purity / rows
    failures=np.int64,  # steps of the climb since its last gain
    turn=np.int64,  # counts the steps, and so chooses the slot to free
    old=np.int64,  # the condition that this step took out, or NONE
    allowance=np.int64,  # left in this step; 0 between steps
    dealt=np.int64,  # attributes drawn from the deck in this step
    attribute=np.int64,  # the next to try
    begun=np.int64,  # climbs and scouts so far
    effort=np.int64,  # from 1 to _MOST_EFFORT: it multiplies the attributes, positions and patience
    bar=np.float64,  # the quality that a sweep's refinements must beat: see `_score_and_pool`
    has_start=np.bool_,  # whether the next climb starts from the description as it is
    is_under_way=np.bool_,  # whether a climb, a scout or a sweep has begun and not ended
    has_blockers=np.bool_,  # the parameter `novelty`
    calls_python=np.bool_,  # whether each evaluation calls a user's Python function
)


@by_pointer
class Climb(NamedTuple):
    """The state of one thread's local search, which changes one condition at each step.

    A sweep (sweep.py) borrows these arrays.

    Attributes:
        state: One record of `_STATE`, with the search's counters.
        description: (width,) The current description: an integer for each condition, then NONE.
        base: (width,) That description without the condition that this step replaces.
        deck: (attributes,) All attribute numbers, shuffled to draw them without replacement.
        promising: The attributes whose optimistic estimate does not rule them out of the top k.
        probe: The histogram of the attribute being tried, and the step's best condition so far.
        rng: The random state.
    """

    state: Array
    description: Array
    base: Array
    deck: Array
    promising: Array
    probe: Probe
    rng: Array


def new_climb(index: Index, width: int, has_blockers: bool, rng: Array) -> Climb:
    """Allocate an idle local search for descriptions of up to `width` conditions.

    If `has_blockers`, it will avoid patterns that are redundant with better ones in the top k.
    """
    deck = np.arange(len(index.attributes))
    state = np.zeros(1, _STATE)
    state["bar"] = WORST
    state["has_blockers"] = has_blockers
    state["calls_python"] = calls_python(index)
    return Climb(
        state=state,
        description=blank(width),
        base=blank(width),
        deck=deck,
        promising=deck,
        probe=new_probe(index),
        rng=rng,
    )


def start_from(climb: Climb, description: Array) -> None:
    """Have the next call of `climb_or_scout` begin with a climb from a packed description."""
    climb.description[:] = description
    climb.state["has_start"] = True


@inline
def can_go_on(store: PoolArrays, meter: Any, needed: int) -> bool:
    """Return whether the pool has room for `needed` descriptions, and the budget is not spent."""
    return room(store) >= needed and not is_spent(meter) and not meter.unaffordable


@routine
def _score_and_pool(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> None:
    """Evaluate the local search's current description, and record it if it is frequent.

    It goes into `store`, the pool of all descriptions found, and if good enough into `elite`, the
    current top k. This also sets two thresholds for the next step: `state.quality`, which hill
    climbing must beat, and `state.purity`, the share of positives (times the table's rows) that a
    restart around one row tries to exceed.
    """
    state, histogram, description = climb.state[0], climb.probe.histogram, climb.description
    target_stat, support = focus_on(index, histogram, description)
    value = state.quality = result_quality(goal, target_stat, support)
    # A dive's next condition must be purer than the table by a part of the lead reached so far.
    # The lead is the description's share of positives less the table's. To fit in an integer, a
    # share is multiplied by the table's rows, which is `per_stat`. In that unit, `per_row` is the
    # table's share, and `peak` is the lead of a subgroup with only positives. For a numeric target
    # the values are already centred and scaled, so `per_stat` is 1, `per_row` is 0, and `peak` is
    # the mean of the values above 0.
    lead = state.purity_share * max(
        first_sum(target_stat) * goal.per_stat / max(support, 1) - goal.per_row, 0
    )
    if support == goal.rows:  # no lead yet: draw one, mostly a small part of `peak`
        lead = 0.6 * uniform(climb.rng) ** 2.0 * goal.peak
    state.purity = goal.per_row + int(lead)
    meter.evaluations += 1
    meter.work += 5 * len(histogram.extent) + 160 + 12 * elite.state[0].size
    if support < goal.min_support or description[0] == NONE:
        return
    if value > WORST:
        known = known_positives(index, target_stat)
        admit(elite, description, histogram.extent, value, known, support)
        # The top k has no floor while a displaced member's place is empty, so the highest is kept.
        state.bar = max(state.bar, floor(elite))
        # A member is no blocker of its own, or it could not be the start of a climb.
        blockers = climb.probe.best[0].blockers
        if find_blocker(
            elite, blockers, histogram.extent, np.nextafter(value, np.inf), known, support
        )[0]:
            state.quality = WORST
    add(store, description, target_stat, support)


@inline
def _begin_climb(index: Index, goal: Goal, elite: Elite, climb: Climb, is_scout: bool) -> None:
    """Set up `climb` for a new local search, with its starting description.

    If `is_scout`, it starts with no condition, and with a random positive row that it must keep
    covered. Otherwise it starts from a random pattern of `elite`, the current top k, changed at
    random once or twice. This also chooses how many of the best patterns in the top k it must not
    be redundant with. A start from `start_from` comes before both, and need avoid none.
    """
    state, rng, description = climb.state[0], climb.rng, climb.description
    blockers = 0
    state.dives, state.seed = 0, -1
    if not state.has_start:
        fill(description, NONE)
    if state.has_start:
        state.has_start = False
    elif is_scout and goal.measure != BY_SCORER:  # a dive needs a sum over rows
        state.dives, state.seed = len(description), below(rng, goal.positives)
    elif elite.state[0].size and not is_scout:
        rank = below(rng, elite.state[0].size)
        copy(elite.descriptions[elite.places[rank]], description)
        for _ in range(1 + below(rng, 2)):
            if description[0] != NONE:
                perturb(index, description, climb.promising, rng)
        blockers = rank if uniform(rng) < _AIMS_AT_OWN_RANK else len(elite.places)
    state.refits = state.failures = state.allowance = 0
    state.begun += 1
    state.is_under_way = True
    state.effort = min(1 + state.begun // _EFFORT_STEP, _MOST_EFFORT)
    state.purity_share = (1 + uniform(rng)) / 2
    state.turn = below(rng, len(description))
    climb.probe.best[0].blockers = blockers if state.has_blockers else 0


@routine
def count_attribute(index: Index, climb: Climb, attribute: int, positions: int, meter: Any) -> int:
    """Build the histogram of an attribute, on the rows that the local search is refining.

    Those rows have been selected in `climb.probe.histogram`, which also receives the counts. A
    numeric attribute's values are merged into about `positions` bins. The cost is added to
    `meter.work`. Returns the number of bins that were filled.
    """
    histogram = climb.probe.histogram
    found = count_about(index, histogram, attribute, positions, draw(climb.rng))
    work = histogram.focus[0].support
    if histogram.focus[0].run == 1:  # only single values can be counted by bitsets
        work = min(work, histogram_work(index, histogram, attribute))
    meter.work += work + 8 * found
    return found


@inline
def _begin_step(index: Index, climb: Climb, deck: Array) -> None:
    """Begin a step of the local search, which will replace one condition or add one.

    The conditions that stay are put in `climb.base`, and their rows are selected for counting. The
    first attribute to try is that of the removed condition, or else a random one of the attribute
    numbers in `deck`.
    """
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
    best.quality = WORST if state.dives or state.refits else state.quality
    best.condition = NONE
    # A scout starts on one random attribute, or it would always head for the strongest.
    state.allowance = (
        1
        if state.refits or (state.seed >= 0 and base[0] == NONE)
        else STEP_ALLOWANCE * state.effort
    )
    # The attribute of the condition that was taken out is tried first.
    state.dealt = int(state.old == NONE)
    state.attribute = deal(climb.rng, deck, 0) if state.dealt else attribute_of(state.old)


@inline
def _try_purer_span(
    index: Index, goal: Goal, climb: Climb, attribute: int, found: int, meter: Any
) -> None:
    """Look for a condition on one attribute that raises the share of positives.

    The condition must keep the row `climb.state.seed` covered. The attribute has been counted into
    a histogram of `found` bins. Of the ranges of bins that hold that row, this takes the one with
    the most positives in excess of the share that `state.purity` asks for. It is stored in
    `climb.probe.best` if it is frequent, excludes some rows, and is the best of this step.
    """
    histogram, best, state = climb.probe.histogram, climb.probe.best[0], climb.state[0]
    meter.evaluations += found
    code = index.codes[attribute, state.seed] + 0  # adding 0 widens the code to 64 bits
    if code < 0:  # the row has no value here
        return
    seed_position = max(position_of(histogram, found, code + 1) - 1, 0)
    seed_code = histogram.codes[seed_position]
    is_ordered = make_ordered(index, goal, histogram, attribute, found)
    while histogram.codes[seed_position] != seed_code:  # nominal values were put in order of purity
        seed_position = (seed_position + 1) % found
    first = last = seed_position
    if is_ordered:
        first, last = densest_span_around(
            histogram, found, goal.per_stat, state.purity, seed_position
        )
    target_stat, support = between(histogram, first, last)
    excess = first_sum(target_stat) * goal.per_stat - support * state.purity
    if excess > best.quality and goal.min_support <= support < histogram.focus[0].support:
        best.quality = excess
        best.condition = span_condition(index, histogram, attribute, first, last, found)


@inline
def next_attribute(index: Index, climb: Climb, deck: Array) -> bool:
    """Draw the next attribute for a search step to try, into `climb.state.attribute`.

    It is drawn without replacement from the attribute numbers in `deck`. A step has a fixed
    allowance of effort, from which the attribute just tried is deducted. Returns False, and draws
    none, if that allowance or the deck is used up.
    """
    state = climb.state[0]
    about = index.attributes[state.attribute]
    state.allowance -= (
        _NUMBER_COST if about.numeric else _NOMINAL_COST if about.size > 1 else _ITEM_COST
    )
    if state.allowance <= 0 or state.dealt >= len(deck):
        return False
    state.attribute = deal(climb.rng, deck, state.dealt)
    state.dealt += 1
    return True


@inline
def _try_attribute(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, climb: Climb, meter: Any
) -> bool:
    """Advance the local search by looking for a better condition on one attribute.

    A step tries several attributes, one in each call. After the last, the best condition seen is
    put into the description, which is then evaluated and recorded. Returns whether this local
    search has ended, so that a new one can start.
    """
    state, probe, best = climb.state[0], climb.probe, climb.probe.best[0]
    deck = climb.deck if state.seed >= 0 else climb.promising
    if state.allowance == 0:
        _begin_step(index, climb, deck)
    attribute = state.attribute
    if not can_afford(meter, 1 + MOST_EVALUATIONS * most_values(index, probe.histogram, attribute)):
        return False
    found = 0
    support = probe.histogram.focus[0].support
    meter.work += 20
    if slot_of(climb.base, attribute) < 0:
        positions = _POSITIONS * state.effort**2 + support // _POSITIONS
        if attribute == attribute_of(state.old) and not (state.dives or state.refits):
            positions *= _FINER
        found = count_attribute(index, climb, attribute, positions, meter)
    if found and (state.dives or state.refits):
        _try_purer_span(index, goal, climb, attribute, found, meter)
    elif found:
        old = state.old if attribute == attribute_of(state.old) else NONE
        improve_on_attribute(index, goal, elite, probe, attribute, found, old, meter)

    if next_attribute(index, climb, deck):
        return False

    # The step is over: take its best condition, and decide what the next step does.
    state.allowance = 0
    if best.condition != NONE:
        copy(climb.base, climb.description)
        put(climb.description, best.condition)
        _score_and_pool(index, goal, store, elite, climb, meter)
    if state.refits:
        state.refits -= 1
    elif state.dives:
        is_deeper = best.condition != NONE and not is_full(climb.description)
        state.dives = state.dives - 1 if is_deeper else 0
        state.refits = length_of(climb.description) if best.condition != NONE else 0
    else:
        state.failures = 0 if best.condition != NONE else state.failures + 1
    if state.seed >= 0:
        return not state.dives and not state.refits
    # A local optimum: each condition, and the free slot if any, has had a step without a gain.
    last_slot = min(length_of(climb.description), len(climb.base) - 1)
    return state.failures > last_slot + state.effort - 1


@kernel
def climb_or_scout(
    index: Index,
    goal: Goal,
    store: PoolArrays,
    elite: Elite,
    climb: Climb,
    scouts: bool,
    end: int,
    meters: Array,
) -> bool:
    """Run one local search after another, until the work reaches `end`.

    They are scouts if `scouts` is true, and climbs otherwise. A climb is a local search from a
    perturbed pattern of the current top k. A scout is a restart that adds ever purer conditions
    around one positive row. Each counts as one iteration.

    `store` holds the pool of descriptions found, `elite` the current top k, and `meters[0]` the
    counts of effort spent and their limits. Work is a count of operations that stands in for time.
    Returns True on reaching `end`, and False if it paused earlier because a limit was reached or
    the pool is full.
    """
    meter, state = meters[0], climb.state[0]
    while can_go_on(store, meter, 1):
        if state.is_under_way:
            state.is_under_way = not _try_attribute(index, goal, store, elite, climb, meter)
            meter.iterations += not state.is_under_way
        elif meter.work >= end and not state.has_start:
            return True
        else:
            _begin_climb(index, goal, elite, climb, scouts)
            _score_and_pool(index, goal, store, elite, climb, meter)
    return False
