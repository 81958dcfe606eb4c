"""What a description's `target_stat` is, and the only code that knows how it is held.

Without weights it is a number of positives. With them it is a pair of *sums*, held as a complex
number so that kernels add and subtract both kinds alike. The first sums the rows' leads over the
mean. The second is what the measure needs beside: the positive leads for impact, their squares for
the z-score, and all squares for a user's measure. A count reads as (count, 0). Under a scorer (see
scorer.py) the pair is the quality itself and the support.

From Python, these functions take arrays too.
"""

from typing import Any

import numpy as np

from mcts4dm.compiling.jit import inline

Sums = np.complex128


@inline
def sums(first: Any, second: Any) -> Any:
    return first + 1j * second


@inline
def first_sum(target_stat: Any) -> Any:
    return target_stat.real


@inline
def second_sum(target_stat: Any) -> Any:
    return target_stat.imag
