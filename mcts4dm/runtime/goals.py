"""The range that scales a user's measure to rewards."""

from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import WORST, Goal, excesses, qualities
from mcts4dm.errors import InputError
from mcts4dm.measures import Measure, measure_name


def with_range(
    goal: Goal, measure: Measure, tp: Array, support: Array, strict: bool = True
) -> Goal:
    is_result = excesses(goal, tp, support) > 0
    tp, support = tp[is_result], support[is_result]
    values = qualities(goal, tp, support)
    if strict and values.min() == WORST:
        raise InputError(
            f"The measure {measure_name(measure)!r} is not finite at tp={tp[values.argmin()]}, "
            f"fp={(support - tp)[values.argmin()]}. Smooth its denominator, as by adding 1."
        )
    finite = values[values > WORST]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    return goal._replace(low=low, high=high if high > low else low + 1)
