"""The tree of mcts-plus: a depth-first branch and bound over a table without numbers.

It pools each description that comes near the elite's floor, and passes over each branch whose
optimistic estimate does not. Once it has ended, the answer is the exhaustive one if the floor is
above all that it has passed over.
"""

from typing import NamedTuple

import numpy as np

from mcts4dm.algorithms.plus.elite import Elite, floor
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import kernel, record
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.engine.estimates import tight_estimate
from mcts4dm.engine.index import Index, count_classes, frequent_values, restrict
from mcts4dm.engine.meter import OFFER_WORK, is_spent
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import WORST, Goal, positive_mass, result_quality
from mcts4dm.task import Task

_NODES = 256  # in an iteration
_STATE = record(
    depth=np.int64,  # -1 once the tree is closed
    nodes=np.int64,
    margin=np.float64,  # the share of the floor from which a description is pooled
    highest_left=np.float64,  # the highest quality that anything passed over may have
)


@by_pointer
class Proof(NamedTuple):
    state: Array
    conditions: Array  # all that are frequent, in ascending order
    following: Array  # by depth: the next of those to try
    description: Array
    extents: Array  # by depth


def new_proof(task: Task, margin: float) -> Proof:
    index, goal, width = task.index, task.goal, task.width
    state, extents = (
        np.array([(0, 0, margin, WORST)], _STATE),
        np.tile(index.everything, (width + 1, 1)),
    )
    conditions = frequent_values(index, goal.min_support)
    return Proof(state, conditions, np.zeros(width, np.int64), blank(width), extents)


@kernel
def prove(
    index: Index, goal: Goal, store: PoolArrays, elite: Elite, proof: Proof, end: int, meters: Array
) -> bool:
    """Go on until the work reaches `end` or the tree is closed. Returns False if it pauses."""
    meter, state, description = meters[0], proof.state[0], proof.description
    while not is_spent(meter) and room(store):
        depth = state.depth
        if meter.work >= end or depth < 0:
            return True
        if proof.following[depth] == len(proof.conditions):
            description[depth], state.depth = NONE, depth - 1
            continue
        condition, extent = proof.conditions[proof.following[depth]], proof.extents[depth + 1]
        proof.following[depth] += 1
        if depth and attribute_of(condition) == attribute_of(description[depth - 1]):
            continue
        description[depth] = condition
        copy(proof.extents[depth], extent)
        restrict(index, condition, extent)
        target_stat, support = count_classes(index, extent)
        state.nodes += 1
        meter.evaluations += 1
        meter.iterations += state.nodes % _NODES == 0
        meter.work += 2 * index.condition_work
        if support < goal.min_support or positive_mass(goal, target_stat) <= 0:
            continue
        bar = WORST
        if floor(elite) > WORST and state.margin:
            bar = min(goal.low + state.margin * (floor(elite) - goal.low), floor(elite))
        value = result_quality(goal, target_stat, support)
        if value > bar:
            add(store, description, target_stat, support)
            meter.work += OFFER_WORK
        else:
            state.highest_left = max(state.highest_left, value)
        if depth + 1 < len(description):
            estimate = tight_estimate(index, goal, extent, target_stat)
            if estimate > bar:
                state.depth, proof.following[depth + 1] = depth + 1, proof.following[depth]
            else:
                state.highest_left = max(state.highest_left, estimate)
    return False
