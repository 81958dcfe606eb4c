"""The main loop and the roll-outs of `variant = "authors"`, which behaves as their program does.

docs/algorithms.md lists the differences from the paper. Some are plainly accidents, and are kept
because the paper's figures came from them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.expand import ExpandScratch
from mcts4dm.algorithms.mcts.loop import expand
from mcts4dm.algorithms.mcts.policies import (
    ALL_MEMORY,
    DFS_UCT,
    DIRECT_FREQ,
    LARGE_FREQ,
    LECTIC,
    NAIVE,
    TERMINAL_REWARD,
    TOP_K_REWARD,
    Policy,
)
from mcts4dm.algorithms.mcts.reward import Path, conclude, is_settled, visit
from mcts4dm.algorithms.mcts.rollout import Walk, impose, tighten
from mcts4dm.algorithms.mcts.select import select, store_bound
from mcts4dm.algorithms.mcts.tree import CLOSED, ROOT, Tree, has_room
from mcts4dm.algorithms.mcts.update import update
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, has
from mcts4dm.engine.conditions import blank, high_of, is_full, length_of, low_of, pack, put, slot_of
from mcts4dm.engine.index import Index, condition_on, count_classes, counting_work, cover
from mcts4dm.engine.meter import is_spent
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import WRACC, Goal, quality, to_reward
from mcts4dm.engine.rng import below

# An attempt to refine makes a step, has its attribute struck off the open ones, or ends the path.
_STEPPED, _STRUCK, _ENDED = range(3)
_NAIVE_ATTEMPTS = 1000  # a cap, so that a node with few frequent refinements cannot stall a run
_STATE = record(open=np.int64, best_reward=np.float64)


@by_pointer
class AuthorsArrays(NamedTuple):
    """The state that the authors' roll-outs and rewards need, beyond that of the paper's.

    Attributes:
        state: One record: how many attributes are open, and the best reward so far.
        attributes: (attributes,) The open attributes, which this roll-out may still refine,
            ascending.
        rows: (rows,) The index's number for each row, in the table's order.
        start: (width,) Scratch for the description at which a naive roll-out begins.
    """

    state: Array
    attributes: Array
    rows: Array
    start: Array


def new_authors_arrays(index: Index, row_numbers: Array, width: int) -> AuthorsArrays:
    """Allocate the extra state of the authors' variant, for descriptions of `width` conditions."""
    return AuthorsArrays(
        state=np.zeros(1, _STATE),
        attributes=np.arange(len(index.attributes)),
        rows=row_numbers.astype(np.int64),
        start=blank(width),
    )


@routine
def _open_attributes(arrays: AuthorsArrays, first: int) -> None:
    """Let the next roll-out refine the attribute `first` and all later ones."""
    arrays.state[0].open = len(arrays.attributes) - first
    for place in range(arrays.state[0].open):
        arrays.attributes[place] = first + place


@routine
def _strike_off(arrays: AuthorsArrays, place: int) -> None:
    """Remove the attribute at `place` from those that this roll-out may still refine."""
    arrays.state[0].open -= 1
    for later in range(place, arrays.state[0].open):
        arrays.attributes[later] = arrays.attributes[later + 1]


@routine
def _first_row(arrays: AuthorsArrays, extent: Array) -> int:
    """Return the number of the row of `extent` that comes first in the original table.

    The authors' program takes a roll-out's nominal values from this row, though it meant to draw a
    random one.
    """
    for row in arrays.rows:
        if has(extent, row):
            return row
    return 0


@routine
def _move_bound(index: Index, walk: Walk, attribute: int, jump: int, rng: Array, meter: Any) -> int:
    """Shrink the roll-out's interval on a numeric attribute by 1 to `jump` distinct values.

    Returns the status _STEPPED if it did, or _STRUCK if the attribute cannot be refined and should
    not be drawn again.
    """
    description = walk.description
    around = condition_on(index, walk.description, attribute)
    is_new = slot_of(description, attribute) < 0
    if low_of(around) == high_of(around) or (is_new and is_full(description)):
        return _STRUCK
    if is_new:
        impose(index, walk, around, meter)
    tighten(index, walk, slot_of(description, attribute), jump, rng, meter)
    return _STEPPED


@routine
def _add_value(index: Index, walk: Walk, attribute: int, row: int, meter: Any) -> int:
    """Add the condition "`attribute` has the value of `row`" to the roll-out's description.

    Returns a status: _STEPPED if it was added, _STRUCK if the value is missing or the attribute
    already has a condition, or _ENDED if the description is at the length limit.
    """
    code = index.codes[attribute, row] + 0
    if code < 0 or slot_of(walk.description, attribute) >= 0:
        return _STRUCK
    if is_full(walk.description):
        return _ENDED
    impose(index, walk, pack(attribute, code, code), meter)
    return _STEPPED


