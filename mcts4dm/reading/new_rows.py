"""Testing conditions on new rows, whose cells may be spelled otherwise than the mined ones.

The text of a new column is read as any table's is, with the mined column's decisions to break ties.
What is left to do here is to compare: 1 with True, 7 with "007", a bound with a rounded number.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.log import log
from mcts4dm.base.typing import Array
from mcts4dm.cells.matching import Typing, within
from mcts4dm.cells.ordered import Clock, Level, read_bound
from mcts4dm.cells.values import as_python, identity, narrow, normal
from mcts4dm.errors import InputError
from mcts4dm.reading.column_reader import ColumnReader, Typed
from mcts4dm.reading.meaning import Conventions, NoNumbers, may_be_missing
from mcts4dm.reading.names import locate
from mcts4dm.reading.numbers import is_number
from mcts4dm.reading.table import Column, Table
from mcts4dm.reading.texts import Texts

_QUOTED = re.compile(r"""(['"])(.*)\1""", re.DOTALL)
_PERIOD = re.compile(r"\d{4}(-\d\d|Q\d|-\d\d-\d\d/.*)?")
_LOST_IN_PANDAS = {"NA", "N/A", "n/a", "None", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", ""}
_SINGLE_ROUNDING = 2e-7  # the most, as a share, by which 32 bits change a number
_PRINTED_ROUNDING = 1e-12  # likewise for a parser, or for the 15 digits of a spreadsheet
_SAMPLED = 1000  # cells of another column, which are enough to show a convention
_DTYPE_KINDS = {float: "iuf", datetime: "M", timedelta: "m"}  # numpy's, by the type of a bound


def new_columns(
    table: Table, names: Iterable[str], typings: Mapping[str, Typing]
) -> dict[str, NewColumn]:
    """Return, by name, columns of a new table on which subgroups' conditions can be tested.

    `typings` records how each column was parsed in the table where the subgroups were found, such
    as its decimal mark, so that the new cells are read in the same way.
    """
    labels = [column.name for column in table.columns]
    return {
        name: NewColumn(
            name, table, table.columns[locate(name, labels)], typings.get(name, Typing())
        )
        for name in names
    }


def column_of_values(name: str, values: Array) -> NewColumn:
    """Return a column with one row for each of `values`, on which conditions can be tested."""
    column = Column(name, lambda: (values, np.arange(len(values))), "frame")
    return NewColumn(name, Table(name, [column], len(values)), column, Typing())


class NewColumn:
    """A column of new rows, on which conditions are tested. Its cells are interpreted once.

    The *meaning* of a cell is the number, date or time that it stands for, or else its bare text.
    Arrays by cell have a last entry for the rows without one, which the code -1 selects.

    Args:
        name: The mined column's name.
        table: The new rows. Its other columns may show how it writes numbers and dates.
        column: The column of that table.
        typing: How the mined column was read.
    """

    def __init__(self, name: str, table: Table, column: Column, typing: Typing) -> None:
        self.name = name
        self._typing = typing
        self._is_single = column.is_single
        self._raw, self._codes = column.cells()
        conventions = Conventions(
            table.separator or typing.separator,
            missing=set(typing.missing) or None,
            earlier={"decimal": typing.decimal, "dates": typing.dates},
        )
        samples = [Column(other.name, partial(_text_of, other), "text") for other in table.columns]
        self._reader = ColumnReader(Table(table.name, samples, 0), conventions, {})
        self._comparables: dict[type, tuple[Array, Array]] = {}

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
        return np.asarray(holds[self._codes])

    # What the cells mean

    @cached_property
    def _cells(self) -> list[Any]:
        """The cells as Python objects, with None for the user's words for a missing value."""
        cells = self._raw.tolist() if isinstance(self._raw, Texts) else as_python(self._raw)
        words = self._typing.missing
        if not words:
            return cells
        numbers = {float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)}
        return [
            None if (cell.strip() in words if isinstance(cell, str) else cell in numbers) else cell
            for cell in cells
        ]

    @cached_property
    def _cell_meanings(self) -> list[Any]:
        """Each cell as the number, date or time that it spells, or else as its bare text."""
        return self._meanings(self._cells)

    def _meanings(self, cells: Iterable[Any]) -> list[Any]:
        """Return each cell as the number, date or time that it spells, or else as its bare text."""
        meanings = [_bare(cell) if isinstance(cell, str) else cell for cell in cells]
        places = [place for place, cell in enumerate(meanings) if type(cell) is str]
        if places and (typed := self._interpreted(Texts.of(meanings[at] for at in places))):
            values = as_python(typed.values)
            for place, code in zip(places, typed.codes.tolist(), strict=True):
                if code >= 0:
                    meanings[place] = values[code]
        return [int(meaning) if isinstance(meaning, bool) else meaning for meaning in meanings]

    def _interpreted(self, cells: Texts) -> Typed | None:
        """Return cells as numbers, dates, times or booleans, or None if they are all words."""
        column = Column(self.name, lambda: (cells, np.arange(len(cells))), "text")
        try:
            return self._reader.read(column, "numeric", is_forced=True)
        except NoNumbers:
            return None
        except InputError:
            raise self._error(
                f"{cells.at(0)!r} can be read in two ways. Convert it first"
            ) from None

    # Conditions on values

    def _holding(self, values: Iterable[Any]) -> Array:
        """Return a mask of the column's distinct cells that equal one of `values`, in any spelling.

        The mask has an extra last entry, which stands for the rows whose cell is missing.
        """
        holds = np.zeros(len(self._raw) + 1, bool)
        for value in values:
            key = identity(value)
            if self._typing.values is not None:
                places, ambiguities = self._mined_matches
            elif key in self._places:
                places, ambiguities = self._places, {}
            else:
                places, ambiguities = self._match((value,))
            if key in ambiguities:
                raise self._error(ambiguities[key])
            holds[places.get(key, [])] = True
            holds[-1] |= key not in places and self._was_lost(value)
        return holds

    @cached_property
    def _places(self) -> dict[Any, list[int]]:
        """A dict from each cell's exact value to its positions in the column's list of cells.

        The keys are made by `identity`, which keeps True and 1 apart.
        """
        places = defaultdict(list)
        for place, cell in enumerate(self._cells):
            places[identity(cell)].append(place)
        return dict(places)

    @cached_property
    def _mined_matches(self) -> tuple[dict[Any, list[int]], dict[Any, str]]:
        """The match of this new column's cells to the nominal values of the training table.

        It is two dicts, keyed by training value: the positions of the cells that stand for it, and
        an explanation if one of those could also stand for another value. Raises InputError if no
        cell matches, and none even has the type of a training value.
        """
        known = self._typing.values or ()
        places, ambiguities = self._match(known)
        present = [] if places else [cell for cell in self._cell_meanings if not _is_blank(cell)]
        if present and set(map(_type_of, self._meanings(known))).isdisjoint(map(_type_of, present)):
            raise self._error(f"it held values such as {known[0]!r}, and now {present[0]!r}")
        return places, ambiguities

    def _match(self, known: Sequence[Any]) -> tuple[dict[Any, list[int]], dict[Any, str]]:
        """Find the cells of this column that stand for each of the values in `known`.

        A cell that equals no such value exactly is matched by what it spells, so that "1.0" can
        match 1. Returns two dicts: the positions of each value's cells, and an explanation for each
        value with a cell that fits other values too. Their keys are `identity(value)`, which keeps
        True and 1 apart.
        """
        exact = set(map(identity, known))
        ambiguities: dict[Any, str] = {}
        places = {key: [*cell_places] for key, cell_places in self._places.items() if key in exact}
        if not self._places.keys() - exact - {identity(None)}:
            return places, ambiguities
        by_text, by_meaning = defaultdict(list), defaultdict(list)
        for value, meaning in zip(known, self._meanings(known), strict=True):
            by_meaning[meaning].append(value)
            by_text[_bare(value) if isinstance(value, str) else None].append(value)
        floats = [value for value in known if isinstance(value, float)]
        for place, (cell, meaning) in enumerate(zip(self._cells, self._cell_meanings, strict=True)):
            if cell is None or identity(cell) in exact:
                continue
            alike = by_meaning[meaning]
            if isinstance(cell, str):  # as text, 7 is not 007
                others = [
                    candidate
                    for candidate in alike
                    if not isinstance(candidate, str) or not is_number(candidate)
                ]
                meant = by_text[_bare(cell)] or others
            else:
                meant = alike or [value for value in floats if self._is_rounded(value, cell)]
            for key in map(identity, meant):
                places.setdefault(key, []).append(place)
                if len(meant) > 1:
                    ambiguities[key] = f"{cell!r} could be {' or '.join(map(repr, meant[:3]))}"
        return places, ambiguities

    @cached_property
    def _has_value(self) -> Array:
        """A mask of the column's distinct cells that are not missing.

        An extra last entry stands for the rows without a cell. A word such as NA counts as a value
        only if it was a category in the training table, or if no categories of that table were
        recorded for this column.
        """
        known = self._typing.values
        if known is None:
            present = [not pd.isna(cell) and cell not in ("", "?") for cell in self._cells]
        else:
            bare = (_bare(cell) if isinstance(cell, str) else cell for cell in self._cells)
            present = [not _is_blank(cell) for cell in bare]
        words = [value for value in known or () if isinstance(value, str) and may_be_missing(value)]
        return np.array([*present, False]) | self._holding(words)

    def _was_lost(self, value: Any) -> bool:
        """Return whether this column's missing cells should be taken for the category `value`.

        pandas reads words such as "NA" as missing, though they may have been categories in the
        training table. Logs a warning if the answer is yes, and raises InputError if the cells
        could also be truly missing, or be another such category.
        """
        known = self._typing.values
        if known is None or value not in _LOST_IN_PANDAS or not (self._codes < 0).any():
            return False
        remedy = "Pass the file itself, or read it with keep_default_na=False"
        if self._typing.has_missing or len(_LOST_IN_PANDAS.intersection(known)) > 1:
            raise self._error(f"its missing cells may be the category {value!r}. {remedy}")
        log.warning(
            "Took the missing cells of %r for the category %r. %s.", self.name, value, remedy
        )
        return True

    # Conditions with bounds

    def _between(self, condition: Any) -> Array:
        """Return which cells lie within a condition's bounds."""
        bound = condition.high if condition.low is None else condition.low
        if isinstance(bound, str) and not isinstance(bound, Clock):
            return self._on_scale(condition, bound)
        if _type_of(bound) not in self._comparables:
            self._comparables[_type_of(bound)] = self._comparable_with(bound)
        places, values = self._comparables[_type_of(bound)]
        low, high = (self._as_spelled(end, values) for end in (condition.low, condition.high))
        holds = np.zeros(len(self._raw) + 1, bool)
        holds[places] = within(condition, low, values, high)
        return holds

    def _comparable_with(self, bound: Any) -> tuple[Any, Array]:
        """Return the positions and the values of the cells that can be compared with `bound`.

        `bound` is one end of a condition's interval: a number, date, time or duration. Raises
        InputError if more rows hold values of another type than of its type.
        """
        wanted, raw = _type_of(bound), self._raw
        dtype_kinds = _DTYPE_KINDS.get(wanted, "")
        if not isinstance(raw, Texts):
            if raw.dtype.kind in dtype_kinds and not self._typing.missing:
                return slice(len(raw)), raw
        elif (typed := self._interpreted(raw)) and typed.values.dtype.kind in dtype_kinds:
            places = np.flatnonzero(typed.codes >= 0)
            if all(map(may_be_missing, raw[typed.codes < 0].tolist())):
                return places, typed.values[typed.codes[places]]
        meanings = self._meanings_beside(wanted)
        rows = np.bincount(self._codes + 1, minlength=len(meanings) + 1)[1:]
        fits = np.array([_type_of(meaning) is wanted for meaning in meanings], bool)
        is_stray = ~fits & np.array([not _is_blank(meaning) for meaning in meanings], bool)
        if rows[is_stray].sum() > rows[fits].sum():
            raise self._error(f"{self._cells[is_stray.argmax()]!r} does not compare with {bound}")
        return np.flatnonzero(fits), narrow(list(compress(meanings, fits)))

    def _meanings_beside(self, wanted: type) -> list[Any]:
        """Return the cells' values for comparing with a bound of the type `wanted`.

        Beside a date, for instance, 2024Q1 is the start of that quarter.
        """
        if wanted is datetime:  # a year, a month or a quarter stands for its start
            return self._meanings(map(_start_of_period, self._cells))
        meanings = self._cell_meanings
        if wanted is timedelta:
            return [
                pd.Timedelta(value) if isinstance(value, Clock) else read_bound(value)
                for value in meanings
            ]
        if wanted is float:  # a result of an early release has its durations in seconds
            return [
                value.total_seconds() if isinstance(value, timedelta) else value
                for value in meanings
            ]
        return meanings

    def _on_scale(self, condition: Any, bound: str) -> Array:
        """Return which cells of an ordered category lie within a condition's bounds."""
        scale = next(
            (cell.scale for cell in (bound, *self._cells) if isinstance(cell, Level)), None
        )
        ends = [str(end) for end in (condition.low, condition.high) if end is not None]
        if scale is None or not set(ends) <= set(scale):
            raise self._error(f"it must be an ordered categorical with {' and '.join(ends)}")
        low, high = (
            None if limit is None else scale[str(limit)]
            for limit in (condition.low, condition.high)
        )
        places, _ = self._match(list(scale))
        present = [] if places else [cell for cell in self._cell_meanings if not _is_blank(cell)]
        if present and str not in map(_type_of, present):
            raise self._error(f"it held values such as {ends[0]!r}, and now {present[0]!r}")
        holds = np.zeros(len(self._raw) + 1, bool)
        for label, rank in scale.items():
            holds[places.get(identity(label), [])] = within(condition, low, rank, high)
        return holds

    def _as_spelled(self, bound: Any, values: Array) -> Any:
        """Return the one of `values` that equals a bound but for rounding, or else the bound."""
        if isinstance(bound, datetime | timedelta) and values.dtype.kind in "Mm":
            return (pd.Timestamp if isinstance(bound, datetime) else pd.Timedelta)(bound).to_numpy()
        if not isinstance(bound, float) or not math.isfinite(bound):
            return bound
        reach = _SINGLE_ROUNDING * abs(bound)
        near = values[(values >= bound - reach) & (values <= bound + reach)].tolist()
        if bound in near:
            return bound
        return next((value for value in near if self._is_rounded(bound, value)), bound)

    def _is_rounded(self, mined: Any, cell: Any) -> bool:
        """Return whether a cell is a mined number but for rounding, in print or to 32 bits."""
        if not (isinstance(mined, float) and _type_of(cell) is float):
            return False
        if not abs(cell - mined) <= _SINGLE_ROUNDING * abs(mined) < 1e31:  # beyond, 32 bits end
            return False
        single = np.float32(mined)
        if self._is_single:
            return bool(np.float32(cell) == single)
        long_ones = [number for number in (mined, float(single)) if len(repr(number)) > 14]
        return any(abs(cell - number) <= _PRINTED_ROUNDING * abs(number) for number in long_ones)

    def _error(self, why: str) -> InputError:
        """Return an InputError that says `why` this column does not fit the training table's."""
        return InputError(f"The column {self.name!r} cannot be matched with the mined one: {why}.")


def _text_of(column: Column) -> tuple[Texts, Array]:
    """Return a sample of a column's text cells, and the indices 0, 1, 2 and so on into it.

    The sample serves to detect the table's decimal mark and its order of day and month.
    """
    cells = column.cells()[0][:_SAMPLED].tolist()
    words = [_bare(cell) for cell in cells if isinstance(cell, str)]
    return Texts.of(words), np.arange(len(words))


def _bare(text: str) -> str:
    """Return a cell without the spaces and the quotation marks that another reader left on it."""
    text = normal(str(text)).strip()
    found = _QUOTED.fullmatch(text)
    return found[2].replace(found[1] * 2, found[1]).strip() if found else text


def _start_of_period(cell: Any) -> Any:
    """Return the first day of a cell such as 2024, 2024-03 or 2024Q1. Other cells stay."""
    text = _bare(cell)
    return pd.Timestamp(text.split("/")[0]) if _PERIOD.fullmatch(text) else cell


def _is_blank(meaning: Any) -> bool:
    """Whether a value is None, NaN, or a usual word for a missing value."""
    if type(meaning) is str:
        return may_be_missing(meaning)
    return meaning is None or meaning != meaning


def _type_of(meaning: Any) -> type:
    """Return a parsed cell's type, for deciding which values can be compared with each other.

    It is float for any number, or else datetime, timedelta, Clock (a time of day), str or NoneType.
    """
    if isinstance(meaning, int | float | np.number):
        return float
    types = (datetime, timedelta, Clock, str)
    return next((kind for kind in types if isinstance(meaning, kind)), type(None))
