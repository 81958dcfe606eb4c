"""The reward and memory policies: what a roll-out earns, and which of its patterns are pooled.

A roll-out's path is never stored whole. `visit` keeps the few patterns that the policies can need,
and `conclude` turns them into a reward.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.policies import (
    ALL_MEMORY,
    MAX_REWARD,
    MEAN_REWARD,
    TERMINAL_REWARD,
    TOP_K_REWARD,
    Policy,
    evaluates_whole_path,
)
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.pool_arrays import PoolArrays, add
from mcts4dm.engine.quality import WORST, Goal, optimistic_estimate, quality, to_reward
from mcts4dm.engine.rng import below

_TOTALS = record(length=np.int64, kept=np.int64, rewards=np.float64)


@by_pointer
class Path(NamedTuple):
    """What the reward and memory policies keep of the patterns that one roll-out has visited.

    Attributes:
        totals: One record: the numbers of patterns visited and kept, and the sum of their rewards.
        patterns: (k,) Quality and counts of the k best patterns, best first. Under terminal-reward
            and random-reward it holds only the pattern to evaluate.
        descriptions: (k, width) The packed description of each kept pattern.
    """

    totals: Array
    patterns: Array
    descriptions: Array


def new_path(policy: Policy, width: int, stat_type: type) -> Path:
    """Allocate the record of the best patterns that one roll-out visits.

    It holds as many as the reward policy averages or the memory policy saves, whichever is more.
    `width` is the most conditions in a description, and `stat_type` the NumPy type of a pattern's
    target statistic, such as its number of positives.
    """
    size = max(policy.reward_k, policy.memory_k)
    pattern = record(quality=np.float64, target_stat=stat_type, support=np.int64)
    return Path(
        totals=np.zeros(1, _TOTALS),
        patterns=np.zeros(size, pattern),
        descriptions=blank(size, width),
    )


@inline
def _score(goal: Goal, target_stat: int, support: int) -> float:
    """Return a pattern's quality, or the lowest value, WORST, if it is below minimum support.

    `target_stat` is its number of positives, or the like statistic of another kind of target.
    """
    return quality(goal, target_stat, support) if support >= goal.min_support else WORST


@routine
def keep(path: Path, description: Array, value: float, target_stat: int, support: int) -> None:
    """Insert a pattern of quality `value` among a roll-out's best, dropping the worst if full."""
    totals = path.totals[0]
    totals.kept = min(totals.kept + 1, len(path.patterns))
    rank = totals.kept - 1
    while rank > 0 and path.patterns[rank - 1].quality < value:
        path.patterns[rank] = path.patterns[rank - 1]
        copy(path.descriptions[rank - 1], path.descriptions[rank])
        rank -= 1
    pattern = path.patterns[rank]
    pattern.quality, pattern.target_stat, pattern.support = value, target_stat, support
    copy(description, path.descriptions[rank])


@inline
def visit(
    path: Path,
    policy: Policy,
    goal: Goal,
    store: PoolArrays,
    rng: Array,
    description: Array,
    target_stat: int,
    support: int,
) -> int:
    """Record in `path` a pattern that a roll-out has reached, as far as its reward needs it.

    Under the all-memory policy, the pattern may also join the patterns found, in `store`. Returns 1
    if its quality was computed, and 0 if the reward policy scores only one pattern at the end.
    """
    totals = path.totals[0]
    totals.length += 1
    if not evaluates_whole_path(policy):
        # terminal-reward keeps the latest pattern. random-reward takes the nth with chance 1/n,
        # which leaves each pattern equally likely.
        if policy.reward == TERMINAL_REWARD or below(rng, totals.length) == 0:
            totals.kept = 0
            keep(path, description, WORST, target_stat, support)
        return 0
    value = _score(goal, target_stat, support)
    if policy.reward == MEAN_REWARD:
        totals.rewards += to_reward(goal, value)
    if totals.kept < len(path.patterns) or value > path.patterns[len(path.patterns) - 1].quality:
        keep(path, description, value, target_stat, support)
    # all-memory. Under top-k-mean-reward only the k best count as evaluated: see `conclude`.
    if policy.memory == ALL_MEMORY and policy.reward != TOP_K_REWARD and value > WORST:
        add(store, description, target_stat, support)
    return 1


@inline
def needs_only_the_best(policy: Policy) -> bool:
    """Return whether only a roll-out's k best patterns affect its reward and what it saves."""
    return policy.reward == TOP_K_REWARD or (
        policy.reward == MAX_REWARD and policy.memory != ALL_MEMORY
    )


@inline
def is_settled(path: Path, policy: Policy, goal: Goal, target_stat: int) -> bool:
    """Return whether a roll-out can stop, as going on would change no reward or saved pattern.

    That is so if only its k best patterns count, and the current pattern's optimistic estimate
    cannot beat the kth best in `path`. `target_stat` is the current pattern's target statistic,
    such as its number of positives.
    """
    last = len(path.patterns) - 1
    return (
        needs_only_the_best(policy)
        and path.totals[0].kept > last
        and optimistic_estimate(goal, target_stat) <= path.patterns[last].quality
    )


@inline
def conclude(path: Path, policy: Policy, goal: Goal, store: PoolArrays, meter: Any) -> float:
    """End a roll-out, and return its reward, between 0 and 1, from the patterns kept in `path`.

    Those that the memory policy saves are added to the patterns found, in `store`. Then `path` is
    cleared for the next roll-out.
    """
    totals, first = path.totals[0], path.patterns[0]
    if not evaluates_whole_path(policy):
        first.quality = _score(goal, first.target_stat, first.support)
        meter.evaluations += 1

    # top-k-mean-reward. With k = 1 it is max-reward, terminal-reward or random-reward.
    averaged = min(totals.kept, policy.reward_k)
    reward = 0.0
    for pattern in path.patterns[:averaged]:
        reward += to_reward(goal, pattern.quality) / averaged
    if policy.reward == MEAN_REWARD:  # mean-reward
        reward = totals.rewards / totals.length

    evaluated = averaged if policy.reward == TOP_K_REWARD else totals.kept
    # all-memory pools what was evaluated, and top-k-memory the best k of it. no-memory has k = 0.
    remembered = evaluated if policy.memory == ALL_MEMORY else min(evaluated, policy.memory_k)
    for rank in range(remembered):
        pattern = path.patterns[rank]
        if pattern.quality > WORST:
            add(store, path.descriptions[rank], pattern.target_stat, pattern.support)
    totals.length, totals.kept, totals.rewards = 0, 0, 0.0
    return reward
