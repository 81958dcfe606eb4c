"""The tables of other libraries, as DataFrames."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.errors import InputError


def as_frame(data: Any) -> pd.DataFrame:
    """Return any table in memory as a DataFrame. A matrix's columns are named x0, x1, and so on."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(type(data), "compute"):
        raise InputError("This is a Dask collection. Load it into memory first, with .compute().")
    if hasattr(type(data), "collect"):  # a lazy frame of Polars
        data = data.collect()
    if hasattr(type(data), "to_pandas"):
        return pd.DataFrame(data.to_pandas())
    if hasattr(type(data), "tocsc"):
        matrix = data.tocsc()
        columns = (matrix[:, [place]] for place in range(matrix.shape[1]))
        data = dict(enumerate(map(pd.arrays.SparseArray.from_spmatrix, columns)))
        return pd.DataFrame(data).add_prefix("x")
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"Expected a table of rows and columns: {error}") from None
    return frame.add_prefix("x") if isinstance(frame.columns, pd.RangeIndex) else frame


def as_rows(data: Any, needed: Collection[str]) -> pd.DataFrame:
    """Return a table, or a single row, as a DataFrame.

    `needed` names the columns that the caller will look for. They tell a row from a column.
    """
    if isinstance(data, pd.Series) and {str(name).strip() for name in data.index} & set(needed):
        return pd.DataFrame([data.to_dict()], index=[0 if data.name is None else data.name])
    data = data._asdict() if hasattr(type(data), "_asdict") else data
    if isinstance(data, Mapping):
        return as_frame(data if any(map(np.ndim, data.values())) else [data])
    is_flat = isinstance(data, np.ndarray | list | tuple) and len(data) and np.isscalar(data[0])
    return as_frame([data] if is_flat and set(needed) - {"x0"} else data)
