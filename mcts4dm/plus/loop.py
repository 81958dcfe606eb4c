"""The main loop of mcts-plus.

An iteration is one roll-out: from a new node of the tree, from a shaken member of the elite, or as
a scout from the root. The last two get set shares of the work.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    drop,
    high_of,
    is_full,
    length_of,
    low_of,
    pack,
    put,
)
from mcts4dm.engine.estimates import tight_estimate
from mcts4dm.engine.index import Index, cover, is_vacuous, known_positives
from mcts4dm.engine.intervals import MOST_SWEEPS, most_values
from mcts4dm.engine.jit import inline, kernel, record
from mcts4dm.engine.meter import can_afford, is_spent
from mcts4dm.engine.quality import WORST, Goal, merit
from mcts4dm.engine.rng import below, uniform
from mcts4dm.engine.store import Store, room
from mcts4dm.engine.tally import focus_on
from mcts4dm.mcts.policies import Policy
from mcts4dm.mcts.select import select
from mcts4dm.mcts.tree import CLOSED, ROOT, Tree, attach, describe, has_room, take_move
from mcts4dm.mcts.update import update
from mcts4dm.plus.children import Listing, list_attribute, store_best_moves
from mcts4dm.plus.climb import Climb, advance, begin, land, reward_of
from mcts4dm.plus.elite import Elite, admit, floor

CHOOSING, LISTING, EXPANDING, CLIMBING = range(4)
_POLISHING, _SCOUTING = -1, -2
STATE = record(
    phase=np.int64,
    node=np.int64,  # being expanded or rolled out from, or one of the two above
    began=np.int64,  # the work done when this iteration began
    polish_work=np.int64,
    scout_work=np.int64,
    highest_closed=np.float64,  # the highest optimistic estimate of a node closed by it
)


class Plan(NamedTuple):
    policy: Policy  # of select and update
    polish: float
    scout: float
    margin: float  # a node is closed if its estimate is below this share of the elite's floor
    novelty: bool
    climb: bool


@inline
def _shake(index: Index, description: Array, hopeful: Array, rng: Array) -> None:
    """Drop a condition, move an interval's bound, or swap a condition for a random one."""
    slot, change = below(rng, length_of(description)), below(rng, 4)
    condition = description[slot]
    drop(description, slot)
    if change == 0:
        return
    attribute = attribute_of(condition) if change == 1 else below(rng, len(index.attributes))
    if change > 1 and len(hopeful) < len(index.attributes):
        attribute = hopeful[attribute % len(hopeful)]
    about = index.attributes[attribute]
    low = high = below(rng, about.size)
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


@inline
def _polish(index: Index, plan: Plan, elite: Elite, climb: Climb) -> None:
    """From a shaken copy of a member, aim at its rank, or now and then at a place beside it."""
    rng, size = climb.rng, elite.state[0].size
    rank = below(rng, size)
    copy(elite.descriptions[elite.places[rank]], climb.description)
    for _ in range(1 + below(rng, 2)):
        if climb.description[0] != NONE:
            _shake(index, climb.description, climb.hopeful, rng)
    rivals = rank if uniform(rng) < 0.7 else len(elite.places)
    begin(climb, rivals if plan.novelty else 0, 0, -1)


@inline
def _choose(
    index: Index,
    store: Store,
    plan: Plan,
    tree: Tree,
    listing: Listing,
    climb: Climb,
    state: Any,
    meter: Any,
) -> None:
    state.node = select(tree, plan.policy, meter)
    if state.node < 0:
        return
    describe(tree, store, state.node, climb.description)
    state.phase = EXPANDING
    if tree.nodes[state.node].waiting == 0:
        focus_on(index, climb.probe.tally, climb.description)
        listing.state[0].attribute = listing.state[0].size = 0
        state.phase = LISTING


