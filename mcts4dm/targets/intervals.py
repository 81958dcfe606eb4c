"""95% intervals."""

from typing import Any

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.question import Z_95, Estimate


def wilson(share: Any, size: Any) -> tuple[Any, Any]:
    centre = share + Z_95**2 / (2 * size)
    half = Z_95 * np.sqrt(share * (1 - share) / size + (Z_95 / (2 * size)) ** 2)
    return (centre - half) / (1 + Z_95**2 / size), (centre + half) / (1 + Z_95**2 / size)


def student(value: float, variance: float, freedom: float) -> Estimate:
    half = scipy.special.stdtrit(max(freedom, 1), 0.975) * np.sqrt(variance)
    return Estimate(float(value), float(value - half), float(value + half))
