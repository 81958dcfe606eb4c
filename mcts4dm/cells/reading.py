"""Working out what a column of text holds: numbers, dates, booleans or words.

Nothing is guessed in silence. A choice that could be wrong gets a note, and one that cannot be made
from the file gets an error that names the option which settles it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.dates import has_year_last, is_date, is_time, read_dates, read_times
from mcts4dm.cells.numbers import LEADING_ZERO, Numbers, is_number, read_numbers
from mcts4dm.errors import InputError

# In lower case. The first are missing anywhere. The second may well be categories among words.
_MISSING = {"", "?", "n/a", "#n/a", "#na", "n.a.", "nan", "null", "<na>", "<null>", "(null)", "\\n"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?"}
_MAYBE_MISSING = {"na", "none", "nil", "nat", "missing", "unknown", "-", "--", "–", "—", ".", ".."}
_TWO_WAY = ({"true", "false"}, {"yes", "no"}, {"y", "n"})
FEW_VALUES = 10  # so few distinct numbers may well be categories


class Undecided(Exception):
    """The column can be read only when the others have shown the file's conventions."""


@dataclass
class Conventions:
    """How one file writes things: as the options say, or as its columns have shown so far."""

    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: set[str] | None = None
    shown: dict[str, set[str]] = field(default_factory=lambda: {"decimal": set(), "dates": set()})
    shown_missing: set[str] = field(default_factory=set)
    is_complete: bool = False

    def choose(self, what: str, scores: dict[str, int]) -> str | None:
        """The reading that fits more cells, or on a tie the one that other columns have shown."""
        (first, first_score), (second, second_score) = scores.items()
        if first_score != second_score:
            choice = first if first_score > second_score else second
            self.shown[what].add(choice)
            return choice
        if not self.is_complete:
            raise Undecided
        return next(iter(self.shown[what])) if len(self.shown[what]) == 1 else None


@dataclass
class Reading:
    """A column's distinct cells while they are read. `locate` says where one first occurs."""

    name: str
    cells: Array  # stripped
    counts: Array
    locate: Callable[[int], str]
    kind: str | None  # "nominal" or "numeric" if the user or the file says so
    is_forced: bool  # by the user
    conventions: Conventions
    notes: list[str] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)  # its decimal mark, or order of dates

    def example(self, among: Array) -> str:
        position = int(np.argmax(among))
        return f"{self.cells[position][:40]!r} ({self.locate(position)})"


def looks_like_data(cell: str) -> bool:
    return any(test(cell.strip()) for test in (is_number, is_date, is_time))


def may_be_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell.lower() in _MAYBE_MISSING


def interpret(reading: Reading, knows_missing: bool) -> tuple[Array, Array]:
    """The value of each distinct cell, and whether it has one."""
    cells, conventions = reading.cells, reading.conventions
    blank, maybe = _missing_candidates(cells, conventions.missing, knows_missing)
    solid = ~blank & ~maybe
    typed = _as_typed(reading, solid) if solid.any() else None
    lowered = {cell.lower() for cell in cells[solid][:20]}
    if typed is None and solid.sum() < 20 and lowered and lowered <= _TWO_WAY[0]:
        typed = np.array([cell.lower() == "true" for cell in cells]), solid
    if typed is not None:
        values, present = typed
        conventions.shown_missing.update(cells[maybe])
        if values.dtype.kind in "if" and not _keeps_spelling(reading, values, present):
            values = cells
    else:
        if reading.kind == "numeric" and solid.any():
            raise InputError(
                f"The column {reading.name!r} holds no numbers, but {reading.example(solid)}."
            )
        values, present = cells, ~blank
        if maybe.any() and conventions.missing is None:
            present = _settle_missing(reading, present, maybe, lowered in _TWO_WAY)
    spelled = ~present & (cells != "") & (reading.counts > 0)
    if spelled.any():
        words = ", ".join(map(repr, list(dict.fromkeys(cells[spelled]))[:4]))
        reading.notes.append(f"Read {words} as missing (--missing sets what is) in")
    return values, present