@inline
def _expand(
    index: Index,
    goal: Goal,
    store: Store,
    plan: Plan,
    tree: Tree,
    elite: Elite,
    climb: Climb,
    state: Any,
    meter: Any,
) -> bool:
    """Add the node's next child. Returns whether a roll-out from it is worth its while."""
    put(climb.description, take_move(tree, state.node))
    rivals = below(climb.rng, 2 * len(elite.places)) if plan.novelty else 0
    begin(climb, rivals, below(climb.rng, len(climb.description)), -1)
    entry = land(index, goal, store, elite, climb, meter)
    is_new = tree.node_of[entry] < 0
    state.node = attach(tree, state.node, entry, True)
    estimate = tight_estimate(index, goal, climb.probe.tally.extent, store.tp[entry] + 0)
    is_hopeless = floor(elite) > WORST and estimate - goal.low < plan.margin * (
        floor(elite) - goal.low
    )
    if is_hopeless:
        state.highest_closed = max(state.highest_closed, estimate)
    if is_hopeless or is_full(climb.description):
        tree.bounds[state.node].fixed = CLOSED
    return is_new and not is_hopeless and plan.climb


@kernel
def iterate(
    index: Index,
    goal: Goal,
    store: Store,
    plan: Plan,
    tree: Tree,
    listing: Listing,
    elite: Elite,
    climb: Climb,
    states: Array,
    meters: Array,
) -> bool:
    """Iterate until the meter is spent or an array is full. Returns whether the root is closed."""
    meter, state, tally = meters[0], states[0], climb.probe.tally
    while not is_spent(meter) and not meter.unaffordable and has_room(tree, store) and room(store):
        is_over = False
        if state.phase == CLIMBING:
            is_over = advance(index, goal, store, elite, climb, meter)
        elif state.phase == EXPANDING:
            state.phase = CLIMBING
            is_over = not _expand(index, goal, store, plan, tree, elite, climb, state, meter)
        elif state.phase == LISTING:
            attribute = listing.state[0].attribute
            if attribute == len(index.attributes):
                store_best_moves(tree, listing, state.node)
                state.phase = EXPANDING if tree.nodes[state.node].waiting else CHOOSING
            elif can_afford(meter, 2 + MOST_SWEEPS * most_values(index, tally, attribute)):
                list_attribute(index, goal, tally, listing, climb.description, meter)
        elif tree.bounds[ROOT].fixed == CLOSED:
            return True
        elif state.scout_work < plan.scout * state.began:
            fill(climb.description, NONE)
            begin(climb, 0, len(climb.description), below(climb.rng, goal.positives))
            land(index, goal, store, elite, climb, meter)
            state.node, state.phase = _SCOUTING, CLIMBING
        elif elite.state[0].size and state.polish_work < plan.polish * state.began:
            _polish(index, plan, elite, climb)
            land(index, goal, store, elite, climb, meter)
            state.node, state.phase = _POLISHING, CLIMBING
        else:
            _choose(index, store, plan, tree, listing, climb, state, meter)

        if is_over:
            if state.node >= 0:
                update(tree, plan.policy, state.node, reward_of(goal, elite, climb), meter)
            else:
                meter.iterations += 1
                state.polish_work += (meter.work - state.began) * (state.node == _POLISHING)
                state.scout_work += (meter.work - state.began) * (state.node == _SCOUTING)
            state.phase, state.began = CHOOSING, meter.work
    return False


@kernel
def reseat(
    index: Index, goal: Goal, store: Store, entries: Array, elite: Elite, extent: Array
) -> None:
    """Make the elite these entries, which the filter has kept."""
    elite.state[0].size = 0
    for entry in entries:
        description, tp, support = (
            store.descriptions[entry],
            store.tp[entry] + 0,
            store.support[entry] + 0,
        )
        cover(index, description, extent)
        admit(
            elite,
            description,
            extent,
            merit(goal, tp, support),
            known_positives(index, tp),
            support,
        )
