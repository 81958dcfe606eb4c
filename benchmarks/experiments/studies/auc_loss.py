"""For the study `weightings`: by how much a model's AUC falls within a subgroup."""

from typing import Any

import numpy as np


def auc(target: Any) -> float:
    """Return the AUC of the score in the second column, for the class that the first is above 0."""
    is_positive = target[np.argsort(target[:, 1], kind="stable"), 0] > 0
    pairs = is_positive.sum() * (~is_positive).sum()
    return float(np.cumsum(~is_positive)[is_positive].sum() / pairs) if pairs else np.nan


def measure(inside: Any, target: Any, alpha: float = 0.5) -> float:
    """Return the table's AUC less the subgroup's, times its coverage to the power of alpha."""
    loss = auc(target) - auc(target[inside])
    return -np.inf if np.isnan(loss) else float(inside.mean() ** alpha * loss)
