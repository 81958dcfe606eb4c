"""CSV, TSV and their kin: finding the separator and the quotes, and reading the rows."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.tables import limits
from mcts4dm.tables.header import BLANKS, Header, Row, is_comment, read_header
from mcts4dm.tables.options import Options
from mcts4dm.tables.table import Column, Table, TextColumns
from mcts4dm.tables.textfile import TextFile
from mcts4dm.tables.totals import drop_totals

_SAMPLE = 200
_LARGE = 1_000_000  # cells, for which a library is worth its import
_END = "\0end"  # no file holds a NUL, so this row goes missing only inside an open quotation
_LIBSVM = re.compile(r"\s*[-+\d.,]+(\s+qid:\d+)?(\s+\d+:[-+\d.eE]+)*\s*(#.*\s*)?")
_IN_SINGLE_QUOTES = re.compile(r"(?<![^\s,;|])'(?:[^'\n]|'')*'(?![^\s,;|])")
_KINDS: dict[str, Any] = {"c": "numeric", "d": "nominal"}  # by Orange's types


def read_delimited(file: TextFile, options: Options) -> Table:
    users_limit = csv.field_size_limit(limits.LINE_BYTES)
    try:
        return _read(file, options)
    finally:
        csv.field_size_limit(users_limit)


def _read(file: TextFile, options: Options) -> Table:
    name, lines, skipped = file.path.name, file.lines(), 0
    sample = list(islice(lines, _SAMPLE))
    separator = options.separator
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', sample[0], re.IGNORECASE):  # Excel's convention
        sample, skipped, separator = sample[1:], 1, separator or hint[1]
    telling = [line for line in sample if line.strip() and line[0] != "#"] or sample
    if all(map(_LIBSVM.fullmatch, telling)) and re.search(r"\d:(?!\d\d\b(?!\.))", "".join(telling)):
        raise InputError(
            f"{name} is in the LIBSVM format, which is not read. In Python, pass the X and y of "
            "sklearn.datasets.load_svmlight_file."
        )
    quote = _find_quote("".join(telling))
    separator = separator or _sniff(telling, quote)
    rows = _split(chain(sample, lines), separator, quote, name, skipped)
    table = read_rows(
        name,
        rows,
        file.line_count,
        options,
        separator,
        partial(_by_library, file, separator, quote),
    )
    table.notes[:0] = file.notes
    return table


def _by_library(
    file: TextFile, separator: str, quote: str, data: list[Row], names: list[str] | None
) -> tuple[Any, Array, list[str]] | None:
    """Split a large, regular file with Arrow, and return its columns, line numbers and last row."""
    first, width = data[0][0], len(names or data[0][1])
    is_even = {len(cells) for _, cells in data} == {width} and separator != " "
    if file.line_count * width < _LARGE or not (is_even and width > 1 and separator.isascii()):
        return None
    from mcts4dm.tables.regular import Irregular, RegularColumns  # Arrow is slow to import

    columns = RegularColumns([cells for _, cells in data], separator, quote)
    try:
        columns.read(file.blocks(first), names)
    except Irregular:
        return None
    [(_, last)] = _split([columns.last_line], separator, quote, "", 0)
    return columns, np.arange(first, first + columns.rows, dtype=np.intc), last


def _split(
    lines: Iterable[str], separator: str, quote: str, name: str, skipped: int
) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(
        chain(lines, [_END]), delimiter=separator, quotechar=quote, skipinitialspace=True
    )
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
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Is a quotation mark not closed?") from None


def _find_quote(text: str) -> str:
    """Return the quotation mark: a single one if only such enclose cells, and else a double one."""
    rest, quoted = _IN_SINGLE_QUOTES.subn("", text)
    return (
        "'" if quoted and not re.search(r"""(^|[,;|\t]) *['"]| "\w""", rest, re.MULTILINE) else '"'
    )


def _sniff(sample: list[str], quote: str) -> str:
    """The separator that splits the most lines into the same number of cells."""

    def regularity(separator: str) -> float:
        lines = (line.strip() if separator == " " else line for line in sample if line.strip())
        rows = csv.reader(lines, delimiter=separator, quotechar=quote, skipinitialspace=True)
        widths = Counter(map(len, rows))
        total = widths.total()
        if not total or widths.pop(1, 0) > total / 2:
            return 0
        return max(widths.values()) / total

    # On a tie the comma loses, since it may be a decimal one.
    best = max("\t;|,", key=regularity)
    return best if regularity(best) else " " if regularity(" ") else ","


