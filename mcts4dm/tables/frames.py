"""DataFrames, and the binary formats that pandas' optional engines read: Parquet and Excel."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.values import distinct
from mcts4dm.errors import InputError, missing_extra, unknown
from mcts4dm.tables import limits
from mcts4dm.tables.delimited import read_rows
from mcts4dm.tables.header import Row
from mcts4dm.tables.options import Options
from mcts4dm.tables.table import Column, Table
from mcts4dm.tables.target import names_column

_NESTED = "as lists or records"


def read_frame(frame: pd.DataFrame, name: str) -> Table:
    limits.check_shape(name, *frame.shape)
    table, nested = Table(name, [], len(frame)), []
    for label, cells in frame.items():
        is_nominal = isinstance(cells.dtype, pd.CategoricalDtype) and not cells.dtype.ordered
        kind: Any = "nominal" if is_nominal else None
        table.columns.append(Column(str(label).strip(), partial(distinct, cells), "frame", kind))
        if cells.dtype.kind == "O" and isinstance(
            next(iter(cells.dropna()), ""), list | dict | set | np.ndarray
        ):
            nested.append(table.columns[-1].name)
    table.leave_out(nested, _NESTED)
    levels = [str(level) for level in frame.index.names if level is not None and level not in frame]
    table.leave_out(levels, "as the index (reset_index() makes it a column)")
    return table


def read_parquet(path: Path) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    import_module("pandas.core.arrays.arrow.extension_types")  # or periods are numbers

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path.name} is cut off or damaged: {error}")

    def read(label: str) -> tuple[Array, Array]:  # a column at a time, to keep the peak low
        try:
            return distinct(
                file.read([label])
                .to_pandas(integer_object_nulls=True, ignore_metadata=True)
                .iloc[:, 0]
            )
        except (pa.ArrowException, OSError) as error:
            raise damaged(error) from None

    try:
        file = pq.ParquetFile(path)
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
        [each.name.strip() for each in fields if pa.types.is_nested(each.type)], _NESTED
    )
    return table


def read_excel(path: Path, options: Options) -> Table:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("Reading Excel", "formats") from None

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles and such
        try:
            archive = zipfile.ZipFile(file)
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check(path.name, "bytes", unpacked, limits.BYTES)
            is_plain = not _has_merged_cells(archive)  # which the quicker mode cannot see
            book = openpyxl.load_workbook(file, read_only=is_plain, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            for sheet in sheets.values() if is_plain else ():
                sheet.reset_dimensions()  # which files often state wrongly
            filled = [name for name, sheet in sheets.items() if any(map(any, sheet.values))]
            filled = [name for name in filled if sheets[name].sheet_state == "visible"] or filled
            likely = [name for name in filled if _names_target(sheets[name], options)]
            title = options.sheet or (likely or filled or list(sheets))[0]
            if title not in sheets:
                raise unknown("sheet", title, sheets)
            table = read_rows(path.name, _sheet_rows(sheets[title], path.name), 0, options, ",")
        except (zipfile.BadZipFile, KeyError, SyntaxError, OSError) as error:
            raise InputError(f"{path.name} is cut off, or is no .xlsx workbook: {error}") from None
    if len(filled) > 1:
        table.notes.append(f"Read the sheet {title!r} of {len(filled)}. --sheet picks another.")
    return table


def _has_merged_cells(archive: zipfile.ZipFile) -> bool:
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as sheet:
            tail = b""
            while block := sheet.read(1 << 20):
                if b"mergeCell " in tail + block:
                    return True
                tail = block[-10:]
    return False


def _names_target(sheet: Any, options: Options) -> bool:
    top = sheet.iter_rows(max_row=20, values_only=True)
    return any(names_column(options.target, row) for row in top)


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    """A sheet as rows of text of one width. A row leaves out the empty cells at its end."""
    width = max((len(row) for row in sheet.iter_rows(max_row=200, values_only=True)), default=0)
    ranges = sorted(getattr(sheet, "merged_cells", ()), key=lambda each: -each.min_row)
    merged, is_below_header = [], False
    for line, row in enumerate(sheet.values, 1):
        limits.check_shape(name, line - 1, width)
        cells = ["" if cell is None else str(cell) for cell in row] + [""] * (width - len(row))
        while ranges and ranges[-1].min_row == line:
            area = ranges.pop()
            if is_below_header:
                merged.append((area, cells[area.min_col - 1]))
        merged = [(area, cell) for area, cell in merged if area.max_row >= line]
        for area, cell in merged:  # each row and column of a merged cell holds its value
            if area.size["columns"] < width:  # else it is a remark
                cells[area.min_col - 1 : area.max_col] = [cell] * area.size["columns"]
        is_below_header |= 2 * sum(map(bool, cells)) > width
        yield line, cells
