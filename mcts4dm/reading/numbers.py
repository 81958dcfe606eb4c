"""Numbers as people write them: either decimal mark, grouped thousands, currency and per cent."""

import re
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.reading.texts import Texts

_SPACES = " \xa0\u202f\u2009'’"
_DECORATED = re.compile(r"(\()?([+-]?)\s*([$€£¥]?)\s*([+-]?[\d.,].*?)\s*([$€£¥%]?)(-?)(?(1)\))")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and this separator of thousands."""
    marks = f"[{group}{_SPACES}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({marks}\d{{3}})+|[1-9]\d?({marks}\d\d)+{marks}\d{{3}})"
    number = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?"
    return re.compile(rf"[+-]?({number}|inf|infinity)", re.ASCII | re.IGNORECASE)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


class ParsedNumbers(NamedTuple):
    """Cells that have been read as numbers.

    Attributes:
        values: For each cell its number, or 0. They are int64 if all are written as whole ones.
        valid: Which cells are numbers.
        units: The signs that stood beside them, such as "$", with "" for none.
    """

    values: Array
    valid: Array
    units: frozenset[str] = frozenset()


def is_number(cell: str, decimals: str = ".,") -> bool:
    """Return whether a stripped cell is a number with one of these decimal marks."""
    bare = _split_unit(cell)[0]
    return any(_GRAMMARS[decimal].fullmatch(bare) for decimal in decimals)


def read_numbers(cells: Texts, decimal: str) -> ParsedNumbers:
    """Read stripped cells with the given decimal mark."""
    if decimal == "." or not cells.has("."):
        values = _cast(cells if decimal == "." else cells.replace(",", "."))
        if values is not None:
            return ParsedNumbers(values, np.ones(len(cells), bool))
    # Some have a unit or grouped digits, or are no numbers. Each is rewritten as a plain number.
    distinct, places = cells.distinct()
    grammar = _GRAMMARS[decimal]
    plain, units = [], set()
    valid = np.zeros(len(distinct), bool)
    for position, cell in enumerate(distinct.tolist()):
        unit = ""
        if not grammar.fullmatch(cell):
            cell, unit = _split_unit(cell)
            if not grammar.fullmatch(cell):
                plain.append("0")
                continue
        valid[position] = True
        units.add(unit)
        plain.append(cell.translate(_TO_PLAIN[decimal]))
    values = _cast(Texts.of(plain))
    assert values is not None
    return ParsedNumbers(values[places], valid[places], frozenset(units))


def _cast(cells: Texts) -> Array | None:
    """Return cells as int64 if all are written whole, else as floats, or None unless all are
    numbers.
    """
    values = cells.cast("float64")
    has_letters = cells.bytes.max(initial=0) > ord("9")
    if values is None or (has_letters and np.isnan(values).any()):
        return None
    if has_letters or cells.has("."):
        return values
    if np.abs(values).max(initial=0) < 2**53:  # up to which floats are exact
        return values.astype(np.int64)
    whole = cells.replace("+", "0").cast("int64")  # which takes no plus sign
    return values if whole is None else whole


def _split_unit(cell: str) -> tuple[str, str]:
    """Split a cell such as `($5)` into its signed number and its unit, here `-5` and `$`."""
    cell = cell.replace("\u2212", "-")
    found = _DECORATED.fullmatch(cell) if len(cell) < 64 else None
    if not found:
        return cell, ""
    bracket, sign, before, number, after, minus = found.groups()
    return ("-" if bracket else "") + minus + sign + number, before + after
