"""The main loop of MCTS4DM: Select, Expand, RollOut and Update, as in the paper's pseudo-code."""

from typing import Any

from mcts4dm.algorithms.mcts.expand import (
    ExpandScratch,
    is_leaf,
    lectic_rank,
    list_moves,
    log_exploration_rate,
)
from mcts4dm.algorithms.mcts.policies import DFS_UCT, LECTIC, UNIFICATION, Policy
from mcts4dm.algorithms.mcts.reward import Path, conclude
from mcts4dm.algorithms.mcts.rollout import Walk, roll_out
from mcts4dm.algorithms.mcts.select import select
from mcts4dm.algorithms.mcts.shortlist import discard
from mcts4dm.algorithms.mcts.tree import CLOSED, ROOT, Tree, attach, describe, has_room, take_move
from mcts4dm.algorithms.mcts.update import update
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.engine.conditions import put
from mcts4dm.engine.index import Index, count_classes, counting_work, cover
from mcts4dm.engine.meter import is_spent
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import Goal


@inline
def expand(
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    tree: Tree,
    scratch: ExpandScratch,
    walk: Walk,
    node: int,
    meter: Any,
) -> int:
    """Do the Expand step of MCTS: add a random untried child of `node` to the tree.

    The child's description also joins the patterns found, in `store`, and becomes the start of the
    next roll-out, in `walk`. Returns the child's node number, or -1 if no child was added.
    """
    parent = tree.nodes[node]
    description, here = walk.description, walk.position[0]
    describe(tree, store, node, description)
    if parent.waiting == 0:
        list_moves(index, tree, scratch, node, description, policy.expand, goal.min_support, meter)
        if parent.waiting == 0:
            return -1
    move = take_move(tree, node)
    rank = lectic_rank(index, description, move)
    put(description, move)
    cover(index, description, walk.extent)
    discard(walk.shortlists)
    here.target_stat, here.support = count_classes(index, walk.extent)
    meter.work += counting_work(index, len(description)) + 1100  # a new node misses the cache

    entry = add(store, description, here.target_stat, here.support)
    child = attach(tree, node, entry, policy.duplicates == UNIFICATION)  # PU
    if is_leaf(description, here.support, policy.expand, goal.min_support):
        tree.bounds[child].fixed = CLOSED
    if policy.duplicates == LECTIC:  # LO
        tree.nodes[child].last_move = rank
    if policy.select == DFS_UCT:
        tree.nodes[child].log_rate = log_exploration_rate(scratch.log_choices, description, rank)
    return child


@kernel
def iterate(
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
    """Repeat the four steps of MCTS (select, expand, roll out, update) until it must pause.

    It pauses when this call's share of the budget is spent, or when the tree or the pool of
    patterns found needs more memory. Returns whether the whole search space has been expanded.
    """
    meter = meters[0]
    here = walk.position[0]
    while not is_spent(meter) and has_room(tree, store) and room(store) > len(path.patterns):
        if here.node < 0:  # otherwise a paused roll-out goes on
            selected = select(tree, policy, meter)
            if selected >= 0:
                here.node = expand(index, goal, policy, store, tree, scratch, walk, selected, meter)
            elif tree.bounds[ROOT].fixed == CLOSED:
                return True
        if here.node >= 0 and roll_out(index, goal, policy, store, walk, path, rng, meter):
            reward = conclude(path, policy, goal, store, meter)
            update(tree, policy, here.node, reward, meter)
            here.node = -1
    return False
