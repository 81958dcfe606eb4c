"""Tables in memory, and scikit-learn's X and y."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.cells.frames import as_frame
from mcts4dm.errors import InputError
from mcts4dm.reading import limits


def is_in_memory(data: Any) -> bool:
    """Whether `data` is a list, a tuple, an array or some library's table, and not a path."""
    methods = ("to_pandas", "collect", "compute", "toarray", "__array__")
    return isinstance(data, list | tuple) or any(hasattr(type(data), method) for method in methods)


def are_values(given: Any) -> bool:
    """Return whether an argument is a column itself, and not a name or a pair (column, value)."""
    is_sparse = hasattr(type(given), "toarray")
    return is_in_memory(given) and not np.isscalar(given) and (is_sparse or len(given) != 2)


def with_column(frame: pd.DataFrame, values: Any, role: str) -> tuple[pd.DataFrame, str]:
    """Return the frame with the values as its last column, and that column's name."""
    column = as_frame(values)
    if column.shape != (len(frame), 1):
        advice = ""
        if role == "y" and column.shape[1] > 1:
            advice = " For several, put them in the table and name them with targets=."
        raise InputError(
            f"{role} needs a label for each of the {len(frame):,} rows of X, but is {column.shape}."
            + advice
        )
    name, cells = _name_of(column, role), column.iloc[:, 0]
    taken = {str(label).strip(): label for label in frame}
    while name in taken and not frame[taken[name]].equals(cells):
        name += "_"
    frame = frame.drop(columns=[taken[name]] if name in taken else [])
    return frame.assign(**{name: cells.array}), name  # by position, as scikit-learn does


def _name_of(column: pd.DataFrame, role: str) -> str:
    """Return the name of a frame's only column, or `role`, such as "y", if it has no real name."""
    return role if column.columns[0] in ("x0", "", 0) else str(column.columns[0])


def with_labels(data: Any, target: Any) -> tuple[pd.DataFrame, Any]:
    """Return the data as a frame, and the target to look for in it.

    Labels that are given apart, as in (X, y), become the frame's last column.
    """
    if hasattr(type(data), "toarray"):
        limits.check_shape("The matrix", *data.shape)
    if isinstance(data, tuple) and len(data) == 2:
        data, labels = data
    elif are_values(target):
        labels, target = target, None
    else:
        return as_frame(data), target
    frame, name = with_column(as_frame(data), labels, "y")
    given = _name_of(as_frame(labels), "y")
    if isinstance(target, tuple | list) and target[0] in ("y", given):
        return frame, (name, *target[1:])
    if isinstance(target, str):  # y means the labels, whatever X calls so
        target = re.sub(rf"^\s*(y|{re.escape(given)})\s*(?=[=<>]|$)", lambda _: name, target)
    return frame, name if target is None else target


def is_in_other_order(table: Any, column: Any) -> bool:
    """Whether a pandas column has the index of a pandas table, but in another order."""
    first, second = (getattr(data, "index", None) for data in (table, column))
    if not (isinstance(first, pd.Index) and isinstance(second, pd.Index)) or first.equals(second):
        return False
    return len(first) == len(second) and first.is_unique and bool(first.isin(second).all())
