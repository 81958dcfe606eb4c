"""The meter: what a search has spent, and when its kernel must hand control back to Python.

Compiled code sees neither the clock nor Ctrl-C. So it counts what it does, and returns at limits
that Python sets anew every few milliseconds.
"""

from typing import Any

import numpy as np

from mcts4dm.compiling.jit import inline, record

# `work` is a rough count of memory operations: a clock that reads the same on every machine. Each
# charge is set so that a unit takes about a nanosecond. tests/speed/test_equal_work.py checks that.
METER = record(
    iterations=np.int64,
    evaluations=np.int64,
    work=np.int64,
    # The counts at which the kernel must return, for the budget or for a look at the clock.
    max_iterations=np.int64,
    max_evaluations=np.int64,
    max_work=np.int64,
    unaffordable=np.bool_,  # whether the next step was refused: see `can_afford`
)
UNLIMITED = 2**61  # never reached, and a count can be added to it without overflow
OFFER_WORK = 150  # of pooling a description whose counts are known
ITERATION_WORK = 10  # of ending an iteration


@inline
def is_spent(meter: Any) -> bool:
    """Return whether a search has reached its limit of iterations, evaluations or work.

    `meter` is the record of these three counts and their limits. Work is a rough count of memory
    operations.
    """
    return (
        meter.iterations >= meter.max_iterations
        or meter.evaluations >= meter.max_evaluations
        or meter.work >= meter.max_work
    )


@inline
def can_afford(meter: Any, evaluations: int) -> bool:
    """Return whether a step of so many evaluations would overshoot the budget by 5% at most.

    This is for a step that cannot be divided. A refusal is noted on the meter, and ends the run.
    `meter` is the record of what the search has spent, and of its limits.
    """
    allowed = meter.max_evaluations + meter.max_evaluations // 20
    meter.unaffordable = meter.evaluations + evaluations > allowed
    return not meter.unaffordable
