"""Reading one sheet of an Excel workbook, as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from mcts4dm.errors import InputError, missing_extra, unknown
from mcts4dm.reading import limits
from mcts4dm.reading.names import names_column
from mcts4dm.reading.options import Options
from mcts4dm.reading.rows import SAMPLE, Rows, is_blank
from mcts4dm.reading.splitting import Row
from mcts4dm.reading.table import Table


def read_excel(path: Path, options: Options) -> Table:
    """Read one sheet of an Excel workbook as a Table.

    It is the sheet that the options name, or else the first with the target column's name near its
    top, or else the first that is not empty. Visible sheets are preferred to hidden ones.
    """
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
            if is_plain:
                for sheet in sheets.values():
                    sheet.reset_dimensions()  # which files often state wrongly
            filled = [name for name, sheet in sheets.items() if any(map(any, sheet.values))]
            filled = [name for name in filled if sheets[name].sheet_state == "visible"] or filled
            likely = [name for name in filled if _names_target(sheets[name], options)]
            title = options.sheet or (likely or filled or list(sheets))[0]
            if title not in sheets:
                raise unknown("sheet", title, sheets)
            table = _read_sheet(sheets[title], path.name, options)
        except (zipfile.BadZipFile, KeyError, SyntaxError, OSError) as error:
            raise InputError(f"{path.name} is cut off, or is no .xlsx workbook: {error}") from None
    if len(filled) > 1:
        table.notes.append(f"Read the sheet {title!r} of {len(filled)}. --sheet picks another.")
    return table


def _read_sheet(sheet: Any, name: str, options: Options) -> Table:
    """Return an openpyxl sheet as a Table called `name`, with its header detected."""
    rest = _sheet_rows(sheet, name)
    sample, filled = [], 0
    for row in rest:
        sample.append(row)
        filled += not is_blank(row[1])
        if filled == SAMPLE:
            break
    rows = Rows(name, sample, options, separator=None)
    for row in chain(sample, rest):
        if row[0] > rows.header_line:
            rows.add(row)
    return rows.as_table()


def _has_merged_cells(archive: zipfile.ZipFile) -> bool:
    """Whether any sheet of a workbook has merged cells, found without parsing its XML."""
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as sheet:
            tail = b""
            while block := sheet.read(1 << 20):
                if b"mergeCell " in tail + block:
                    return True
                tail = block[-10:]
    return False


def _names_target(sheet: Any, options: Options) -> bool:
    """Whether one of a sheet's first rows holds the name of the target's column."""
    top = sheet.iter_rows(max_row=20, values_only=True)
    return any(names_column(options.target, row) for row in top)


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    """Yield a sheet's rows as their numbers and their cells in text, padded to one width."""
    width = max((len(row) for row in sheet.iter_rows(max_row=200, values_only=True)), default=0)
    ranges = sorted(getattr(sheet, "merged_cells", ()), key=lambda area: -area.min_row)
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