def read_rows(
    name: str,
    rows: Iterator[Row],
    lines: int,
    options: Options,
    separator: str,
    by_library: Any = None,
) -> Table:
    """Make a Table from rows of text. `lines` counts the file's lines, or is 0 for a sheet."""
    empty: list[Row] = []

    def is_filled(row: Row) -> bool:
        if not (found := bool("".join(row[1]).strip(BLANKS))):
            empty.append((row[0], row[1][:2]))
        return found

    rows, repeats = filter(is_filled, rows), []
    sample = list(islice(rows, _SAMPLE))
    if not sample:
        raise InputError(f"{name} is empty.")
    header = read_header(sample, options)
    data = sample[header.rows :]
    model_line, model = (sample[header.rows - 1][0], header.names) if header.names else data[0]
    if not header.names:  # the fullest, unless it is alone in that
        fullest = sorted(data, key=lambda row: -_reach(row[1]))[len(data) > 3]
        model_line, model = fullest if _reach(fullest[1]) > len(model) else data[0]
    width, needed = len(model), _reach(model)
    limits.check_shape(name, lines - 2, width)

    columns, numbers, counts = TextColumns(width), array("i"), Counter[str]()
    split = by_library and data and by_library(data, header.names)
    for line, cells in () if split else chain(data, rows):
        if len(cells) != width:
            if is_comment(cells):
                counts["Skipped {} comment line{}."] += 1
                continue
            is_short = len(cells) < needed
            may_be_short = header.names and separator != " " and line != lines
            if _reach(cells) > width or (is_short and not may_be_short):
                raise InputError(
                    f"{name}, line {line}: {len(cells)} cells where line {model_line} has {width}. "
                    + (
                        "The file seems to be cut off."
                        if is_short and line == lines
                        else _advise(data)
                    )
                )
            counts["Read the cells missing at the end of {} row{} as empty."] += is_short
            cells = (cells + [""] * width)[:width]
        if cells == header.names:
            counts["Skipped {} repeated header line{}."] += 1
            repeats.append(line)
            continue
        columns.add(cells)
        numbers.append(line)
        last = cells
    if split:
        columns, numbers, last = split

    table = Table(name, [], columns.rows, np.frombuffer(numbers, np.intc), separator)
    table.notes = header.notes + [note.format(n, "s" * (n > 1)) for note, n in counts.items() if n]
    # A line with no separator is no row, unless rows have none. Nor is the end of a sheet one.
    start = sample[header.rows - 1][0] if header.rows else 0
    end = int(numbers[-1]) if len(numbers) else 0
    table.skipped_lines = repeats + [
        line
        for line, cells in empty
        if line > start
        and (line < end if not cells or not lines else True)
        and (len(cells) > 1 or width == 1)
    ]
    _add_columns(table, header, columns, width)
    if table.rows:
        drop_totals(table, last)
    return table


def _reach(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _advise(sample: list[Row]) -> str:
    widths = Counter(_reach(cells) for _, cells in sample)
    advice = "Mend that row, or name the separator with --separator."
    if max(widths.values()) < 0.75 * len(sample):
        advice += " A file with one basket a line is not read: give each item a 0/1 column."
    return advice


def _add_columns(table: Table, header: Header, columns: Any, width: int) -> None:
    names = [cell.strip() for cell in header.names or [""] * width]
    if not header.names:
        table.notes.append(
            f"No header: the columns are named c1 to c{width}. If there is one, pass --header."
        )
    taken, skipped = set(names), []
    described = zip_longest(names, header.types[:width], header.flags[:width], fillvalue="")
    for place, (name, kind, flags) in enumerate(described):
        column = Column(name or f"c{place + 1}", columns.reader(place), "text", _KINDS.get(kind))
        column.shortcut = None if isinstance(columns, TextColumns) else columns.shortcut(place)
        column.is_index = place == 0 and bool(header.names) and name in ("", "Unnamed: 0")
        while not name and column.name in taken:
            column.name += "_"
        table.columns.append(column)
        if "c" in flags:
            table.target = table.target or name
            table.labels.append(name)
        elif "w" in flags and len(set(column.read()[0])) > 1:
            raise InputError(f"{table.name}: unequal instance weights are not supported.")
        elif flags or kind == "s":
            skipped.append(name)
    table.leave_out(skipped, "as the header says")
