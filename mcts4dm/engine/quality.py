"""Quality measures, chosen by an integer so that one compiled search serves them all."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.foreign import call
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.sums import Sums, first_sum, second_sum

WRACC, F1, JACCARD, PRECISION, ENTROPY, GAIN, LIFT, BINOMIAL, CHI_SQUARED, CUSTOM = range(10)
Z_SCORE, CUSTOM_OF_SUMS = 10, 11  # of a numeric target, whose impact is WRACC
BY_SCORER = 12  # a scorer has worked the quality out already
WORST = -1e300


@by_pointer
class Goal(NamedTuple):
    """What a search optimises, and under which constraint."""

    measure: int
    address: int  # of the compiled function, for CUSTOM
    rows: int
    positives: int
    min_support: int
    low: float  # the quality whose reward is 0
    high: float  # the quality whose reward is 1
    monotone: bool  # never falls with tp, never rises with fp
    per_stat: int  # a subgroup's excess over the table is tp * per_stat - support * per_row
    per_row: int
    unit: float  # the excess whose quality is 1: of WRAcc, or of a z-score on one row
    peak: float  # the mean excess of a positive row
    mean: float = 0.0  # these turn a weighted tp back into the target's values
    scale: float = 0.0  # 0 without weights
    second_scale: float = 0.0
    value_sets: bool = False  # whether a condition may hold a set of nominal values
    least_excess: int = 0  # a result's excess is above this


@inline
def is_weighted(goal: Goal) -> bool:
    """Whether a description's `target_stat` is a pair of sums, and not a count of positives."""
    return goal.scale != 0


@routine
def _entropy(positives: float, rows: float) -> float:
    if positives <= 0 or positives >= rows:
        return 0.0
    share = positives / rows
    return -share * math.log2(share) - (1 - share) * math.log2(1 - share)


@routine
def _other_quality(goal: Goal, target_stat: float, support: float) -> float:
    rows, positives, measure = float(goal.rows), float(goal.positives), goal.measure
    if measure == CUSTOM:
        fp = support - target_stat
        value = call(
            goal.address, (target_stat, fp, positives - target_stat, rows - positives - fp)
        )
        return value if math.isfinite(value) else WORST
    if support == 0:
        return 0.0
    if measure == F1:
        return 2 * target_stat / (support + positives)
    if measure == JACCARD:
        return target_stat / (support + positives - target_stat)
    if measure == PRECISION:
        return target_stat / support
    if measure == LIFT:
        return target_stat * rows / (support * positives)
    if measure == ENTROPY:
        return _entropy(target_stat, support)
    surplus = target_stat * rows - support * positives
    if surplus == 0:
        return 0.0
    if measure == BINOMIAL:
        return surplus / (rows * math.sqrt(support * rows))
    # These two are symmetric. The sign keeps a search from chasing the other class.
    rest = rows - support
    if measure == GAIN:
        split = support * _entropy(target_stat, support) + rest * _entropy(
            positives - target_stat, rest
        )
        return math.copysign(_entropy(positives, rows) - split / rows, surplus)
    return rows * surplus * abs(surplus) / (support * rest * positives * (rows - positives))


@routine
def _quality_of_sums(goal: Goal, leads: float, second: float, support: float) -> float:
    if goal.measure == BY_SCORER:
        return leads
    if support == 0:
        return 0.0
    if goal.measure == Z_SCORE:
        return leads / (goal.unit * math.sqrt(support))
    centred = leads / goal.scale
    squares = second / (goal.second_scale * goal.scale**2) + goal.mean * (
        2 * centred + support * goal.mean
    )
    value = call(goal.address, (support, centred + support * goal.mean, squares))
    return value if math.isfinite(value) else WORST


@inline
def excess(goal: Goal, target_stat: Any, support: Any) -> Any:
    """Return how far a subgroup's tp is above what the table's mean would give, in whole units.

    Ties are therefore exact. From Python, this takes arrays too.
    """
    return first_sum(target_stat) * goal.per_stat - support * goal.per_row


@inline
def quality(goal: Goal, target_stat: int, support: int) -> float:
    """Return the quality of a description with these counts."""
    if goal.measure == WRACC:
        return excess(goal, target_stat, support) / goal.unit
    if goal.measure >= Z_SCORE:
        return _quality_of_sums(
            goal, float(first_sum(target_stat)), float(second_sum(target_stat)), float(support)
        )
    return _other_quality(goal, float(first_sum(target_stat)), float(support))


@inline
def is_result(goal: Goal, target_stat: int, support: int) -> bool:
    """Return whether a subgroup's mean score is above the table's, or a scorer accepts it.

    From Python, this takes arrays too, if `target_stat` holds sums.
    """
    return excess(goal, target_stat, support) > goal.least_excess


@inline
def positive_mass(goal: Goal, target_stat: int) -> float:
    """Return a subgroup's positives, or with weights its second sum.

    It is 0 without a positive row, and the optimistic estimate rises with it.
    """
    return float(second_sum(target_stat)) if is_weighted(goal) else float(first_sum(target_stat))


@inline
def result_quality(goal: Goal, target_stat: int, support: int) -> float:
    """Return the quality of a frequent result, or WORST for anything else."""
    if support < goal.min_support or not is_result(goal, target_stat, support):
        return WORST
    return quality(goal, target_stat, support)


@inline
def to_reward(goal: Goal, value: float) -> float:
    """Scale a quality to the range from 0 to 1."""
    return min(max((value - goal.low) / (goal.high - goal.low), 0.0), 1.0)


@inline
def optimistic_estimate(goal: Goal, target_stat: int) -> float:
    """Return a quality that no frequent refinement of a description with this tp can pass."""
    if not goal.monotone:
        return math.inf
    if is_weighted(goal):  # for the z-score, by the inequality of Cauchy and Schwarz
        second = second_sum(target_stat) / goal.second_scale
        return (second if goal.measure == WRACC else math.sqrt(second) * (1 + 1e-12)) / goal.unit
    return quality(goal, target_stat, max(int(first_sum(target_stat)), goal.min_support))


@kernel
def score_all(
    goal: Goal, target_stat: Array, support: Array, of_results: bool, qualities: Array
) -> None:
    for entry in range(len(target_stat)):
        is_scored = not of_results or is_result(goal, target_stat[entry], support[entry])
        qualities[entry] = quality(goal, target_stat[entry], support[entry]) if is_scored else WORST


def qualities(goal: Goal, target_stat: Array, support: Array, of_results: bool = False) -> Array:
    """Return the quality for each tp and support. With `of_results`, any other gets WORST."""
    values, kind = np.empty(len(target_stat)), Sums if is_weighted(goal) else np.int32
    score_all(
        goal, np.asarray(target_stat, kind), np.asarray(support, np.int32), of_results, values
    )
    return values


def excesses(goal: Goal, target_stat: Array, support: Array) -> Array:
    """Return the `excess` for each tp and support in two arrays. That of a result is above 0."""
    return excess(goal, first_sum(target_stat).astype(np.int64), support.astype(np.int64))


def are_results(goal: Goal, target_stat: Array, support: Array) -> Array:
    """Return `is_result` for each tp and support in two arrays."""
    if goal.measure == BY_SCORER:
        with np.errstate(over="ignore"):
            return np.asarray(is_result(goal, target_stat, support))  # type: ignore[arg-type]
    return excesses(goal, target_stat, support) > 0


def means(goal: Goal, target_stat: Array, support: Array) -> Array:
    """Return the mean target for each tp and support in two arrays."""
    with np.errstate(invalid="ignore"):
        return goal.mean + first_sum(target_stat) / (goal.scale or 1) / support
