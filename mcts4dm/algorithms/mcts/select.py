"""Select: descend by an upper confidence bound to a node that has something left to expand.

For a child s' of s, with value Q, N visits, variance V, and E = sqrt(2 ln N(s) / N(s')):

    UCB1        Q + E
    UCT         Q + 2 Cp E
    UCB1-Tuned  Q + E sqrt(min(1/4, V + E) / 2)
    SP-MCTS     Q + C E + sqrt(V + D / N(s'))
    DFS-UCT     UCT, with each N multiplied by its node's exploration rate

A descent compares all children of each node, so it should do little for each. All but UCB1-Tuned
can be written as `fixed + factor * weight`, where only the factor depends on the parent. Update
stores the other two terms with the child.
"""

import math
from typing import Any

import numpy as np

from mcts4dm.algorithms.mcts.policies import DFS_UCT, SP_MCTS, UCB1_TUNED, USER_BOUND, Policy
from mcts4dm.algorithms.mcts.tree import CLOSED, ROOT, Tree
from mcts4dm.compiling.foreign import call
from mcts4dm.compiling.jit import inline, routine


@inline
def variance(node: Any) -> float:
    """Return the variance of the rewards that a node has received."""
    share = 1 / node.visits
    return max(node.squares * share - (node.total * share) * (node.total * share), 0.0)


@inline
def store_bound(policy: Policy, node: Any, bound: Any) -> None:
    """Store in `bound` the terms of a node's upper confidence bound that its parent does not
    affect.

    SP-MCTS adds its variance term here, and DFS-UCT its exploration rate.
    """
    share = 1 / node.visits
    fixed = node.value
    weight = math.sqrt(share)
    if policy.select == SP_MCTS:
        fixed += math.sqrt(variance(node) + policy.inflation * share)
    elif policy.select == DFS_UCT:
        weight *= math.exp(-0.5 * node.log_rate)
    bound.fixed = CLOSED if bound.fixed == CLOSED else fixed
    bound.weight = weight


@inline
def parent_factor(policy: Policy, parent: Any) -> float:
    """Return the part of the exploration term that depends on the parent: c * sqrt(2 ln N(s)).

    Under DFS-UCT, N(s) is multiplied by the exploration rate.
    """
    return policy.exploration * math.sqrt(2 * (math.log(max(parent.visits, 1)) + parent.log_rate))


@inline
def upper_bound(factor: float, bound: Any) -> float:
    """Return a child's UCB1, UCT, SP-MCTS or DFS-UCT, given its parent's exploration factor."""
    return bound.fixed + factor * bound.weight


@inline
def tuned_upper_bound(factor: float, bound: Any, child: Any) -> float:
    """Return a child's UCB1-Tuned, which scales exploration by the variance of its rewards.

    The cap of 1/4 is the highest variance that rewards between 0 and 1 can have.
    """
    bonus = factor * bound.weight
    return bound.fixed + bonus * math.sqrt(min(0.25, variance(child) + bonus) / 2)


@inline
def _statistics(node: Any) -> tuple[float, float, float, float]:
    """Return a node's visits, its Q(s), and the mean and variance of its rewards."""
    return float(node.visits), node.value, node.total / node.visits, variance(node)


@routine
def _best_by_user_bound(tree: Tree, policy: Policy, node: int) -> int:
    """Return the child of `node` that the user's replacement for the UCB formula rates highest.

    Returns -1 if all children are fully explored.
    """
    this = tree.nodes[node]
    best, highest = -1, CLOSED
    parent = _statistics(this)
    for child in tree.slots[this.block : this.block + this.children]:
        if tree.bounds[child].fixed != CLOSED:
            score = call(policy.address, _statistics(tree.nodes[child]) + parent)
            if best < 0 or score > highest:  # NaN is the lowest bound, but closes nothing
                best, highest = child, CLOSED if math.isnan(score) else score
    return best


@inline
def best_child(tree: Tree, policy: Policy, node: int) -> int:
    """Return the child with the highest upper confidence bound, or -1 if all are fully explored."""
    if policy.select == USER_BOUND:
        return _best_by_user_bound(tree, policy, node)
    this = tree.nodes[node]
    children = tree.slots[this.block : this.block + this.children]
    factor = parent_factor(policy, this)
    best, highest = -1, CLOSED
    closed = 0
    for child in children:
        bound = tree.bounds[np.uint32(child)]
        score = upper_bound(factor, bound)
        closed += score == CLOSED
        if score > highest:  # UCB1-Tuned is never higher, so most children are spared its root
            if policy.select == UCB1_TUNED:
                score = tuned_upper_bound(factor, bound, tree.nodes[child])
            if score > highest:
                best, highest = child, score
    if closed:  # drop the closed children from the list, so that no later descent reads them
        this.children = 0
        for child in children:
            children[this.children] = child
            this.children += tree.bounds[child].fixed != CLOSED
    return best


@inline
def select(tree: Tree, policy: Policy, meter: Any) -> int:
    """Do the Select step of MCTS: descend from the root by the highest upper confidence bounds.

    Returns the first node that may still have untried children. If the descent ends at a node with
    nothing left to explore, marks that node as fully explored and returns -1.
    """
    node = ROOT
    while tree.nodes[node].waiting == 0 and tree.nodes[node].listed < 0:
        meter.work += 2 * tree.nodes[node].children + 10
        child = best_child(tree, policy, node)
        if child < 0:
            tree.bounds[node].fixed = CLOSED
            return -1
        node = child
    return node
