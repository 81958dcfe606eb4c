"""ARFF, dense and sparse, as Weka describes it, and KEEL's dialect of it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.arff_labels import meka_labels, mulan_labels
from mcts4dm.reading.collecting import SparseColumns, TextColumns
from mcts4dm.reading.dates import read_java_dates
from mcts4dm.reading.options import Options
from mcts4dm.reading.table import Cells, Column, Table
from mcts4dm.reading.textfile import TextFile
from mcts4dm.reading.texts import Texts

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Spaces and commas part the tokens. A % begins a comment, unless it is within a word, as in 10%.
_TOKEN = re.compile(rf"{_QUOTED}|%.*|[{{}}]|(?:[^\s,{{}}%]|%(?!\s+[^\s,}}]))+")
_NEEDS_TOKENS = re.compile(r"""['"{]|(?:^|[\s,])%|%\s""")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|[0-3][0-7]{2}|.)")
_MISSING = {"?": "", "<null>": ""}  # the second is KEEL's
_NUMERIC = ("numeric", "real", "integer")


@dataclass(frozen=True)
class _Attribute:
    """A column as an ARFF header declares it.

    Attributes:
        name: Its name.
        type: "nominal", "string", "date", or one of the numeric types.
        values: The declared values of a nominal column.
        date_format: The Java format of a date column, if one is given.
    """

    name: str
    type: str
    values: tuple[str, ...] = ()
    date_format: str | None = None


def is_arff(file: TextFile) -> bool:
    """Whether the file's first line that is no comment begins an ARFF header."""
    lines = (line.strip().lower() for line in islice(file.lines(), 5000))
    first = next((line for line in lines if line and not line.startswith("%")), "")
    return first.startswith(("@relation", "@attribute"))


def read_arff(file: TextFile, options: Options) -> Table:
    """Read an ARFF file. The target is its first declared label, or else its last column."""
    name = file.path.name
    lines = enumerate(file.lines(), 1)
    attributes, outputs, relation = _read_header(name, lines)
    types = {attribute.name: attribute.type for attribute in attributes}
    notes = []
    outputs = outputs or mulan_labels(file.path, list(types))
    if not outputs:
        outputs, doubt = meka_labels(relation, types)
        if doubt and options.target is None and options.targets is None:
            raise InputError(f"{name}: {doubt} Name them with --targets or --target.")
        if doubt:
            notes.append(f"{doubt} Leave out any other label with --ignore.")
    file.check_shape(len(attributes), other_lines=len(attributes) + 3)
    # What a cell holds if a sparse row leaves it out.
    zeros = [attribute.values[0] if attribute.values else "0" for attribute in attributes]
    cells: TextColumns | SparseColumns | None = None
    numbers, weights = [], set()
    for number, line in lines:
        line = line.strip()
        if not line or line.startswith("%"):
            continue
        cells = cells or (SparseColumns(zeros) if line[0] == "{" else TextColumns(len(zeros)))
        try:
            row, weight = _read_row(line, len(zeros))
        except ValueError:
            raise InputError(
                f"{name}, line {number}: the row does not have the {len(zeros)} declared values, "
                "or the file is cut off."
            ) from None
        weights.add(weight)
        if len(weights) > 1:
            raise InputError(f"{name}, line {number}: unequal instance weights are not supported.")
        if isinstance(cells, SparseColumns):
            cells.add(row if isinstance(row, dict) else dict(enumerate(row)))
        else:
            dense = [row.get(*zero) for zero in enumerate(zeros)] if isinstance(row, dict) else row
            cells.add(number, dense)
        numbers.append(number)
        limits.check_shape(name, len(numbers), len(zeros))
    if isinstance(cells, TextColumns):
        cells.finish()

    table = Table(name, [], len(numbers), np.array(numbers), ",", notes=file.notes + notes)
    table.target = outputs[0] if outputs else attributes[-1].name
    table.labels = outputs
    table.targets = outputs if len(outputs) > 1 else []
    if table.targets and options.targets is None and options.target_kind != "any":
        table.notes.append(
            f"The file declares {len(outputs):,} labels, which describe no subgroup. The target is "
            f"the first, {outputs[0]!r}, unless --target names another. weighted-kl takes them all."
        )
    if cells is None:  # there are no rows
        return table
    for place, attribute in enumerate(attributes):
        read = partial(_as_declared, partial(cells.take_column, place), attribute, table, options)
        kind: Any = "numeric" if attribute.type in _NUMERIC else "nominal"
        table.columns.append(
            Column(attribute.name, read, "declared", None if attribute.type == "date" else kind)
        )
    return table


def _tokens(line: str) -> list[str]:
    """Split a line of ARFF into words, quoted strings and braces, without its comment."""
    tokens = _TOKEN.findall(line)
    return tokens[:-1] if tokens and tokens[-1].startswith("%") else tokens


def _value(token: str) -> str:
    """Return the text of an ARFF token without quotes and escapes. A missing value is empty."""
    if token[0] not in "'\"":
        return _MISSING.get(token, token)
    if len(token) < 2 or token[-1] != token[0]:
        raise ValueError("a quotation mark is not closed")
    return _ESCAPE.sub(_unescape, token[1:-1])


def _unescape(found: re.Match[str]) -> str:
    """Return the character that a matched backslash escape stands for."""
    code = found[1]
    if len(code) > 1:
        return chr(int(code[1:], 16) if code[0] == "u" else int(code, 8)).replace("\0", "")
    return {"n": "\n", "t": "\t", "r": "\r"}.get(code, code)


def _read_row(line: str, width: int) -> tuple[list[str] | dict[int, str], float]:
    """Return the cells and the instance weight of one line of data, or raise ValueError.

    The cells of a sparse row are a dict by column number.
    """
    if not _NEEDS_TOKENS.search(line):  # then commas alone may part it, which is far quicker
        cells = list(map(str.strip, line.split(",")))
        if len(cells) == width and (cells[-1] or len(_tokens(line)) != width):
            return [_MISSING.get(cell, cell) for cell in cells], 1
    tokens, weight = _tokens(line), 1.0
    if len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}":
        tokens, weight = tokens[:-3], float(tokens[-2])
    if tokens[:1] == ["{"] and tokens[-1] == "}":
        pairs = dict(zip(map(int, tokens[1:-1:2]), map(_value, tokens[2:-1:2]), strict=True))
        if not pairs or 0 <= min(pairs) <= max(pairs) < width:
            return pairs, weight
    elif len(tokens) == width and "{" not in tokens:
        return list(map(_value, tokens)), weight
    raise ValueError


