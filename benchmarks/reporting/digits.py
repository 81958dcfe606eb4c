"""How many digits a table shows."""

import math
import re
from collections.abc import Callable

import pandas as pd

from benchmarks.scoring.catalogue import METRICS, Metric

Format = Callable[[float], str]
_MOST_DIGITS = 8


def common_format(
    values: pd.Series, metric: str, intervals: pd.Series | None = None, digits: int | None = None
) -> Format:
    """Return a function that writes all these values with the same decimals.

    Unless `digits` gives those, the largest value gets the metric's usual digits and the smallest
    at least two, but the typical interval no more than two. Values that lie too far apart for
    that get an exponent.
    """
    form = METRICS[metric].form if metric in METRICS else Metric.form
    sizes = values.abs()[values.abs().between(0, math.inf, inclusive="neither")]
    decimals, high = int(form[1:-1]) if form.endswith("f") else 0, 0
    if len(sizes) and not form.endswith("f"):
        low, high = (math.floor(math.log10(each)) for each in (sizes.min(), sizes.max()))
        decimals = max((3 if form == "d" else int(form[-2])) - 1 - high, 1 - low, 0)
    if intervals is not None and (typical := intervals[intervals > 0].median()) > 0:
        decimals = min(decimals, max(1 - math.floor(math.log10(typical)), 0))
    is_plain = digits is not None or max(high, 0) + decimals < _MOST_DIGITS
    form = f"z,.{decimals if digits is None else digits}f" if is_plain else ".2e"
    return lambda value: "-" if pd.isna(value) else re.sub(r"e\+?(-?)0?", r"e\1", f"{value:{form}}")
