"""The tables of other libraries, and scikit-learn's X and y, as DataFrames."""

from __future__ import annotations

from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.errors import InputError
from mcts4dm.tables import limits


def is_in_memory(data: Any) -> bool:
    marks = ("to_pandas", "collect", "toarray", "__array__")
    return isinstance(data, list | tuple) or any(hasattr(type(data), mark) for mark in marks)


def as_frame(data: Any) -> pd.DataFrame:
    """A matrix's columns are x0, x1, ..., as scikit-learn names them."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "collect"):  # a lazy frame of Polars
        data = data.collect()
    if hasattr(data, "to_pandas"):
        try:
            return pd.DataFrame(data.to_pandas())
        except ImportError:  # Polars without pyarrow
            return pd.DataFrame(data.to_dict(as_series=False))
    if hasattr(data, "toarray"):
        limits.check_shape("The matrix", *data.shape)
        data = data.toarray()
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"Expected a table of rows and columns: {error}") from None
    return frame.add_prefix("x") if isinstance(frame.columns, pd.RangeIndex) else frame


def with_labels(data: Any, target: Any) -> tuple[pd.DataFrame, Any]:
    """The frame and its target. Labels that come apart, as in (X, y), become its last column."""
    if isinstance(data, tuple) and len(data) == 2:
        data, labels = data
    elif (
        is_in_memory(target) and not np.isscalar(target) and len(target) != 2
    ):  # or (column, value)
        labels, target = target, None
    else:
        return as_frame(data), target
    frame, column = as_frame(data), as_frame(labels)
    if column.shape != (len(frame), 1):
        raise InputError(
            f"y needs a label for each of the {len(frame):,} rows of X, but is {column.shape}."
        )
    name = "y" if column.columns[0] in ("x0", "") else str(column.columns[0])
    while name in frame and not frame[name].equals(column.iloc[:, 0]):
        name += "_"
    frame = frame.assign(**{name: column.iloc[:, 0].array})  # by position, as scikit-learn does
    return frame, name if target is None else target
