"""Select: descend by an upper confidence bound to a node that has something left to expand."""

import math
from typing import Any

import numpy as np

from mcts4dm.algorithms.mcts.policies import DFS_UCT, OWN_BOUND, SP_MCTS, UCB1_TUNED, Policy
from mcts4dm.algorithms.mcts.tree import CLOSED, ROOT, Tree
from mcts4dm.compiling.foreign import call
from mcts4dm.compiling.jit import inline, routine


@inline
def variance(node: Any) -> float:
    share = 1 / node.visits
    return max(node.squares * share - (node.total * share) * (node.total * share), 0.0)


@inline
def store_bound(policy: Policy, node: Any, bound: Any) -> None:
    """Work out the terms of a node's bound that do not depend on its parent."""
    share = 1 / node.visits
    fixed, weight = node.value, math.sqrt(share)
    if policy.select == SP_MCTS:
        fixed += math.sqrt(variance(node) + policy.inflation * share)
    elif policy.select == DFS_UCT:
        weight *= math.exp(-0.5 * node.log_rate)
    bound.fixed, bound.weight = CLOSED if bound.fixed == CLOSED else fixed, weight


@inline
def parent_factor(policy: Policy, parent: Any) -> float:
    """Return the part of the exploration term that depends on the parent: c * sqrt(2 ln N(s)).

    Under DFS-UCT, N(s) is multiplied by the exploration rate.
    """
    return policy.exploration * math.sqrt(2 * (math.log(max(parent.visits, 1)) + parent.log_rate))


@inline
def upper_bound(factor: float, bound: Any) -> float:
    return bound.fixed + factor * bound.weight


@inline
def tuned_upper_bound(factor: float, bound: Any, child: Any) -> float:
    bonus = factor * bound.weight
    return bound.fixed + bonus * math.sqrt(min(0.25, variance(child) + bonus) / 2)


@inline
def _statistics(node: Any) -> tuple[float, float, float, float]:
    return float(node.visits), node.value, node.total / node.visits, variance(node)


@routine
def _best_by_own_bound(tree: Tree, policy: Policy, node: int) -> int:
    this, best, highest = tree.nodes[node], -1, CLOSED
    parent = _statistics(this)
    for child in tree.slots[this.block : this.block + this.children]:
        if tree.bounds[child].fixed != CLOSED:
            score = call(policy.address, _statistics(tree.nodes[child]) + parent)
            if best < 0 or score > highest:  # NaN is the lowest bound, but closes nothing
                best, highest = child, CLOSED if math.isnan(score) else score
    return best


@inline
def best_child(tree: Tree, policy: Policy, node: int) -> int:
    """Return a node's child with the highest bound, or -1 if all are closed."""
    if policy.select == OWN_BOUND:
        return _best_by_own_bound(tree, policy, node)
    this = tree.nodes[node]
    children = tree.slots[this.block : this.block + this.children]
    factor, best, highest, closed = parent_factor(policy, this), -1, CLOSED, 0
    for child in children:
        bound = tree.bounds[np.uint32(child)]
        score = upper_bound(factor, bound)
        closed += score == CLOSED
        if score > highest:  # UCB1-Tuned is never higher, so most children are spared its root
            if policy.select == UCB1_TUNED:
                score = tuned_upper_bound(factor, bound, tree.nodes[child])
            if score > highest:
                best, highest = child, score
    if closed:  # forget them
        this.children = 0
        for child in children:
            children[this.children] = child
            this.children += tree.bounds[child].fixed != CLOSED
    return best


@inline
def select(tree: Tree, policy: Policy, meter: Any) -> int:
    """Return the node to expand, or -1 if the descent came to a dead end, which is then closed."""
    node = ROOT
    while tree.nodes[node].waiting == 0 and tree.nodes[node].listed < 0:
        meter.work += 2 * tree.nodes[node].children + 10
        child = best_child(tree, policy, node)
        if child < 0:
            tree.bounds[node].fixed = CLOSED
            return -1
        node = child
    return node
