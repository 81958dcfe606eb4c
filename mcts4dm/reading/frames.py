"""DataFrames, and Parquet files, whose columns have their types already."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.values import distinct
from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.table import Column, Table

_NESTED = "as lists or records"


def read_frame(frame: pd.DataFrame, name: str) -> Table:
    """Return a frame as a Table, with a note on its index and on any columns of lists."""
    limits.check_shape(name, *frame.shape)
    table = frame_as_table(frame, name)
    nested = []
    for place, (column, dtype) in enumerate(zip(table.columns, frame.dtypes, strict=True)):
        if dtype.kind == "O" and not isinstance(dtype, pd.StringDtype):
            first = next(iter(frame.iloc[:, place].dropna()), "")
            if isinstance(first, list | dict | set | np.ndarray):
                nested.append(column.name)
    table.leave_out(nested, _NESTED)
    levels = [str(level) for level in frame.index.names if level is not None and level not in frame]
    table.leave_out(levels, "as the index (reset_index() makes it a column)")
    return table


def frame_as_table(frame: pd.DataFrame, name: str = "The frame") -> Table:
    """Return a frame as a Table, without looking at any cell."""

    def read(place: int) -> tuple[Array, Array]:
        """Return the distinct values and the codes of the frame's column at `place`."""
        return distinct(frame.iloc[:, place])

    table = Table(name, [], len(frame))
    for place, (label, dtype) in enumerate(frame.dtypes.items()):
        column = Column(str(label).strip(), partial(read, place), "frame")
        if isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered:
            column.kind = "nominal"
        column.is_single = dtype.kind == "f" and getattr(dtype, "itemsize", 8) == 4
        table.columns.append(column)
    return table


def read_parquet(path: Path) -> Table:
    """Return a Parquet file as a Table, whose columns are read only when they are needed."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    import_module("pandas.core.arrays.arrow.extension_types")  # or periods are numbers

    def damaged(error: Exception) -> InputError:
        """Return the user's error for a failure of Arrow on this file."""
        return InputError(f"{path.name} is cut off or damaged: {error}")

    def read(label: str) -> tuple[Array, Array]:  # a column at a time, to keep the peak low
        """Return the distinct values and the codes of the file's column called `label`."""
        try:
            column = pq.ParquetFile(content, metadata=file.metadata).read(
                [label], use_threads=False
            )
            frame = column.to_pandas(integer_object_nulls=True, ignore_metadata=True)
            return distinct(frame.iloc[:, 0])
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None

    try:
        content = pa.OSFile(str(path))  # which stays open if the file is removed
        file = pq.ParquetFile(content)
    except (pa.ArrowException, OSError) as error:
        raise damaged(error) from None
    rows, fields = file.metadata.num_rows, list(file.schema_arrow)
    limits.check_shape(path.name, rows, len(fields))
    columns = [
        Column(
            field.name.strip(),
            partial(read, field.name),
            "frame",
            "nominal" if pa.types.is_dictionary(field.type) and not field.type.ordered else None,
            is_single=field.type == pa.float32(),
        )
        for field in fields
        if not field.name.startswith("__index_level_")
    ]
    table = Table(path.name, columns, rows)
    table.leave_out(
        [field.name.strip() for field in fields if pa.types.is_nested(field.type)], _NESTED
    )
    return table
