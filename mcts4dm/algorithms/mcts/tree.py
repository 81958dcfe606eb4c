"""The search tree, in flat arrays. With permutation unification (PU) it is a graph.

A node keeps statistics and points to its description in the pool. It has no extent, so its size
does not depend on the table.

A node's *block* is a run of `slots`: first its open children, then a gap left by closed ones, then
the moves that it has yet to try. Moves are listed a batch at a time, because listing all of them
would take more memory than the rest of the tree.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import NONE
from mcts4dm.engine.growth import Allowance
from mcts4dm.engine.pool_arrays import PoolArrays

ROOT = 0
CLOSED = -math.inf  # in the bound of a node with nothing left to expand below it
# A bound is fixed + weight * (a factor of the parent). Select reads little else, so they lie apart.
BOUND = record(fixed=np.float64, weight=np.float64)
NODE = record(
    value=np.float64,  # Q(s)
    total=np.float64,  # of the rewards
    squares=np.float64,  # the sum of the squared rewards
    visits=np.int32,  # N(s)
    stamp=np.int32,  # the last iteration that updated it
    link=np.int32,  # to its first parent, or -1
    entry=np.int32,  # in the pool, or -1 for the root
    block=np.int32,  # where its block begins in `slots`
    children=np.int32,  # open ones, at the start of the block
    waiting=np.int32,  # untried moves, at the end of the block
    block_size=np.int32,
    listed=np.int32,  # how far its list of moves has been gone through, or -1 at the end
    last_move=np.int32,  # 2 * attribute + (1 if the upper bound moved), for the lectic order
    log_rate=np.float32,  # of DFS-UCT's normalised exploration rate
)
LINK = record(parent=np.int32, next=np.int32)
_SIZES = record(nodes=np.int64, links=np.int64, slots=np.int64, slots_needed=np.int64)


@by_pointer
class Tree(NamedTuple):
    """The search tree of MCTS4DM, in flat arrays that are indexed by node number.

    Attributes:
        sizes: One record: the nodes, links and slots in use, and the slots that a node is waiting
            for.
        nodes: (nodes,) The NODE records, with statistics and bookkeeping.
        bounds: (nodes,) The terms of each node's upper confidence bound.
        links: (edges,) Each node's parents, as linked lists.
        slots: For each node, a block with its children and its untried moves.
        node_of: (pool size,) The node of each description in the pool, or -1.
        best_rewards: (nodes, k) Each node's best rewards, descending, for top-k-mean-update.
        stack: (nodes,) Scratch for Update's walk over the ancestors.
    """

    sizes: Array
    nodes: Array
    bounds: Array
    links: Array
    slots: Array
    node_of: Array
    best_rewards: Array
    stack: Array


def new_tree(rewards_kept: int) -> Tree:
    """Return a tree that holds only the root."""
    nodes = np.zeros(1, NODE)
    nodes["link"] = nodes["entry"] = nodes["last_move"] = -1
    return Tree(
        sizes=np.array([(1, 0, 0, 0)], _SIZES),
        nodes=nodes,
        bounds=np.zeros(1, BOUND),
        links=np.empty(0, LINK),
        slots=np.empty(0, np.int64),
        node_of=np.empty(0, np.int32),
        best_rewards=np.zeros((1, rewards_kept), np.float64),
        stack=np.empty(1, np.int32),
    )


def grow(owner: Any, store: PoolArrays, allowance: Allowance) -> None:
    """Enlarge the arrays of `owner.tree`, so that they have room for more iterations.

    The tree is replaced after each array, so that only one array is ever in memory twice.
    """
    sizes = owner.tree.sizes[0]
    # The margins let the kernel run for about a thousand iterations before it must return.
    nodes = int(sizes["nodes"]) + 1024
    # A batch of moves that finds no room is listed again, which counts as work. So that the work
    # does not depend on where the search pauses, their array grows only when it is full.
    slots = int(sizes["slots"] + sizes["slots_needed"])
    is_full = slots > len(owner.tree.slots) or sizes["slots"] == 0
    needs = {
        "nodes": nodes,
        "bounds": nodes,
        "best_rewards": nodes,
        "stack": nodes,
        "links": int(sizes["links"]) + 1024,
        "slots": slots + 4096 if is_full else 0,
        "node_of": len(store.target_stat),
    }
    for name, needed in needs.items():
        size = len(getattr(owner.tree, name))
        if size < needed:
            larger = allowance.enlarge(getattr(owner.tree, name), needed, exactly=name == "node_of")
            if name == "node_of":
                larger[size:] = -1
            owner.tree = owner.tree._replace(**{name: larger})


@inline
def has_room(tree: Tree, store: PoolArrays) -> bool:
    """Return whether the tree's arrays have room for one more iteration."""
    sizes = tree.sizes[0]
    return (
        sizes.nodes < len(tree.stack)  # the last of the arrays by node to grow
        and sizes.links < len(tree.links)
        and sizes.slots + sizes.slots_needed <= len(tree.slots)
        and len(tree.node_of) >= len(store.target_stat)
    )


