"""The main loop and the roll-outs of `variant = "authors"`, which behaves as their program does.

docs/algorithms.md lists the differences from the paper. Some are plainly accidents, and are kept
because the paper's figures came from them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.expand import MoveLister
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

_STEPPED, _STRUCK, _ENDED = range(3)  # what becomes of an attempt to refine
_NAIVE_ATTEMPTS = 1000
_STATE = record(open=np.int64, best_reward=np.float64)


@by_pointer
class Habits(NamedTuple):
    """What the authors' roll-outs and rewards need beside a Walk."""

    state: Array  # one record: how many attributes are open, and the best reward so far
    attributes: Array  # those that this roll-out has not struck off, ascending
    rows: Array  # the index's number for each row, in the table's order
    start: Array  # scratch: the description at which a naive roll-out begins


def new_habits(index: Index, row_numbers: Array, width: int) -> Habits:
    attributes = np.arange(len(index.attributes))
    return Habits(np.zeros(1, _STATE), attributes, row_numbers.astype(np.int64), blank(width))


@routine
def _open_attributes(habits: Habits, first: int) -> None:
    habits.state[0].open = len(habits.attributes) - first
    for place in range(habits.state[0].open):
        habits.attributes[place] = first + place


@routine
def _strike_off(habits: Habits, place: int) -> None:
    habits.state[0].open -= 1
    for later in range(place, habits.state[0].open):
        habits.attributes[later] = habits.attributes[later + 1]


@routine
def _first_row(habits: Habits, extent: Array) -> int:
    """Return the first covered row of the table. Their program means to draw a random one."""
    for row in habits.rows:
        if has(extent, row):
            return row
    return 0


@routine
def _move_bound(index: Index, walk: Walk, attribute: int, jump: int, rng: Array, meter: Any) -> int:
    description, around = walk.description, condition_on(index, walk.description, attribute)
    is_new = slot_of(description, attribute) < 0
    if low_of(around) == high_of(around) or (is_new and is_full(description)):
        return _STRUCK
    if is_new:
        impose(index, walk, around, meter)
    tighten(index, walk, slot_of(description, attribute), jump, rng, meter)
    return _STEPPED


@routine
def _add_value(index: Index, walk: Walk, attribute: int, row: int, meter: Any) -> int:
    code = index.codes[attribute, row] + 0
    if code < 0 or slot_of(walk.description, attribute) >= 0:
        return _STRUCK
    if is_full(walk.description):
        return _ENDED
    impose(index, walk, pack(attribute, code, code), meter)
    return _STEPPED


@inline
def _add_values(index: Index, walk: Walk, habits: Habits, jump: int, rng: Array, meter: Any) -> int:
    """Add up to `jump` nominal values, but stop whenever the lowest open attribute is drawn."""
    row, left = _first_row(habits, walk.extent), 1 + below(rng, jump)
    if habits.state[0].open == 1:  # where their program loops for ever
        return _ENDED
    while left:
        place = below(rng, habits.state[0].open)
        if place == 0:
            break
        attribute, outcome = habits.attributes[place], _STRUCK
        _strike_off(habits, place)
        if not index.attributes[attribute].numeric:
            outcome = _add_value(index, walk, attribute, row, meter)
        if outcome == _ENDED:
            return _ENDED
        left -= outcome == _STEPPED
    return _STEPPED


@inline
def _step(index: Index, policy: Policy, walk: Walk, habits: Habits, rng: Array, meter: Any) -> bool:
    """Refine the walk's description once. Returns False if the path has ended instead."""
    state = habits.state[0]
    while state.open:
        meter.work += 20
        place = below(rng, state.open)
        attribute = habits.attributes[place]
        if index.attributes[attribute].numeric and policy.rollout != DIRECT_FREQ:
            # A large step refines a second draw, but on failure strikes the first off the list.
            attribute = habits.attributes[below(rng, state.open)]
        if index.attributes[attribute].numeric:
            outcome = _move_bound(index, walk, attribute, policy.numeric_jump, rng, meter)
        elif policy.rollout == LARGE_FREQ:
            outcome = _add_values(index, walk, habits, policy.nominal_jump, rng, meter)
        else:
            outcome = _add_value(index, walk, attribute, _first_row(habits, walk.extent), meter)
        if outcome != _STRUCK:
            return outcome == _STEPPED
        _strike_off(habits, place)
    return False


