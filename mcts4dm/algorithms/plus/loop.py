"""The main loop of mcts-plus.

An iteration is a climb, a harvest or a walk. Each kind has a least share of the work, and the rest
goes to the one that has raised the elite fastest of late. A climb starts from a new node of the
tree, from a shaken member of the elite, or as a scout from the root, in set shares.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.policies import Policy
from mcts4dm.algorithms.mcts.select import select
from mcts4dm.algorithms.mcts.tree import CLOSED, ROOT, Tree, attach, describe, has_room, take_move
from mcts4dm.algorithms.mcts.update import update
from mcts4dm.algorithms.plus.children import Listing, store_best_moves
from mcts4dm.algorithms.plus.climb import Climb, begin, reward_of
from mcts4dm.algorithms.plus.elite import Elite, admit, floor
from mcts4dm.algorithms.plus.gather import STEPS, begin_harvest, draw_member, shake
from mcts4dm.algorithms.plus.steps import ADVANCE, HARVEST, LIST, SCORE, WALK, Materials, take
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import fill
from mcts4dm.engine.conditions import (
    NONE,
    is_full,
    put,
)
from mcts4dm.engine.estimates import tight_estimate
from mcts4dm.engine.index import Index, cover, known_positives
from mcts4dm.engine.meter import can_afford, is_spent
from mcts4dm.engine.quality import JUDGED, WORST, Goal, result_quality
from mcts4dm.engine.rng import below, uniform
from mcts4dm.engine.spans import MOST_SWEEPS, most_values
from mcts4dm.engine.store import Store, room
from mcts4dm.engine.tally import focus_on

CHOOSING, LISTING, EXPANDING, CLIMBING, HARVESTING = range(5)
_HARVESTS, _CLIMBS, _WALKS = range(3)
_POLISHING, _SCOUTING = -1, -2
_LEAST = 0.1  # the share of the work that each kind gets
_WORTHWHILE = 0.1  # the gain, by as much work again, below which the rest goes to climbs
_MEMORY = 0.05  # and the share of it that counts as recent
STATE = record(
    phase=np.int64,
    node=np.int64,  # being expanded or rolled out from, or one of the two above
    began=np.int64,  # the work done when this iteration began
    polish_work=np.int64,
    scout_work=np.int64,
    kind=np.int64,
    total=np.float64,  # of the elite's qualities, when this iteration began
    work=(np.int64, 3),  # by kind
    recent_work=(np.float64, 3),
    recent_gain=(np.float64, 3),
    highest_closed=np.float64,  # the highest optimistic estimate of a node closed by it
)


@by_pointer
class Plan(NamedTuple):
    policy: Policy  # of select and update
    polish: float
    scout: float
    margin: float  # a node is closed if its estimate is below this share of the elite's floor
    novelty: bool
    climb: bool
    gather: bool


@inline
def _polish(index: Index, plan: Plan, elite: Elite, climb: Climb) -> None:
    """Begin a climb from a perturbed member, aiming at its rank or sometimes at any rank."""
    rng, rank = climb.rng, draw_member(elite, climb)
    for _ in range(1 + below(rng, 2)):
        if climb.description[0] != NONE:
            shake(index, climb.description, climb.promising, rng)
    blockers = rank if uniform(rng) < 0.7 else len(elite.places)
    begin(climb, blockers if plan.novelty else 0, 0, -1)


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
def _expand(materials: Materials, plan: Plan, tree: Tree, state: Any, meter: Any) -> bool:
    """Add the selected node's next child. Returns whether a roll-out from it could pay."""
    index, goal, store, elite, climb, _ = materials
    put(climb.description, take_move(tree, state.node))
    blockers = below(climb.rng, 2 * len(elite.places)) if plan.novelty else 0
    begin(climb, blockers, below(climb.rng, len(climb.description)), -1)
    entry = take(SCORE, materials, meter)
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