@inline
def _add_values(
    index: Index, walk: Walk, arrays: AuthorsArrays, jump: int, rng: Array, meter: Any
) -> int:
    """Take a large-freq-roll-out step: add up to `jump` nominal values of the first covered row.

    As in the authors' program, the step stops when it draws the lowest attribute that is still open
    to refinement. Returns _STEPPED, or _ENDED if the roll-out is over.
    """
    row = _first_row(arrays, walk.extent)
    left = 1 + below(rng, jump)
    if arrays.state[0].open == 1:  # where their program loops for ever
        return _ENDED
    while left:
        place = below(rng, arrays.state[0].open)
        if place == 0:
            break
        attribute = arrays.attributes[place]
        outcome = _STRUCK
        _strike_off(arrays, place)
        if not index.attributes[attribute].numeric:
            outcome = _add_value(index, walk, attribute, row, meter)
        if outcome == _ENDED:
            return _ENDED
        left -= outcome == _STEPPED
    return _STEPPED


@inline
def _step(
    index: Index, policy: Policy, walk: Walk, arrays: AuthorsArrays, rng: Array, meter: Any
) -> bool:
    """Refine the roll-out's description on a random attribute. Returns False if none can be
    refined.
    """
    state = arrays.state[0]
    while state.open:
        meter.work += 20
        place = below(rng, state.open)
        attribute = arrays.attributes[place]
        if index.attributes[attribute].numeric and policy.rollout != DIRECT_FREQ:
            # A large step refines a second draw, but on failure strikes the first off the list.
            attribute = arrays.attributes[below(rng, state.open)]
        if index.attributes[attribute].numeric:
            outcome = _move_bound(index, walk, attribute, policy.numeric_jump, rng, meter)
        elif policy.rollout == LARGE_FREQ:
            outcome = _add_values(index, walk, arrays, policy.nominal_jump, rng, meter)
        else:
            outcome = _add_value(index, walk, attribute, _first_row(arrays, walk.extent), meter)
        if outcome != _STRUCK:
            return outcome == _STEPPED
        _strike_off(arrays, place)
    return False


@inline
def _roll_out(
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    walk: Walk,
    path: Path,
    arrays: AuthorsArrays,
    rng: Array,
    meter: Any,
) -> bool:
    """Continue a direct-freq- or large-freq-roll-out as the authors' program does.

    Returns True when the roll-out has ended, and False if it pauses for the budget or a full pool.
    """
    here = walk.position[0]
    while meter.evaluations < meter.max_evaluations and meter.work < meter.max_work:
        if room(store) <= len(path.patterns):
            break
        meter.evaluations += visit(
            path, policy, goal, store, rng, walk.description, here.target_stat, here.support
        )
        if policy.memory == ALL_MEMORY and policy.reward == TOP_K_REWARD:
            add(store, walk.description, here.target_stat, here.support)
        elif is_settled(path, policy, goal, here.target_stat):
            return True
        if not _step(index, policy, walk, arrays, rng, meter) or here.support < goal.min_support:
            return True
    return False


@routine
def _draw_naively(index: Index, walk: Walk, arrays: AuthorsArrays, steps: int, rng: Array) -> bool:
    """Refine the roll-out's description `steps` times at random, without looking at the rows.

    Returns False if the steps would pass the length limit, or no attribute is left to refine.
    """
    description, state = walk.description, arrays.state[0]
    while steps and state.open:
        place = below(rng, state.open)
        attribute = arrays.attributes[place]
        about = index.attributes[attribute]
        is_new = slot_of(description, attribute) < 0
        around = condition_on(index, description, attribute)
        if is_new and is_full(description):
            return False
        if about.numeric and low_of(around) < high_of(around):
            side = below(rng, 2)
            put(description, pack(attribute, low_of(around) + side, high_of(around) + side - 1))
            steps -= 1
            continue
        if is_new and not about.numeric:
            code = below(rng, about.size)
            put(description, pack(attribute, code, code))
            steps -= 1
        _strike_off(arrays, place)
    return steps == 0