@inline
def _roll_out(
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    walk: Walk,
    path: Path,
    habits: Habits,
    rng: Array,
    meter: Any,
) -> bool:
    """Walk on from the current pattern. Returns whether the path has ended."""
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
        if not _step(index, policy, walk, habits, rng, meter) or here.support < goal.min_support:
            return True
    return False


@routine
def _draw_naively(index: Index, walk: Walk, habits: Habits, steps: int, rng: Array) -> bool:
    """Take some blind steps. Returns False if they pass the length limit, or run out."""
    description, state = walk.description, habits.state[0]
    while steps and state.open:
        place = below(rng, state.open)
        attribute = habits.attributes[place]
        about, is_new = index.attributes[attribute], slot_of(description, attribute) < 0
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
        _strike_off(habits, place)
    return steps == 0


@inline
def _naive_reward(
    index: Index, goal: Goal, policy: Policy, walk: Walk, habits: Habits, rng: Array, meter: Any
) -> float:
    """Return the reward at the end of a blind path, drawn again until it is frequent."""
    here, first = walk.position[0], habits.attributes[0]
    copy(walk.description, habits.start)
    meter.evaluations += 1
    for _ in range(_NAIVE_ATTEMPTS * (here.support > goal.min_support)):
        copy(habits.start, walk.description)
        _open_attributes(habits, first)
        meter.work += counting_work(index, len(habits.start))
        if _draw_naively(index, walk, habits, below(rng, policy.path_length + 1), rng):
            cover(index, walk.description, walk.extent)
            target_stat, support = count_classes(index, walk.extent)
            if support >= goal.min_support:
                return to_reward(goal, quality(goal, target_stat, support))
    return to_reward(goal, quality(goal, here.target_stat, here.support))


@routine
def _log_rate(index: Index, description: Array, last_move: int) -> float:
    """Return the logarithm of DFS-UCT's rate, which they take over the later attributes."""
    last = last_move // 2
    if not index.attributes[last].numeric:
        return (last + 1 - length_of(description)) * math.log(2)
    own = condition_on(index, description, last)
    log_rate = 0.0 if last_move % 2 else math.log((high_of(own) - low_of(own) + 2) // 2)
    for attribute in range(last + 1, len(index.attributes)):
        log_rate += math.log((index.attributes[attribute].size + 1) // 2)
    return log_rate


@routine
def _rescale(tree: Tree, policy: Policy, factor: float, meter: Any) -> None:
    """Multiply all rewards in the tree, because the best one so far has risen."""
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
    return node.waiting == 0 and node.listed < 0


@kernel
def iterate(
    habits: Habits,
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    tree: Tree,
    lister: MoveLister,
    walk: Walk,
    path: Path,
    rng: Array,
    meters: Array,
) -> bool:
    """Iterate until the meter is spent or an array is full. Returns whether the root is closed."""
    meter, here, state = meters[0], walk.position[0], habits.state[0]
    while not is_spent(meter) and has_room(tree, store) and room(store) > len(path.patterns):
        if here.node < 0:
            selected = select(tree, policy, meter)
            if selected < 0 and tree.bounds[ROOT].fixed == CLOSED:
                return True
            if selected >= 0:
                here.node = expand(index, goal, policy, store, tree, lister, walk, selected, meter)
            if here.node >= 0 and _is_fully_expanded(tree.nodes[here.node]):
                here.node = -1  # a new edge to such a node costs them no iteration
            if here.node < 0:
                continue
            last_move = tree.nodes[here.node].last_move
            _open_attributes(habits, last_move // 2 if policy.duplicates == LECTIC else 0)
            if policy.select == DFS_UCT:
                tree.nodes[here.node].log_rate = _log_rate(index, walk.description, last_move)
        if policy.rollout == NAIVE:
            reward = highest = _naive_reward(index, goal, policy, walk, habits, rng, meter)
        elif policy.reward == TERMINAL_REWARD:  # which they left out of the frequent roll-outs
            reward = highest = 0.0
            meter.evaluations += 1
        elif _roll_out(index, goal, policy, store, walk, path, habits, rng, meter):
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