def _keeps_spelling(reading: Reading, values: Array, present: Array) -> bool:
    """Return whether a column may be held as numbers.

    A nominal one may if they print as written.
    """
    if reading.kind == "numeric" or (reading.kind is None and len(values) > 10 * FEW_VALUES):
        return True
    used = present & (reading.counts > 0)
    numbers = dict(zip(reading.cells[used], values[used].tolist(), strict=True))
    is_merging = len(set(numbers.values())) < len(numbers)
    if (
        reading.kind is None
        and is_merging
        and any(re.search(r"\.\d*[1-9]0+$", cell) for cell in numbers)
    ):
        reading.notes.append("Read spellings such as 7.1 and 7.10 as one (--nominal parts them) in")
    is_plain = all(cell.lstrip("+") in (f"{n:.0f}", str(float(n))) for cell, n in numbers.items())
    return reading.kind is None or (is_plain and not is_merging)


def _missing_candidates(
    cells: Array, chosen: set[str] | None, is_declared: bool
) -> tuple[Array, Array]:
    """Return which cells are surely missing, and which are if the column holds no other words."""
    sure = {""} if is_declared or chosen is not None else _MISSING
    doubtful = set() if is_declared else (_MISSING | _MAYBE_MISSING) - sure
    blank, maybe = np.zeros((2, len(cells)), bool)
    for place, cell in enumerate(cells.tolist()):
        if not cell[-1:].isdigit():
            blank[place] = cell.lower() in sure and cell != "Nan"  # which is a name
            maybe[place] = cell.lower() in doubtful
    if chosen:
        blank |= pd.Index(cells, dtype=object).isin(chosen)
    return blank, maybe & ~blank


def _settle_missing(reading: Reading, present: Array, maybe: Array, is_two_way: bool) -> Array:
    """Return which cells have a value.

    Among words, "NA" is missing only if it is so among numbers.
    """
    if not reading.conventions.is_complete:
        raise Undecided
    shown = np.array([cell in reading.conventions.shown_missing for cell in reading.cells])
    has_blanks = reading.counts[~present].any()
    missing = maybe & (shown | is_two_way) & (not has_blanks or is_two_way)
    kept = maybe & ~missing & (reading.counts > 0)
    if kept.any():
        words = ", ".join(map(repr, dict.fromkeys(reading.cells[kept])))
        reading.notes.append(f"Kept {words} as a category (--missing would make it missing) in")
    return present & ~missing


