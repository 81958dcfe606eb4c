"""Reading a column of new rows as the mined one was read, however it is spelled now."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.log import log
from mcts4dm.base.typing import Array
from mcts4dm.cells.dates import is_date, is_time, read_times
from mcts4dm.cells.numbers import is_number
from mcts4dm.cells.ordered import Clock, Level, read_bound
from mcts4dm.cells.reading import (
    Conventions,
    Reading,
    Undecided,
    as_dates,
    as_numbers,
    may_be_missing,
)
from mcts4dm.cells.values import as_python, identity, normal, objects
from mcts4dm.errors import InputError

_QUOTED = re.compile(r"""(['"])(.*)\1""", re.DOTALL)
_PERIOD = re.compile(r"\d{4}(-\d\d|Q\d|-\d\d-\d\d/.*)?")
_READERS: dict[str, Any] = {
    "decimal": (is_number, as_numbers),
    "dates": (is_date, as_dates),
    "times": (is_time, None),
}
_LOST_IN_PANDAS = {"NA", "N/A", "n/a", "None", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", ""}


@dataclass(frozen=True)
class Typing:
    """What was found when a column was mined. Nothing is known of it by default."""

    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: frozenset[str] = frozenset()  # the words that the user named
    values: tuple[Any, ...] | None = None  # of a nominal one
    has_missing: bool = True


class NewColumn:
    """Its distinct `cells`, and each row's position among them, or -1."""

    def __init__(
        self,
        name: str,
        cells: Array,
        codes: Array,
        typing: Typing,
        is_single: bool = False,  # of floats in 32 bits
        others: Callable[[], Iterable[Array]] = tuple,  # the text of the table's columns
    ) -> None:
        self.name, self.codes, self._typing = name, codes, typing
        self._is_single, self._others = is_single, others
        self._cells = as_python(cells)
        if words := typing.missing:
            numbers = {float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)}
            self._cells = [
                None
                if (cell.strip() in words if isinstance(cell, str) else cell in numbers)
                else cell
                for cell in self._cells
            ]

    def meets(self, condition: Any) -> Array:
        if values := condition.among or condition.not_among:
            is_named = np.logical_or.reduce([self._equal_to(each) for each in values])
            return is_named if condition.among else self._has_value() & ~is_named
        if condition.equals is None:
            return self._between(condition.low, condition.high)
        return self._equal_to(condition.equals)

    def _equal_to(self, value: Any) -> Array:
        """Which rows hold the value. A cell that is no mined value exactly goes by its sense."""
        known = self._typing.values or (value,)
        exact, by_text, by_sense = {*map(identity, known)}, defaultdict(list), defaultdict(list)
        for each, sense in zip(known, self._senses(known), strict=True):
            by_sense[sense].append(each)
            by_text[_bare(each) if isinstance(each, str) else None].append(each)
        is_alone = self._typing.values is None and identity(value) in map(identity, self._cells)
        senses, holds, matched = self._senses(self._cells), [], 0
        for cell, sense in zip(self._cells, senses, strict=True):
            if identity(cell) in exact or cell is None or is_alone:
                meant = [cell] * (identity(cell) in exact)
            elif isinstance(cell, str):  # as text, 7 is not 007
                others = [e for e in by_sense[sense] if not isinstance(e, str) or not is_number(e)]
                meant = by_text[_bare(cell)] or others
            else:
                meant = by_sense[sense] or [e for e in known if self._is_rounded(e, cell)]
            holds.append(identity(value) in map(identity, meant))
            matched += bool(meant)
            if holds[-1] and len(meant) > 1:
                raise self._error(f"{cell!r} could be {' or '.join(map(repr, meant[:3]))}")
        solid = [sense for sense in senses if not _is_blank(sense)]
        if solid and not matched and self._typing.values is not None:
            kinds = {_kind(sense) for sense in by_sense if by_sense[sense]}
            if kinds.isdisjoint(map(_kind, solid)):
                raise self._error(f"it held values such as {value!r}, and now {solid[0]!r}")
        return np.array([*holds, not any(holds) and self._was_lost(value)])[self.codes]

    def _has_value(self) -> Array:
        """A word such as NA is one only if it was mined as one, or nothing is known."""
        known = self._typing.values
        if known is None:
            solid = [not pd.isna(cell) and cell not in ("", "?") for cell in self._cells]
        else:
            solid = [not _is_blank(each) for each in self._senses(self._cells)]
        words = [each for each in known or () if isinstance(each, str) and may_be_missing(each)]
        is_solid = np.array([*solid, False])[self.codes]
        return np.logical_or.reduce([is_solid, *map(self._equal_to, words)])

    def _was_lost(self, value: Any) -> bool:
        """Whether the missing cells are this category, which pandas reads as missing."""
        known = self._typing.values
        if known is None or value not in _LOST_IN_PANDAS or not (self.codes < 0).any():
            return False
        remedy = "Pass the file itself, or read it with keep_default_na=False"
        if self._typing.has_missing or len(_LOST_IN_PANDAS.intersection(known)) > 1:
            raise self._error(f"its missing cells may be the category {value!r}. {remedy}")
        log.warning(
            "Took the missing cells of %r for the category %r. %s.", self.name, value, remedy
        )
        return True

    def _between(self, low: Any, high: Any) -> Array:
        """Which rows lie within the bounds, of which one may be None."""
        bound = high if low is None else low
        scale = next((c.scale for c in (bound, *self._cells) if isinstance(c, Level)), None)
        if isinstance(bound, str) and not isinstance(bound, Clock):
            return self._on_scale(scale, low, high)
        kind, senses = _kind(bound), self._senses(self._cells, bound)
        if kind is float:  # durations were once mined as seconds
            senses = [s.total_seconds() if isinstance(s, timedelta) else s for s in senses]
        rows = np.bincount(self.codes + 1, minlength=len(senses) + 1)[1:]
        fits = np.array([_kind(each) is kind for each in senses], bool)
        strays = ~fits & np.array([not _is_blank(each) for each in senses], bool)
        if rows[strays].sum() > rows[fits].sum():
            raise self._error(f"{self._cells[strays.argmax()]!r} does not compare with {bound}")
        values = [each for each, fit in zip(senses, fits, strict=True) if fit]
        low, high = (self._as_spelled(each, values) for each in (low, high))
        fits[fits] = [(low is None or low <= v) and (high is None or v <= high) for v in values]
        return np.append(fits, False)[self.codes]

    def _on_scale(self, scale: dict[str, int] | None, low: Any, high: Any) -> Array:
        ends = [str(each) for each in (low, high) if each is not None]
        if scale is None or not set(ends) <= set(scale):
            raise self._error(f"it must be an ordered categorical with {' and '.join(ends)}")
        first, last = scale.get(str(low), 0), scale.get(str(high), len(scale))
        typing = Typing(values=tuple(scale))
        column = NewColumn(self.name, objects(self._cells), self.codes, typing)
        inside = [NewColumn._equal_to(column, label) for label in list(scale)[first : last + 1]]
        return np.logical_or.reduce([np.zeros(len(self.codes), bool), *inside])

    def _as_spelled(self, bound: Any, values: list[Any]) -> Any:
        """A bound is a mined value, whose last digits may have been lost on the way here."""
        if not isinstance(bound, float) or bound in values:
            return bound
        return next((each for each in values if self._is_rounded(bound, each)), bound)

    def _is_rounded(self, mined: Any, cell: Any) -> bool:
        """By a parser or a spreadsheet in its last digits, or on its way to or from 32 bits."""
        if not (isinstance(mined, float) and _kind(cell) is float):
            return False
        if not abs(cell - mined) <= 2e-7 * abs(mined) < 1e31:
            return False
        narrow = np.float32(mined)
        if self._is_single:
            return bool(np.float32(cell) == narrow)
        spellings = [each for each in (mined, float(narrow)) if len(repr(each)) > 14]
        return any(abs(cell - each) <= 1e-12 * abs(each) for each in spellings)

    def _senses(self, cells: Iterable[Any], bound: Any = None) -> list[Any]:
        """The number, date or time that each cell stands for, or else its bare text."""
        senses = [_bare(cell) if isinstance(cell, str) else cell for cell in cells]
        senses = [int(each) if isinstance(each, bool) else each for each in senses]
        if isinstance(bound, datetime):
            senses = [
                pd.Timestamp(str(each).split("/")[0]) if _PERIOD.fullmatch(str(each)) else each
                for each in senses
            ]
        for what, (test, _) in _READERS.items():
            places = [at for at, each in enumerate(senses) if type(each) is str and test(each)]
            if places:
                values, valid = self._read(what, objects([senses[at] for at in places]))[:2]
                for at, value, is_valid in zip(places, as_python(values), valid, strict=True):
                    senses[at] = value if is_valid else senses[at]
        if isinstance(bound, timedelta):
            senses = [pd.Timedelta(s) if isinstance(s, Clock) else read_bound(s) for s in senses]
        truth = {"true": 1, "false": 0}
        return [truth.get(each.lower(), each) if type(each) is str else each for each in senses]

    def _read(self, what: str, text: Array) -> Any:
        """Where these cells leave a doubt, the mined ones decide, and else the other columns."""
        if what == "times":
            return read_times(text)
        (test, read), conventions = _READERS[what], Conventions(self._typing.separator)

        def attempt(cells: Array) -> Any:
            counts = np.ones(len(cells), int)
            return read(Reading(self.name, cells, counts, str, "numeric", True, conventions), cells)

        with contextlib.suppress(Undecided):
            return attempt(text)
        if mined := getattr(self._typing, what):
            conventions.shown[what].add(mined)
        for cells in () if mined else self._others():
            with contextlib.suppress(Undecided):
                attempt(objects([c for c in map(_bare, map(str, cells[:1000])) if test(c)]))
        conventions.is_complete = True
        try:
            return attempt(text)
        except InputError:
            raise self._error(f"{text[0]!r} can be read in two ways. Convert it first") from None

    def _error(self, why: str) -> InputError:
        return InputError(f"The column {self.name!r} cannot be matched with the mined one: {why}.")


def _bare(text: str) -> str:
    text = normal(str(text)).strip()
    found = _QUOTED.fullmatch(text)
    return found[2].replace(found[1] * 2, found[1]).strip() if found else text


def _is_blank(sense: Any) -> bool:
    return sense is None or sense != sense or (type(sense) is str and may_be_missing(sense))


def _kind(sense: Any) -> type:
    if isinstance(sense, int | float | np.number):
        return float
    return next((k for k in (datetime, timedelta, Clock, str) if isinstance(sense, k)), type(None))
