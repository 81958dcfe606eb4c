"""Two cheap ways to fill the elite, which start from its members and do not climb.

A climb spends dozens of tallies on one pattern. A *harvest* takes what a few attributes add to a
shaken member. A *walk* takes random steps, and needs no tally at all.
"""

from typing import Any

from mcts4dm.algorithms.plus.climb import POSITIONS, SAMPLE, Climb, try_next
from mcts4dm.algorithms.plus.elite import Elite, admit, floor
from mcts4dm.algorithms.plus.novel import MOST_EVALUATIONS, find_novel
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, routine
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    drop,
    high_of,
    is_full,
    is_set,
    length_of,
    low_of,
    pack,
    pack_values,
    put,
    slot_of,
    values_of,
)
from mcts4dm.engine.index import Index, is_vacuous, known_positives, restrict
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.neighbours import draw_neighbour
from mcts4dm.engine.quality import Goal, is_weighted, result_quality
from mcts4dm.engine.rng import below, deal, draw, uniform
from mcts4dm.engine.spans import most_values
from mcts4dm.engine.store import Store, add
from mcts4dm.engine.tally import between, focus_on, tally_about, tally_rebate

STEPS = 16  # of a walk, which is the most that any step of the loop pools
_TAKEN = 2  # conditions on one attribute, by a harvest
_DRIFT = 0.35  # the chance that a walk goes on from a pattern that is below the elite's floor


@routine
def shake(index: Index, description: Array, promising: Array, rng: Array) -> None:
    """Drop a condition, move an interval's bound, or swap a condition for a random one."""
    slot, change = below(rng, length_of(description)), below(rng, 4)
    condition = description[slot]
    drop(description, slot)
    if change == 0:
        return
    attribute = attribute_of(condition) if change == 1 else below(rng, len(index.attributes))
    if change > 1 and len(promising) < len(index.attributes):
        attribute = promising[attribute % len(promising)]
    about = index.attributes[attribute]
    low = high = below(rng, about.size)
    if change == 1 and is_set(condition, about.size):  # a value joins or leaves
        values = values_of(condition, about.size) ^ 1 << low
        if values < (1 << about.size) - 1:
            put(description, pack_values(attribute, values))
        return
    if about.numeric:
        low, high = (low_of(condition), high_of(condition)) if change == 1 else (0, about.size - 1)
        reach = int(about.size * uniform(rng) * uniform(rng) * 0.6) + 1
        reach *= -1 if change == 1 and below(rng, 2) else 1
        if below(rng, 2):
            low = min(max(low + reach, 0), high)
        else:
            high = max(min(high - reach, about.size - 1), low)
    if not is_vacuous(index, pack(attribute, low, high)):
        put(description, pack(attribute, low, high))


@routine
def draw_member(elite: Elite, climb: Climb) -> int:
    """Copy a random member, or the root if there is none, to the climb. Returns its rank."""
    rank = below(climb.rng, elite.state[0].size)
    fill(climb.description, NONE)
    if elite.state[0].size:
        copy(elite.descriptions[elite.places[rank]], climb.description)
    return rank


@inline
def begin_harvest(index: Index, elite: Elite, climb: Climb, meter: Any) -> None:
    state, rng, base = climb.state[0], climb.rng, climb.base
    draw_member(elite, climb)
    copy(climb.description, base)
    while base[0] != NONE and below(rng, 5) < 3:
        shake(index, base, climb.promising, rng)
    if is_full(base):
        drop(base, below(rng, len(base)))
    focus_on(index, climb.probe.tally, base)
    state.attribute, state.dealt, state.allowance = deal(rng, climb.promising, 0), 1, SAMPLE
    meter.work += 5 * len(index.everything)


@inline
def harvest(index: Index, goal: Goal, store: Store, elite: Elite, climb: Climb, meter: Any) -> bool:
    """Add one attribute's best conditions to the base, and admit the results.

    Returns whether done.
    """
    probe, best, attribute = climb.probe, climb.probe.best[0], climb.state[0].attribute
    most = _TAKEN * MOST_EVALUATIONS * most_values(index, probe.tally, attribute)
    if not can_afford(meter, 1 + most):
        return False
    if slot_of(climb.base, attribute) < 0:
        found = tally_about(index, probe.tally, attribute, POSITIONS, draw(climb.rng))
        meter.work += probe.tally.focus[0].support + 8 * found + 20
        meter.rebate += tally_rebate(index, probe.tally, attribute)
        for _ in range(min(found, _TAKEN)):
            best.quality, best.condition, best.blockers = floor(elite), NONE, len(elite.places)
            find_novel(index, goal, elite, probe, attribute, found, NONE, meter)
            if best.condition == NONE:
                break
            copy(climb.base, climb.description)
            put(climb.description, best.condition)
            copy(probe.tally.extent, probe.extent)
            restrict(index, best.condition, probe.extent)
            tp, support = between(probe.tally, best.first, best.last)
            add(store, climb.description, tp, support)
            known = known_positives(index, tp)
            admit(elite, climb.description, probe.extent, best.quality, known, support)
            meter.work += 2 * len(probe.extent) + 12 * elite.state[0].size
    return not try_next(index, climb, climb.promising)


@inline
def walk(index: Index, goal: Goal, store: Store, elite: Elite, climb: Climb, meter: Any) -> None:
    """Take random steps from a member, and admit each pattern that is good enough."""
    extent = climb.probe.extent
    draw_member(elite, climb)
    for _ in range(STEPS):
        tp, support = draw_neighbour(index, goal, climb.description, climb.base, extent, climb.rng)
        value = result_quality(goal, tp, support)
        meter.evaluations += 1
        meter.work += 6 * len(extent) + 100 + support * is_weighted(goal)
        meter.rebate += 4 * len(extent)
        if value > floor(elite) or uniform(climb.rng) < _DRIFT:
            copy(climb.base, climb.description)
        if value > floor(elite):
            meter.work += 6 * elite.state[0].size
            if admit(elite, climb.base, extent, value, known_positives(index, tp), support):
                add(store, climb.base, tp, support)
