"""Quality measures, chosen by an integer so that one compiled search serves them all."""

import math
from typing import NamedTuple

from mcts4dm.engine.foreign import call
from mcts4dm.engine.jit import inline, kernel, routine
from mcts4dm.typing import Array

WRACC, F1, JACCARD, PRECISION, ENTROPY, GAIN, LIFT, BINOMIAL, CHI_SQUARED, CUSTOM = range(10)
WORST = -1e300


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


@routine
def _entropy(positives: float, rows: float) -> float:
    if positives <= 0 or positives >= rows:
        return 0.0
    share = positives / rows
    return -share * math.log2(share) - (1 - share) * math.log2(1 - share)


@routine
def _other_quality(goal: Goal, tp: float, support: float) -> float:
    rows, positives, measure = float(goal.rows), float(goal.positives), goal.measure
    if measure == CUSTOM:
        fp = support - tp
        value = call(goal.address, (tp, fp, positives - tp, rows - positives - fp))
        return value if math.isfinite(value) else WORST
    if support == 0:
        return 0.0
    if measure == F1:
        return 2 * tp / (support + positives)
    if measure == JACCARD:
        return tp / (support + positives - tp)
    if measure == PRECISION:
        return tp / support
    if measure == LIFT:
        return tp * rows / (support * positives)
    if measure == ENTROPY:
        return _entropy(tp, support)
    excess = tp * rows - support * positives
    if excess == 0:
        return 0.0
    if measure == BINOMIAL:
        return excess / (rows * math.sqrt(support * rows))
    # These two are symmetric. The sign keeps a search from chasing the other class.
    rest = rows - support
    if measure == GAIN:
        split = support * _entropy(tp, support) + rest * _entropy(positives - tp, rest)
        return math.copysign(_entropy(positives, rows) - split / rows, excess)
    return rows * excess * abs(excess) / (support * rest * positives * (rows - positives))


@inline
def quality(goal: Goal, tp: int, support: int) -> float:
    if goal.measure == WRACC:  # from integers, so that ties are exact
        return (tp * goal.rows - support * goal.positives) / (goal.rows * goal.rows)
    return _other_quality(goal, float(tp), float(support))


@inline
def is_result(goal: Goal, tp: int, support: int) -> bool:
    """Whether the label is more frequent in the subgroup than in the table."""
    return tp * goal.rows > support * goal.positives


@inline
def merit(goal: Goal, tp: int, support: int) -> float:
    """The quality of a frequent result, and WORST for anything else."""
    if support < goal.min_support or not is_result(goal, tp, support):
        return WORST
    return quality(goal, tp, support)


@inline
def to_reward(goal: Goal, value: float) -> float:
    return min(max((value - goal.low) / (goal.high - goal.low), 0.0), 1.0)


@inline
def optimistic_estimate(goal: Goal, tp: int) -> float:
    """No frequent refinement of a description with `tp` positives has a higher quality."""
    return quality(goal, tp, max(tp, goal.min_support)) if goal.monotone else math.inf


@kernel
def score_all(goal: Goal, tp: Array, support: Array, qualities: Array) -> None:
    for entry in range(len(tp)):
        qualities[entry] = quality(goal, tp[entry], support[entry])
