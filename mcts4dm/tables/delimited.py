"""CSV, TSV and their kin: finding the separator and the header, and reading the rows."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from mcts4dm.cells.reading import looks_like_data
from mcts4dm.errors import InputError
from mcts4dm.tables import limits
from mcts4dm.tables.table import Column, Options, Table, TextColumns
from mcts4dm.tables.target import names_column
from mcts4dm.tables.textfile import TextFile

Row = tuple[int, list[str]]  # with its line number
_SAMPLE = 200
_END = "\0end"  # no file holds a NUL, so this row goes missing only inside an open quotation


def read_delimited(file: TextFile, options: Options) -> Table:
    csv.field_size_limit(limits.LINE_BYTES)
    lines, skipped = file.lines(), 0
    sample = list(islice(lines, _SAMPLE))
    separator = options.separator
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE):  # Excel's convention
        sample, skipped, separator = sample[1:], 1, separator or hint[1]
    separator = separator or _sniff(sample)
    rows = _split(chain(sample, lines), separator, file.path.name, skipped)
    table = read_rows(file.path.name, rows, file.line_count, options)
    table.separator = separator
    table.notes[:0] = file.notes
    return table


def _split(lines: Iterable[str], separator: str, name: str, skipped: int = 0) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise InputError(
                    f"{name} is cut off, or a quotation mark on line {line} is not closed."
                )
            yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as problem:
        raise InputError(
            f"{name}, line {line}: {problem}. Is a quotation mark not closed?"
        ) from None


def _sniff(sample: list[str]) -> str:
    """The separator that splits the most lines into the same number of cells."""

    def regularity(separator: str) -> float:
        lines = (line.strip() if separator == " " else line for line in sample if line.strip())
        widths = Counter(map(len, csv.reader(lines, delimiter=separator, skipinitialspace=True)))
        total = widths.total()
        if not total or widths.pop(1, 0) > total / 2:
            return 0
        return max(widths.values()) / total

    # On a tie the comma loses, since it may be a decimal one.
    best = max("\t;|,", key=regularity)
    return best if regularity(best) else " " if regularity(" ") else ","


def read_rows(name: str, rows: Iterator[Row], most_rows: int, options: Options) -> Table:
    """Make a table of rows of text, which may begin with a title and a header."""
    rows = (row for row in rows if "".join(row[1]).strip("\x1a \t\xa0"))
    sample = list(islice(rows, _SAMPLE))
    if not sample:
        raise InputError(f"{name} is empty.")
    start, notes = _count_titles(sample, options), []
    if start:
        notes.append(f"Skipped {start} title line{'s' * (start > 1)}: {sample[0][1][0][:60]!r}.")
    header = sample[start][1]
    limits.check_shape(name, most_rows - 2, len(header))
    has_header = _is_header(header, sample[start + 1 :], options)
    names = [cell.strip() if has_header else "" for cell in header]
    width = len(names)
    needed = max((place + 1 for place, cell in enumerate(header) if cell.strip()), default=0)
    if not has_header:
        needed = min(width, Counter(len(cells) for _, cells in sample).most_common(1)[0][0])
        notes.append(
            f"No header: the columns are named c1 to c{width}. If there is one, pass --header."
        )

    columns, lines, repeats = TextColumns(width), array("i"), 0
    for line, cells in chain(sample[start + has_header :], rows):
        if len(cells) != width:
            if len(cells) < needed or "".join(cells[width:]).strip():
                is_last = len(cells) < needed and line >= sample[-1][0] and not next(rows, None)
                raise InputError(
                    f"{name}, line {line}: {len(cells)} cells where line {sample[start][0]} has "
                    f"{width}. " + ("The file seems to be cut off." if is_last else _RAGGED)
                )
            cells = (cells + [""] * width)[:width]
        if has_header and cells == header:
            repeats += 1
            continue
        columns.add(cells)
        lines.append(line)
    if repeats:
        notes.append(f"Skipped {repeats} repeated header line{'s' * (repeats > 1)}.")
    named = [
        Column(label or f"c{place + 1}", columns.reader(place), "text")
        for place, label in enumerate(names)
    ]
    return Table(name, named, columns.rows, np.frombuffer(lines, np.intc), notes=notes)


_RAGGED = "Mend that row, or name the separator with --separator."


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _count_titles(sample: list[Row], options: Options) -> int:
    """How many rows stand above the table: those that are far emptier than it, or narrower."""
    width = Counter(len(cells) for _, cells in sample[len(sample) // 2 :]).most_common(1)[0][0]
    fullest = max(_filled(cells) for _, cells in sample)
    first = [cells for _, cells in sample[: min(20, len(sample) - 1)]]
    for position, cells in enumerate(first):
        if (
            names_column(options.target, cells)
            and 2 * _filled(cells) > fullest
            and not looks_like_data(cells[0])
        ):
            # Rows as full as this one are no titles: they are data that spell the column's name.
            if all(len(row) != width or _filled(row) < _filled(cells) for row in first[:position]):
                return position
            break
    for position, cells in enumerate(first):
        is_sparse = bool(cells[0].strip()) and 2 * _filled(cells) <= fullest > 1
        is_title = is_sparse and (len(cells) < width or not any(map(looks_like_data, cells)))
        if not is_title and not (cells[0].startswith("#") and len(cells) != width):
            return position
    return 0


def _is_header(first: list[str], rest: list[Row], options: Options) -> bool:
    if options.header is not None:
        return options.header
    below = [
        [cells[place].strip() for _, cells in rest if place < len(cells) and cells[place].strip()]
        for place in range(len(first))
    ]
    cells = [cell.strip() for cell in first]
    recurs = [cell in column for cell, column in zip(cells, below, strict=True)]
    for cell, again in zip(cells, recurs, strict=True):
        if names_column(options.target, [cell]) and not again and not looks_like_data(cell):
            return True
    above_numbers = [
        cell
        for cell, column in zip(cells, below, strict=True)
        if cell not in ("", "?")
        and column
        and sum(map(looks_like_data, column[:20])) > len(column[:20]) / 2
    ]
    if cells == [str(place) for place in range(len(cells))] and len(cells) > 2:
        return True  # as pandas writes a frame without names
    if above_numbers:
        return sum(map(looks_like_data, above_numbers)) < 0.9 * len(above_numbers)
    return sum(recurs) <= _filled(cells) / 2
