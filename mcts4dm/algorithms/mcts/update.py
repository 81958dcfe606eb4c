"""Update: carry a reward to a node and to each of its ancestors, once."""

from typing import Any

from mcts4dm.algorithms.mcts.policies import MAX_UPDATE, MEAN_UPDATE, Policy
from mcts4dm.algorithms.mcts.select import store_bound
from mcts4dm.algorithms.mcts.tree import Tree
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, routine


@inline
def absorb(policy: Policy, node: Any, best_rewards: Array, reward: float) -> None:
    """Count a visit of a node, and fold its reward into Q(s) by the update policy.

    `best_rewards` holds the node's k best rewards, descending.
    """
    node.visits += 1
    node.total += reward
    node.squares += reward * reward
    if policy.update == MAX_UPDATE:  # max-update
        node.value = max(node.value, reward)
    elif policy.update == MEAN_UPDATE:  # mean-update
        node.value = node.total / node.visits
    else:  # top-k-mean-update
        total = 0.0
        for rank in range(len(best_rewards)):
            if reward > best_rewards[rank]:
                best_rewards[rank], reward = reward, best_rewards[rank]
            total += best_rewards[rank]
        node.value = total / min(node.visits, len(best_rewards))


@routine
def update(tree: Tree, policy: Policy, node: int, reward: float, meter: Any) -> None:
    """Update: give a roll-out's reward to its node and all ancestors, and count the iteration.

    Under permutation unification (PU) several paths may lead to one ancestor. A stamp of the
    iteration keeps it from being counted twice.
    """
    meter.iterations += 1
    stamp = meter.iterations & 0x7FFFFFFF  # a node stores it in 32 bits
    tree.stack[0] = node
    size = 1
    while size:
        size -= 1
        current = tree.stack[size]
        absorb(policy, tree.nodes[current], tree.best_rewards[current], reward)
        store_bound(policy, tree.nodes[current], tree.bounds[current])
        meter.work += 20
        link = tree.nodes[current].link
        while link >= 0:
            parent = tree.links[link].parent
            tree.stack[size] = parent  # without a branch, which could not be predicted
            size += tree.nodes[parent].stamp != stamp
            tree.nodes[parent].stamp = stamp
            link = tree.links[link].next