def _as_typed(reading: Reading, solid: Array) -> tuple[Array, Array] | None:
    """The cells as numbers or dates, or None if they are words."""
    cells, counts = reading.cells[solid], reading.counts[solid]
    probe = cells[:: max(1, len(cells) // 200)]
    numbers, dates = sum(map(is_number, probe)), sum(map(is_date, probe))
    is_nominal = reading.kind == "nominal"
    if not numbers and not dates:
        if is_nominal or not all(map(is_time, probe)) or not all(map(is_time, cells)):
            return None
        what, (values, valid) = "times", read_times(cells)
    elif dates > numbers:
        if is_nominal or (2 * dates < len(probe) and reading.kind != "numeric"):
            return None
        what, (values, valid) = "dates", as_dates(reading, cells)
    else:
        if reading.kind != "numeric" and _are_codes(cells):
            if not is_nominal:
                reading.notes.append(
                    "Read zero-padded or very long numbers as labels (--numeric overrides) in"
                )
            return None
        if (
            is_nominal
            and any("," in cell for cell in probe)
            and reading.conventions.separator != ";"
        ):
            return None
        what, (values, valid, units) = "numbers", as_numbers(reading, cells)
        if units - {""}:
            if is_nominal:
                return None
            if len(units - {""}) > 1 or units == {"%", ""}:
                raise InputError(
                    f"The column {reading.name!r} mixes the units {sorted(units)}. "
                    "Mend it, or pass --nominal or --ignore."
                )
            reading.notes.append(f"Read numbers without their {max(units)!r} in")

    strays = np.zeros(len(solid), bool)
    strays[solid] = ~valid & (counts > 0)
    if strays.any() and not _accept_strays(
        reading, what, strays, int(counts.sum()), int(valid.sum())
    ):
        return None
    everywhere = np.zeros(len(solid), values.dtype)
    everywhere[solid] = values
    present = solid.copy()
    present[solid] = valid
    return everywhere, present


def _are_codes(cells: Array) -> bool:
    """Whether the cells are like postcodes, or have more digits than a number here can hold."""
    joined = "\n".join(cells.tolist())
    if "." in joined or not joined.replace("\n", "").isalnum():
        return False
    return bool(LEADING_ZERO.search(joined)) or any(
        len(cell) > 18 and cell.isdigit() for cell in cells[:1000]
    )


def _accept_strays(reading: Reading, what: str, strays: Array, rows: int, values: int) -> bool:
    """Return whether the cells that are not `what` become missing.

    If not, the column is nominal.
    """
    stray_rows = int(reading.counts[strays].sum())
    if reading.kind == "nominal" or stray_rows == rows:
        return False
    if reading.kind == "numeric" and reading.is_forced:
        return True
    are_rare = stray_rows <= max(1, rows // 10) and stray_rows < rows / 2
    if reading.kind == "numeric" or (are_rare and (values > FEW_VALUES or stray_rows < 3)):
        raise InputError(
            f"The column {reading.name!r} holds {what}, but {stray_rows:,} of its cells "
            f"do{'es' * (stray_rows == 1)} not, such as {reading.example(strays)}. Pass --numeric "
            f"{reading.name!r} to read those as missing, or --nominal {reading.name!r}."
        )
    if stray_rows < rows * 0.75:
        reading.notes.append(f"Read a mix of {what} and words as nominal (--numeric overrides) in")
    return False


def as_numbers(reading: Reading, cells: Array) -> Numbers:
    conventions = reading.conventions
    if conventions.decimal:
        return read_numbers(cells, conventions.decimal)
    joined, point = "".join(cells.tolist()), read_numbers(cells, ".")
    has_comma = "," in joined
    if not has_comma and "." not in joined:
        return point
    probe = cells[:200] if point.valid.all() and not has_comma else cells
    comma = read_numbers(probe, ",")
    if len(probe) < len(cells) and comma.valid.all():
        probe, comma = cells, read_numbers(cells, ",")
    if len(probe) < len(cells):
        conventions.shown["decimal"].add(".")
        reading.chosen["decimal"] = "."
        return point
    if not (point.valid | comma.valid).any() or (
        (point.valid == comma.valid).all() and (point.values == comma.values).all()
    ):
        return point
    choice = conventions.choose("decimal", {".": point.valid.sum(), ",": comma.valid.sum()})
    # Where commas part the cells, a decimal comma is rare. With semicolons, nothing is the rule.
    is_usual = conventions.separator in (",", None) or (
        not has_comma and conventions.separator != ";"
    )
    if choice is None and not is_usual:
        marked = next(cell for cell in cells if "," in cell or "." in cell)
        raise InputError(
            f"In the column {reading.name!r}, {marked!r} may have a decimal mark or a thousands "
            "separator. Name the decimal mark with --decimal . or --decimal ,"
        )
    if choice is None and has_comma:
        reading.notes.append("Read commas as thousands separators (--decimal , overrides) in")
    reading.chosen["decimal"] = choice or "."
    return comma if choice == "," else point


def as_dates(reading: Reading, cells: Array) -> tuple[Array, Array]:
    order = reading.conventions.dates
    dates = read_dates(cells, order or "dmy")
    example = None if order else next(filter(has_year_last, cells), None)
    if example:
        other = read_dates(cells, "mdy")
        if not np.array_equal(dates, other, equal_nan=True):
            scores = {"dmy": int((~np.isnat(dates)).sum()), "mdy": int((~np.isnat(other)).sum())}
            order = reading.conventions.choose("dates", scores)
            if order is None and "." not in example[:3]:  # with dots, the day comes first
                raise InputError(
                    f"In the column {reading.name!r}, a date such as {example!r} may have the day "
                    "or the month first. Pass --dates dmy or --dates mdy."
                )
            dates = other if order == "mdy" else dates
            reading.chosen["dates"] = order or "dmy"
    return dates, ~np.isnat(dates)