def _read_header(
    name: str, lines: Iterator[tuple[int, str]]
) -> tuple[list[_Attribute], list[str], str]:
    """Read an ARFF file's numbered lines up to `@data`, and return what they declare.

    Returns the columns, the target names on the `@outputs` line that files of the tool KEEL have,
    and the text of the `@relation` line. `name` is the file's name, for errors.
    """
    attributes: list[_Attribute] = []
    outputs: list[str] = []
    relation = ""
    for number, line in lines:
        keyword, *rest = _tokens(line) or ["@relation"]
        keyword = keyword.lower()
        if keyword == "@data" and attributes:
            return attributes, outputs, relation
        try:
            if keyword in ("@output", "@outputs"):
                outputs = [_value(token).strip() for token in rest]
            elif keyword == "@attribute":
                attributes.append(_read_attribute(line, *rest))
            elif keyword == "@relation" and rest:
                relation = " ".join(rest).strip("'\"")
            elif keyword not in ("@relation", "@input", "@inputs"):
                raise ValueError
        except (ValueError, TypeError):
            raise InputError(f"{name}, line {number}: cannot read {line.strip()[:80]!r}.") from None
        limits.check(name, "columns", len(attributes), limits.COLUMNS)
    raise InputError(f"{name} is cut off: it has no @data line.")


def _read_attribute(line: str, name: str, kind: str, *rest: str) -> _Attribute:
    """Read an `@attribute` line from its tokens, or raise ValueError for an unknown type."""
    name = (_value(name) or name).strip()
    kind = kind.lower().partition("[")[0]  # KEEL adds a range
    if kind == "{":
        values = list(map(_value, rest[: rest.index("}")]))
        # Weka parts `{very good, bad}` at the space too, but files are written the other way.
        phrases = line[line.index("{") + 1 : line.rindex("}")].split(",")
        return _Attribute(name, "nominal", (*values, *map(str.strip, phrases)))
    if kind not in (*_NUMERIC, "string", "date"):
        raise ValueError
    given = " ".join(map(_value, rest)) if kind == "date" else ""
    return _Attribute(name, kind, date_format=given or None)


def _as_declared(
    read: Callable[[], tuple[Texts, Array]], attribute: _Attribute, table: Table, options: Options
) -> Cells:
    """Read an ARFF column, and raise InputError if a cell does not fit its declaration.

    `read` returns the column's distinct texts and each row's index into them. The same pair is
    returned here, with dates of a declared format rewritten as ISO text unless the user has named
    an order of dates.
    """
    cells, codes = read()
    if attribute.values:
        what, is_valid = "among the declared values", cells.are_among(attribute.values)
        typed = cells
    elif attribute.date_format and not options.dates:
        what = f"a date of the declared form {attribute.date_format!r}"
        typed = Texts.of(read_java_dates(cells.objects(), attribute.date_format))
        is_valid = typed.lengths > 0
    else:
        return cells, codes
    invalid_rows = np.flatnonzero((~is_valid & (cells.lengths > 0))[codes])
    if len(invalid_rows):
        row = invalid_rows[0]
        cell = cells.at(codes[row])
        raise InputError(f"{table.name}, {table.place(row)}: {cell!r} is not {what}.")
    return typed, codes