@inline
def _naive_reward(
    index: Index,
    goal: Goal,
    policy: Policy,
    walk: Walk,
    arrays: AuthorsArrays,
    rng: Array,
    meter: Any,
) -> float:
    """Return the reward of the authors' naive-roll-out, which is redrawn until it ends frequent."""
    here, first = walk.position[0], arrays.attributes[0]
    copy(walk.description, arrays.start)
    meter.evaluations += 1
    attempts = _NAIVE_ATTEMPTS if here.support > goal.min_support else 0
    for _ in range(attempts):
        copy(arrays.start, walk.description)
        _open_attributes(arrays, first)
        meter.work += counting_work(index, len(arrays.start))
        if _draw_naively(index, walk, arrays, below(rng, policy.path_length + 1), rng):
            cover(index, walk.description, walk.extent)
            target_stat, support = count_classes(index, walk.extent)
            if support >= goal.min_support:
                return to_reward(goal, quality(goal, target_stat, support))
    return to_reward(goal, quality(goal, here.target_stat, here.support))


@routine
def _log_rate(index: Index, description: Array, last_move: int) -> float:
    """Return the log of a node's DFS-UCT exploration rate, as the authors' program has it.

    The rate scales visit counts, to make up for the refinements that a fixed order of attributes
    forbids. `last_move` names the refinement that made the node: twice its attribute's number, plus
    1 if the upper bound moved.
    """
    last = last_move // 2
    if not index.attributes[last].numeric:
        return (last + 1 - length_of(description)) * math.log(2)
    condition = condition_on(index, description, last)
    log_rate = 0.0 if last_move % 2 else math.log((high_of(condition) - low_of(condition) + 2) // 2)
    for attribute in range(last + 1, len(index.attributes)):
        log_rate += math.log((index.attributes[attribute].size + 1) // 2)
    return log_rate


@routine
def _rescale(tree: Tree, policy: Policy, factor: float, meter: Any) -> None:
    """Multiply all rewards in the tree by `factor`, to keep them relative to the best reward so
    far.
    """
    for node in range(tree.sizes[0].nodes):
        this = tree.nodes[node]
        this.value *= factor
        this.total *= factor
        this.squares *= factor * factor
        for rank in range(tree.best_rewards.shape[1]):
            tree.best_rewards[node, rank] *= factor
        if this.visits:
            store_bound(policy, this, tree.bounds[node])
    meter.work += 10 * tree.sizes[0].nodes


@inline
def _is_fully_expanded(node: Any) -> bool:
    """Return whether every child of a node has been added to the tree."""
    return node.waiting == 0 and node.listed < 0


@kernel
def iterate(
    arrays: AuthorsArrays,
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    tree: Tree,
    scratch: ExpandScratch,
    walk: Walk,
    path: Path,
    rng: Array,
    meters: Array,
) -> bool:
    """Run MCTS as the original authors' program does, until it must pause or is complete.

    It pauses when this call's share of the budget is spent, or when the tree or the pool of
    patterns found needs more memory. Returns whether the whole search space has been expanded.
    """
    meter, here, state = meters[0], walk.position[0], arrays.state[0]
    while not is_spent(meter) and has_room(tree, store) and room(store) > len(path.patterns):
        if here.node < 0:
            selected = select(tree, policy, meter)
            if selected < 0 and tree.bounds[ROOT].fixed == CLOSED:
                return True
            if selected >= 0:
                here.node = expand(index, goal, policy, store, tree, scratch, walk, selected, meter)
            if here.node >= 0 and _is_fully_expanded(tree.nodes[here.node]):
                here.node = -1  # a new edge to such a node costs them no iteration
            if here.node < 0:
                continue
            last_move = tree.nodes[here.node].last_move
            _open_attributes(arrays, last_move // 2 if policy.duplicates == LECTIC else 0)
            if policy.select == DFS_UCT:
                tree.nodes[here.node].log_rate = _log_rate(index, walk.description, last_move)
        if policy.rollout == NAIVE:
            reward = highest = _naive_reward(index, goal, policy, walk, arrays, rng, meter)
        elif policy.reward == TERMINAL_REWARD:  # which they left out of the frequent roll-outs
            reward = highest = 0.0
            meter.evaluations += 1
        elif _roll_out(index, goal, policy, store, walk, path, arrays, rng, meter):
            reward = conclude(path, policy, goal, store, meter)
            highest = to_reward(goal, path.patterns[0].quality)
        else:
            continue
        if goal.measure == WRACC and highest > state.best_reward:
            _rescale(tree, policy, state.best_reward / highest, meter)
            state.best_reward = highest
        update(tree, policy, here.node, reward / (state.best_reward or 1), meter)
        here.node = -1
    return False
