"""What a search has spent, and when a kernel must hand control back to Python."""

from typing import Any

import numpy as np

from mcts4dm.compiling.jit import inline, record

# `work` is a rough count of memory operations: a clock that reads the same on every machine. Each
# charge is set so that a unit takes about a nanosecond. tests/speed/test_equal_work.py checks that.
METER = record(
    iterations=np.int64,
    evaluations=np.int64,
    work=np.int64,
    max_iterations=np.int64,
    max_evaluations=np.int64,
    max_work=np.int64,
    unaffordable=np.bool_,
)
UNLIMITED = 2**61
OFFER_WORK, ITERATION_WORK = 150, 10  # to pool a description whose counts are known; to end a step


@inline
def is_spent(meter: Any) -> bool:
    """Return whether the budget, or the work for this slice, is used up."""
    return (
        meter.iterations >= meter.max_iterations
        or meter.evaluations >= meter.max_evaluations
        or meter.work >= meter.max_work
    )


@inline
def can_afford(meter: Any, evaluations: int) -> bool:
    """Return whether an indivisible step overshoots the budget by 5% at most.

    If not, the run ends.
    """
    allowed = meter.max_evaluations + meter.max_evaluations // 20
    meter.unaffordable = meter.evaluations + evaluations > allowed
    return not meter.unaffordable
