"""Numbers as people write them: either decimal mark, grouped thousands, currency and per cent."""

import re
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array

_SPACES = " \xa0\u202f\u2009'’"
_DECORATED = re.compile(r"(\()?([+-]?)\s*([$€£¥]?)\s*([+-]?[\d.,].*?)\s*([$€£¥%]?)(-?)(?(1)\))")
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
LEADING_ZERO = re.compile(r"^0\d+$", re.MULTILINE)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    marks = f"[{group}{_SPACES}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({marks}\d{{3}})+|[1-9]\d?({marks}\d\d)+{marks}\d{{3}})"
    number = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?"
    return re.compile(rf"[+-]?({number}|inf|infinity)", re.ASCII | re.IGNORECASE)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


class Numbers(NamedTuple):
    values: Array  # int64 if all are whole, and else floats; 0 where not valid
    valid: Array
    units: frozenset[str] = frozenset()  # the signs that stood beside them, "" for none


def is_number(cell: str) -> bool:
    bare = _undress(cell)[0]
    return any(grammar.fullmatch(bare) for grammar in _GRAMMARS.values())


def read_numbers(cells: Array, decimal: str) -> Numbers:
    """Read stripped cells with the given decimal mark."""
    joined = "\n".join(cells.tolist())
    if _PLAIN.fullmatch(joined) and (decimal == "." or "." not in joined):
        try:
            return Numbers(_convert(cells, joined), np.ones(len(cells), bool))
        except ValueError:
            pass  # such as a lone "-"
    grammar, plain, units = _GRAMMARS[decimal], [], set()
    valid = np.zeros(len(cells), bool)
    for position, cell in enumerate(cells):
        unit = ""
        if not grammar.fullmatch(cell):
            cell, unit = _undress(cell)
            if not grammar.fullmatch(cell):
                plain.append("0")
                continue
        valid[position] = True
        units.add(unit)
        plain.append(cell.translate(_TO_PLAIN[decimal]))
    return Numbers(_convert(np.array(plain, object), "".join(plain)), valid, frozenset(units))


def _convert(cells: Array, joined: str) -> Array:
    if not any(mark in joined for mark in ".eEnN"):
        try:
            return cells.astype(np.int64)
        except OverflowError:
            pass
    return cells.astype(float)


def _undress(cell: str) -> tuple[str, str]:
    """The cell without its unit, with an accountant's minus in front, and that unit."""
    cell = cell.replace("\u2212", "-")
    found = _DECORATED.fullmatch(cell) if len(cell) < 64 else None
    if not found:
        return cell, ""
    bracket, sign, before, number, after, minus = found.groups()
    return ("-" if bracket else "") + minus + sign + number, before + after
