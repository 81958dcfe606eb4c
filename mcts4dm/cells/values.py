"""The distinct values of a pandas column, as plain Python objects that keep their types apart."""

from __future__ import annotations

import datetime
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.ordered import Clock, Level, write_duration

_SPACES = dict.fromkeys([0xA0, 0x2007, 0x2009, 0x202F], " ")
_SPACES |= dict.fromkeys([0x200B, 0x2060, 0xFEFF], "")  # which have no width
_LONG = 20_000  # rows, by which a column of floats shows whether most of its values are distinct


def identity(value: Any) -> tuple[bool, Any]:
    """Return a dict key for a value, such that True and 1 get different keys.

    Python itself treats the two as one key. A duration gets the same key as its text, such as 34d.
    """
    if isinstance(value, datetime.timedelta):
        value = write_duration(value)
    return isinstance(value, bool | np.bool_), value


def as_python(values: Array) -> list[Any]:
    """Return an array's values as Python objects, with dates and durations as those of pandas."""
    return list(pd.Index(values)) if values.dtype.kind in "Mm" else values.tolist()


def normal(text: str) -> str:
    """Return text in Unicode's composed form (NFC), with special spaces made plain or removed."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_SPACES)


def widen(values: Array) -> Array:
    """Return floats of 16 or 32 bits in 64, by their shortest decimals: 0.7, not 0.699999988."""
    wide = values.astype(float)
    if values.itemsize >= 8:
        return wide
    pending = np.flatnonzero(np.isfinite(wide) & (wide != wide.round()))
    whole_digits = np.floor(np.log10(np.abs(wide[pending]))) + 1
    for digits in range(np.finfo(values.dtype).precision, 10):
        scale = 10.0 ** (digits - whole_digits)
        short = np.round(wide[pending] * scale) / scale
        fits = short.astype(values.dtype) == values[pending]
        wide[pending[fits]] = short[fits]
        pending, whole_digits = pending[~fits], whole_digits[~fits]
    return wide


def is_ordered(values: Array) -> bool:
    """Whether the values have an order: numbers, dates, durations, times or ordered categories."""
    if values.dtype != object:
        return values.dtype.kind in "iufMm"
    return set(map(type, values)) in ({Clock}, {Level})


def objects(items: list[Any]) -> Array:
    """Return a flat array of objects, without numpy's conversion of the items."""
    array = np.empty(len(items), object)
    array[:] = items
    return array


def distinct(column: pd.Series) -> tuple[Array, Array]:
    """Return the values in no set order, and each row's position among them, or -1.

    They are distinct, except in a long column of floats that hardly repeat.
    Times with a zone become UTC, and periods their start.
    """
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if hasattr(getattr(column.dtype, "pyarrow_dtype", None), "storage_type"):  # as for periods
        column = pd.Series(column.array.__arrow_array__().to_pandas())
    if column.dtype.kind == "S" or "binary" in str(column.dtype):
        column = column.astype(object)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        values = narrow(list(map(_plain, column.cat.categories)))
        if not (is_ordered(values) and (values[:-1] < values[1:]).all()):
            scale = {normal(str(label)): place for place, label in enumerate(column.cat.categories)}
            values = objects([Level(normal(str(label)), scale) for label in column.cat.categories])
        return values, column.cat.codes.to_numpy().astype(np.int32)
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        seen: dict[tuple[bool, Any], int] = {}
        cells = map(_plain, column.to_numpy())
        codes = [
            -1 if cell is None else seen.setdefault(identity(cell), len(seen)) for cell in cells
        ]
        return narrow([value for _, value in seen]), np.array(codes, np.int32)
    if (
        column.dtype == np.float64
        and len(column) > _LONG
        and column.iloc[:_LONG].nunique() > _LONG / 2
    ):
        values = column.to_numpy()  # to hash so many would take longer than to sort them all
        return values, np.where(np.isnan(values), -1, np.arange(len(values), dtype=np.int32))
    codes, found = pd.factorize(column)
    if isinstance(found, pd.CategoricalIndex):
        found = found.categories.take(found.codes)
    if found.dtype.kind == "M":
        return pd.to_datetime(found, utc=True).tz_localize(None).to_numpy(), codes
    if found.dtype.kind in "iufb":
        values = np.asarray(found, getattr(found.dtype, "numpy_dtype", None))
        return (widen(values) if values.dtype.kind == "f" else values), codes
    return narrow([_plain(value) for value in found.to_numpy(object)]), codes


def _plain(value: Any) -> Any:
    """Return a cell as a bool, a number, text, a Timestamp or a Timedelta, or None if missing."""
    if isinstance(value, str):
        return value if isinstance(value, Level | Clock) else normal(str(value))
    if isinstance(value, bytes):  # as scipy reads ARFF
        return None if value == b"?" else normal(value.decode(errors="backslashreplace"))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))
    if isinstance(value, datetime.date | np.datetime64):
        moment = pd.Timestamp(value)
        return moment.tz_convert(None) if moment.tz else moment
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value)
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, datetime.time):
        return Clock(value.replace(tzinfo=None).isoformat())
    if isinstance(value, Decimal):
        return float(value)
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float) else str(value)


def narrow(values: list[Any]) -> Array:
    """An array of numbers, booleans or dates where that loses nothing, and else of objects."""
    types = set(map(type, values))
    if types in ({pd.Timestamp}, {pd.Timedelta}):
        return pd.Index(values).to_numpy()
    if types == {bool} or (types and types <= {int, float}):
        array = np.array(values)
        if all(old == new or old != old for old, new in zip(values, array.tolist(), strict=True)):
            return array
    return objects(values)