@inline
def describe(tree: Tree, store: PoolArrays, node: int, description: Array) -> None:
    """Copy the conditions of a tree node's pattern from `store` into the array `description`."""
    if node == ROOT:
        fill(description, NONE)
    else:
        copy(store.descriptions[tree.nodes[node].entry], description)


@routine
def store_batch(tree: Tree, node: int, moves: Array, listed: int) -> None:
    """Store `moves`, the conditions that make a node's next children, to be tried in order.

    `listed` is how many of its possible refinements the node has examined so far, or -1 for all. If
    the array `tree.slots` is too small, this only records how much more room is needed.
    """
    sizes, this = tree.sizes[0], tree.nodes[node]
    block_size = this.children + len(moves)
    if block_size > this.block_size:
        if sizes.slots + block_size > len(tree.slots):
            sizes.slots_needed = block_size
            return
        copy(tree.slots[this.block : this.block + this.children], tree.slots[sizes.slots :])
        this.block, this.block_size = sizes.slots, block_size
        sizes.slots += block_size
    copy(moves, tree.slots[this.block + this.block_size - len(moves) :])
    this.waiting, this.listed = len(moves), listed


@inline
def batch_size(tree: Tree, node: int) -> int:
    """Return how many untried children to generate for a node at once, which grows each time."""
    return 4 + 3 * tree.nodes[node].block_size


@inline
def take_move(tree: Tree, node: int) -> int:
    """Remove and return the condition that makes a node's next untried child."""
    this = tree.nodes[node]
    this.waiting -= 1
    return tree.slots[this.block + this.block_size - this.waiting - 1]


@routine
def attach(tree: Tree, parent: int, entry: int, unify: bool) -> int:
    """Make the pattern at position `entry` of the patterns found a child of the node `parent`.

    Returns the child's node number. With `unify`, which is permutation unification (PU), a pattern
    that is already in the tree keeps its node, and that node gains another parent.
    """
    sizes = tree.sizes[0]
    child = tree.node_of[entry] + 0 if unify else -1
    if child < 0:
        child = sizes.nodes
        sizes.nodes += 1
        tree.node_of[entry] = child
        new = tree.nodes[child]
        tree.bounds[child].fixed = 0.0
        new.value = new.total = new.squares = new.log_rate = 0.0
        new.visits = new.stamp = new.block = new.block_size = 0
        new.children = new.waiting = new.listed = 0
        new.link, new.entry, new.last_move = -1, entry, -1
        fill(tree.best_rewards[child], 0)
    link = tree.links[sizes.links]
    link.parent, link.next = parent, tree.nodes[child].link
    tree.nodes[child].link = sizes.links
    sizes.links += 1
    above = tree.nodes[parent]
    tree.slots[above.block + above.children] = child
    above.children += 1
    return child