@inline
def _record_iteration(plan: Plan, elite: Elite, state: Any, meter: Any) -> None:
    """Record what an iteration has cost and gained, and choose the kind of the next."""
    kind, spent, total = state.kind, meter.work - state.began, elite.state[0].total
    if kind == _CLIMBS:
        state.polish_work += spent * (state.node == _POLISHING)
        state.scout_work += spent * (state.node == _SCOUTING)
    fading = math.exp(-spent / (_MEMORY * meter.work + 1))
    state.recent_gain[kind] = fading * state.recent_gain[kind] + total - state.total
    state.recent_work[kind] = fading * state.recent_work[kind] + spent
    state.work[kind] += spent
    state.phase, state.began, state.total, state.kind = CHOOSING, meter.work, total, _CLIMBS
    fastest = _WORTHWHILE * abs(total) / (meter.work + 1)
    for kind in range(3 if plan.gather else 0):
        pace = state.recent_gain[kind] / (state.recent_work[kind] + 1)
        if state.work[kind] <= _LEAST * meter.work:
            state.kind = kind
            return
        if pace > fastest:
            state.kind, fastest = kind, pace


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
    materials = index, goal, store, elite, climb, listing
    state.kind = state.kind if plan.gather else _CLIMBS
    while not is_spent(meter) and not meter.unaffordable:
        if not has_room(tree, store) or room(store) < STEPS:
            break
        is_over = False
        if state.phase == CLIMBING:
            is_over = take(ADVANCE, materials, meter) > 0
        elif state.phase == HARVESTING:
            is_over = take(HARVEST, materials, meter) > 0
        elif state.phase == EXPANDING:
            state.phase = CLIMBING
            is_over = not _expand(materials, plan, tree, state, meter)
        elif state.phase == LISTING:
            attribute = listing.state[0].attribute
            if attribute == len(index.attributes):
                store_best_moves(tree, listing, state.node)
                state.phase = EXPANDING if tree.nodes[state.node].waiting else CHOOSING
            elif can_afford(meter, 2 + MOST_SWEEPS * most_values(index, tally, attribute)):
                take(LIST, materials, meter)
        elif tree.bounds[ROOT].fixed == CLOSED:
            return True
        elif state.kind == _WALKS:
            is_over = can_afford(meter, STEPS)
            if is_over:
                take(WALK, materials, meter)
        elif state.kind == _HARVESTS:
            begin_harvest(index, elite, climb, meter)
            state.phase = HARVESTING
        elif state.scout_work < plan.scout * state.work[_CLIMBS]:
            fill(climb.description, NONE)
            if goal.measure == JUDGED:  # a dive needs a sum over rows, so this scout climbs
                begin(climb, 0, 0, -1)
            else:
                begin(climb, 0, len(climb.description), below(climb.rng, goal.positives))
            take(SCORE, materials, meter)
            state.node, state.phase = _SCOUTING, CLIMBING
        elif elite.state[0].size and state.polish_work < plan.polish * state.work[_CLIMBS]:
            _polish(index, plan, elite, climb)
            take(SCORE, materials, meter)
            state.node, state.phase = _POLISHING, CLIMBING
        else:
            _choose(index, store, plan, tree, listing, climb, state, meter)

        if is_over:
            if state.kind == _CLIMBS and state.node >= 0:
                update(tree, plan.policy, state.node, reward_of(goal, elite, climb), meter)
            else:
                meter.iterations += 1
            _record_iteration(plan, elite, state, meter)
    return False


@kernel
def reset_elite(
    index: Index, goal: Goal, store: Store, entries: Array, elite: Elite, extent: Array
) -> None:
    """Replace the elite by these entries, which the filter has kept."""
    elite.state[0].size, total = 0, elite.state[0].total
    for entry in entries:
        description = store.descriptions[entry]
        tp = store.tp[entry] + 0
        support = store.support[entry] + 0
        cover(index, description, extent)
        admit(
            elite,
            description,
            extent,
            result_quality(goal, tp, support),
            known_positives(index, tp),
            support,
        )
    elite.state[0].total = total
