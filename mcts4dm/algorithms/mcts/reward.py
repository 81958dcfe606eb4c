"""The reward of a roll-out's path, and which of its patterns are remembered."""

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
    """What the policies keep of a roll-out: its best patterns, or the one to evaluate."""

    totals: Array  # one record
    patterns: Array  # best first
    descriptions: Array


def new_path(policy: Policy, width: int, stat_type: type) -> Path:
    size = max(policy.reward_k, policy.memory_k)
    pattern = record(quality=np.float64, target_stat=stat_type, support=np.int64)
    return Path(np.zeros(1, _TOTALS), np.zeros(size, pattern), blank(size, width))


@inline
def _score(goal: Goal, target_stat: int, support: int) -> float:
    """Return the quality of a visited pattern. An infrequent one earns nothing."""
    return quality(goal, target_stat, support) if support >= goal.min_support else WORST


@routine
def keep(path: Path, description: Array, value: float, target_stat: int, support: int) -> None:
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
    """Add a pattern to the path. Returns the evaluations spent."""
    totals = path.totals[0]
    totals.length += 1
    if not evaluates_whole_path(policy):
        # Replacing the nth with chance 1/n leaves each pattern equally likely.
        if policy.reward == TERMINAL_REWARD or below(rng, totals.length) == 0:
            totals.kept = 0
            keep(path, description, WORST, target_stat, support)
        return 0
    value = _score(goal, target_stat, support)
    if policy.reward == MEAN_REWARD:
        totals.rewards += to_reward(goal, value)
    if totals.kept < len(path.patterns) or value > path.patterns[len(path.patterns) - 1].quality:
        keep(path, description, value, target_stat, support)
    if policy.memory == ALL_MEMORY and policy.reward != TOP_K_REWARD and value > WORST:
        add(store, description, target_stat, support)
    return 1


@inline
def needs_only_the_best(policy: Policy) -> bool:
    return policy.reward == TOP_K_REWARD or (
        policy.reward == MAX_REWARD and policy.memory != ALL_MEMORY
    )


@inline
def is_settled(path: Path, policy: Policy, goal: Goal, target_stat: int) -> bool:
    """Whether no refinement of a pattern with `target_stat` positives can change the reward or the memory.

    Ending the roll-out there gives the same answer sooner.
    """
    last = len(path.patterns) - 1
    return (
        needs_only_the_best(policy)
        and path.totals[0].kept > last
        and optimistic_estimate(goal, target_stat) <= path.patterns[last].quality
    )


@inline
def conclude(path: Path, policy: Policy, goal: Goal, store: PoolArrays, meter: Any) -> float:
    """Remember what the memory policy keeps, forget the path, and return its reward."""
    totals, first = path.totals[0], path.patterns[0]
    if not evaluates_whole_path(policy):
        first.quality = _score(goal, first.target_stat, first.support)
        meter.evaluations += 1

    averaged = min(totals.kept, policy.reward_k)
    reward = 0.0
    for pattern in path.patterns[:averaged]:
        reward += to_reward(goal, pattern.quality) / averaged
    if policy.reward == MEAN_REWARD:
        reward = totals.rewards / totals.length

    evaluated = averaged if policy.reward == TOP_K_REWARD else totals.kept
    for rank in range(
        evaluated if policy.memory == ALL_MEMORY else min(evaluated, policy.memory_k)
    ):
        pattern = path.patterns[rank]
        if pattern.quality > WORST:
            add(store, path.descriptions[rank], pattern.target_stat, pattern.support)
    totals.length, totals.kept, totals.rewards = 0, 0, 0.0
    return reward
