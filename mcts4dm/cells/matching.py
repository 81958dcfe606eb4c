"""Reading a column of new rows as the mined one was read, however it is spelled now."""

from __future__ import annotations

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import compress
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
from mcts4dm.cells.values import as_python, identity, narrow, normal, objects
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
    """How a column was read when it was mined. By default, nothing is known of it."""

    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: frozenset[str] = frozenset()  # the words that the user named
    values: tuple[Any, ...] | None = None  # of a nominal one
    has_missing: bool = True


def within(condition: Any, low: Any, values: Any, high: Any) -> Any:
    """Return whether a value, or each in an array, lies between bounds of which one may be None.

    The bounds are strict where those of `condition` are.
    """
    is_above = low is None or (low < values if condition.low_is_strict else low <= values)
    return is_above & (
        high is None or (values < high if condition.high_is_strict else values <= high)
    )


class NewColumn:
    """A column of new rows, on which conditions are tested. Its cells are interpreted once.

    `cells` are its distinct values, and `codes` each row's position among them, or -1.
    """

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
        self._raw, self._is_single, self._others = cells, is_single, others
        self._comparables: dict[type, tuple[Array, Array]] = {}

    @cached_property
    def _cells(self) -> list[Any]:
        """The distinct cells as Python objects, with None for the user's missing words."""
        cells, words = as_python(self._raw), self._typing.missing
        if not words:
            return cells
        numbers = {float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)}
        return [
            None if (cell.strip() in words if isinstance(cell, str) else cell in numbers) else cell
            for cell in cells
        ]

    def meets(self, condition: Any) -> Array:
        """Return which rows meet a Condition."""
        if condition.among:
            holds = self._holding(condition.among)
        elif condition.not_among:
            holds = self._has_value & ~self._holding(condition.not_among)
        elif condition.equals is not None:
            holds = self._holding([condition.equals])
        else:
            holds = self._between(condition)
        return np.asarray(holds[self.codes])

    def _holding(self, values: Iterable[Any]) -> Array:
        """Return which cells, and last whether the missing ones, stand for one of the values."""
        holds = np.zeros(len(self._raw) + 1, bool)
        for value in values:
            key = identity(value)
            if self._typing.values is not None:
                places, doubts = self._matches
            elif key in self._places:
                places, doubts = self._places, {}
            else:
                places, doubts = self._match((value,))
            if key in doubts:
                raise self._error(doubts[key])
            holds[places.get(key, [])] = True
            holds[-1] |= key not in places and self._was_lost(value)
        return holds

    @cached_property
    def _places(self) -> dict[Any, list[int]]:
        """The positions of the cells, by their identity."""
        places = defaultdict(list)
        for place, cell in enumerate(self._cells):
            places[identity(cell)].append(place)
        return dict(places)

    @cached_property
    def _matches(self) -> tuple[dict[Any, list[int]], dict[Any, str]]:
        known = self._typing.values or ()
        places, doubts = self._match(known)
        solid = [] if places else [each for each in self._cell_senses if not _is_blank(each)]
        if solid and set(map(_kind, self._senses(known))).isdisjoint(map(_kind, solid)):
            raise self._error(f"it held values such as {known[0]!r}, and now {solid[0]!r}")
        return places, doubts

    def _match(self, known: tuple[Any, ...]) -> tuple[dict[Any, list[int]], dict[Any, str]]:
        """Return the cells that stand for each known value, and why a value is in doubt if it is.

        Both are by the value's identity. A cell that is no known value exactly goes by its sense.
        """
        exact, doubts = set(map(identity, known)), dict[Any, str]()
        places = {key: [*own] for key, own in self._places.items() if key in exact}
        if not self._places.keys() - exact - {identity(None)}:
            return places, doubts
        by_text, by_sense = defaultdict(list), defaultdict(list)
        for each, sense in zip(known, self._senses(known), strict=True):
            by_sense[sense].append(each)
            by_text[_bare(each) if isinstance(each, str) else None].append(each)
        floats = [each for each in known if isinstance(each, float)]
        for place, (cell, sense) in enumerate(zip(self._cells, self._cell_senses, strict=True)):
            if cell is None or identity(cell) in exact:
                continue
            if isinstance(cell, str):  # as text, 7 is not 007
                others = [e for e in by_sense[sense] if not isinstance(e, str) or not is_number(e)]
                meant = by_text[_bare(cell)] or others
            else:
                meant = by_sense[sense] or [e for e in floats if self._is_rounded(e, cell)]
            for key in map(identity, meant):
                places.setdefault(key, []).append(place)
                if len(meant) > 1:
                    doubts[key] = f"{cell!r} could be {' or '.join(map(repr, meant[:3]))}"
        return places, doubts

    @cached_property
    def _cell_senses(self) -> list[Any]:
        return self._senses(self._cells)

    @cached_property
    def _has_value(self) -> Array:
        """Which cells, and last whether the missing ones, hold a value.

        A word such as NA is a value only if it was mined as one, or if nothing was mined.
        """
        known = self._typing.values
        if known is None:
            solid = [not pd.isna(cell) and cell not in ("", "?") for cell in self._cells]
        else:
            bare = (_bare(cell) if isinstance(cell, str) else cell for cell in self._cells)
            solid = [not _is_blank(each) for each in bare]
        words = [each for each in known or () if isinstance(each, str) and may_be_missing(each)]
        return np.array([*solid, False]) | self._holding(words)

    def _was_lost(self, value: Any) -> bool:
        """Return whether missing cells stand for a category that pandas drops, such as "NA"."""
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

    def _between(self, condition: Any) -> Array:
        """Return which cells lie within a condition's bounds, and last False for the missing."""
        bound = condition.high if condition.low is None else condition.low
        if isinstance(bound, str) and not isinstance(bound, Clock):
            return self._on_scale(condition, bound)
        if (kind := _kind(bound)) not in self._comparables:
            self._comparables[kind] = self._comparable_with(bound)
        places, values = self._comparables[kind]
        low, high = (self._as_spelled(each, values) for each in (condition.low, condition.high))
        holds = np.zeros(len(self._raw) + 1, bool)
        holds[places] = within(condition, low, values, high)
        return holds

    def _comparable_with(self, bound: Any) -> tuple[Any, Array]:
        """Return the positions of the cells that are of the bound's kind, and their values."""
        kind, raw = _kind(bound), self._raw
        if not self._typing.missing:
            if raw.dtype.kind in {float: "iuf", datetime: "M", timedelta: "m"}.get(kind, ""):
                return slice(len(raw)), raw
            if kind is float and (numerals := self._as_numerals()):
                return numerals
        senses = self._senses(self._cells, bound)
        if kind is float:  # durations were once mined as seconds
            senses = [s.total_seconds() if isinstance(s, timedelta) else s for s in senses]
        rows = np.bincount(self.codes + 1, minlength=len(senses) + 1)[1:]
        fits = np.array([_kind(each) is kind for each in senses], bool)
        strays = ~fits & np.array([not _is_blank(each) for each in senses], bool)
        if rows[strays].sum() > rows[fits].sum():
            raise self._error(f"{self._cells[strays.argmax()]!r} does not compare with {bound}")
        return np.flatnonzero(fits), narrow(list(compress(senses, fits)))

    def _as_numerals(self) -> tuple[Array, Array] | None:
        """Read a column of text at once, if each cell is a number or a word for a missing one."""
        if set(map(type, self._cells)) != {str}:
            return None
        is_numeral = np.array([cell[-1:].isdigit() for cell in self._cells])
        if not is_numeral.any() or not all(map(may_be_missing, self._raw[~is_numeral])):
            return None
        values, valid = self._read("decimal", self._raw[is_numeral])[:2]
        return (np.flatnonzero(is_numeral), values) if valid.all() else None

    def _on_scale(self, condition: Any, bound: str) -> Array:
        """Return which cells of an ordered category lie within a condition's bounds."""
        scale = next((c.scale for c in (bound, *self._cells) if isinstance(c, Level)), None)
        ends = [str(each) for each in (condition.low, condition.high) if each is not None]
        if scale is None or not set(ends) <= set(scale):
            raise self._error(f"it must be an ordered categorical with {' and '.join(ends)}")
        low, high = (None if e is None else scale[str(e)] for e in (condition.low, condition.high))
        inside = [label for label, place in scale.items() if within(condition, low, place, high)]
        column = NewColumn(self.name, objects(self._cells), self.codes, Typing(values=tuple(scale)))
        return NewColumn._holding(column, inside)

    def _as_spelled(self, bound: Any, values: Array) -> Any:
        """Return the cell that a bound stands for, whose last digits may have been lost."""
        if isinstance(bound, datetime | timedelta) and values.dtype.kind in "Mm":
            return (pd.Timestamp if isinstance(bound, datetime) else pd.Timedelta)(bound).to_numpy()
        if not isinstance(bound, float) or not math.isfinite(bound):
            return bound
        reach = 2e-7 * abs(bound)
        near = values[(values >= bound - reach) & (values <= bound + reach)].tolist()
        if bound in near:
            return bound
        return next((each for each in near if self._is_rounded(bound, each)), bound)

    def _is_rounded(self, mined: Any, cell: Any) -> bool:
        """Return whether a cell is a mined number but for rounding, in print or to 32 bits."""
        if not (isinstance(mined, float) and _kind(cell) is float):
            return False
        if not abs(cell - mined) <= 2e-7 * abs(mined) < 1e31:
            return False
        single = np.float32(mined)
        if self._is_single:
            return bool(np.float32(cell) == single)
        spellings = [each for each in (mined, float(single)) if len(repr(each)) > 14]
        return any(abs(cell - each) <= 1e-12 * abs(each) for each in spellings)

    def _senses(self, cells: Iterable[Any], bound: Any = None) -> list[Any]:
        """Return the number, date or time that each cell stands for, or else its bare text."""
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
        """Read text as numbers, dates or times.

        Where the cells are ambiguous, the mined column's convention decides, or else the other
        columns.
        """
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
