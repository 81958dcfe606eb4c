"""Select: descend by an upper confidence bound to a node that has something left to expand."""

import math
from typing import Any

import numpy as np

from mcts4dm.kernels.jit import inline, routine
from mcts4dm.mcts.policies import DFS_UCT, SP_MCTS, UCB1_TUNED, Policy
from mcts4dm.mcts.tree import CLOSED, ROOT, Tree


@inline
def variance(node: Any) -> float:
    share = 1 / node.visits
    return max(node.squares * share - (node.total * share) * (node.total * share), 0.0)


@inline
def store_bound(policy: Policy, node: Any, bound: Any) -> None:
    """Work out the terms of a node's bound that do not depend on its parent."""
    share = 1 / node.visits
    base, weight = node.value, math.sqrt(share)
    if policy.select == SP_MCTS:
        base += math.sqrt(variance(node) + policy.inflation * share)
    elif policy.select == DFS_UCT:
        weight *= math.exp(-0.5 * node.log_rate)
    bound.base, bound.weight = CLOSED if bound.base == CLOSED else base, weight


@inline
def parent_factor(policy: Policy, parent: Any) -> float:
    """The constant times sqrt(2 ln N(s)). The rate is 1, and its logarithm 0, but for DFS-UCT."""
    return policy.exploration * math.sqrt(2 * (math.log(max(parent.visits, 1)) + parent.log_rate))


@inline
def upper_bound(policy: Policy, factor: float, child: Any, bound: Any) -> float:
    bonus = factor * bound.weight
    if policy.select == UCB1_TUNED:
        bonus *= math.sqrt(min(0.25, variance(child) + bonus) / 2)
    return bound.base + bonus


@routine
def best_child(tree: Tree, policy: Policy, node: int) -> int:
    """The open child with the highest bound, or -1. Closed children are forgotten on the way."""
    this = tree.nodes[node]
    children, factor = tree.slots[this.block :], parent_factor(policy, this)
    best, highest, position, size = -1, CLOSED, 0, this.children + 0
    while position < size:
        child = np.uint32(children[position])
        bound = upper_bound(policy, factor, tree.nodes[child], tree.bounds[child])
        if bound == CLOSED:
            size -= 1
            children[position] = children[size]
            continue
        if bound > highest:
            best, highest = children[position], bound
        position += 1
    this.children = size
    return best


@inline
def select(tree: Tree, policy: Policy, meter: Any) -> int:
    """The node to expand, or -1 if the descent came to a dead end, which is then closed."""
    node = ROOT
    while tree.nodes[node].waiting == 0 and tree.nodes[node].listed < 0:
        meter.work += 2 * tree.nodes[node].children + 10
        child = best_child(tree, policy, node)
        if child < 0:
            tree.bounds[node].base = CLOSED
            return -1
        node = child
    return node
