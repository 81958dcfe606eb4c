"""Working out what a column of text holds: numbers, dates, booleans or words.

This is done on the column's distinct cells, and so costs little where rows repeat. Nothing is
guessed in silence. A choice that could be wrong gets a remark, and one that cannot be made from the
file gets an error that names the option which settles it.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.dates import has_year_last, is_date, is_time, read_dates, read_times
from mcts4dm.reading.numbers import ParsedNumbers, is_number, read_numbers
from mcts4dm.reading.texts import Texts

# In lower case. The first are missing anywhere. The second may well be categories among words.
_MISSING = {"", "?", "n/a", "#n/a", "#na", "n.a.", "nan", "null", "<na>", "<null>", "(null)", "\\n"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?"}
_MAYBE_MISSING = {"na", "none", "nil", "nat", "missing", "unknown", "-", "--", "–", "—", ".", ".."}
_LONGEST_MISSING = max(map(len, _MISSING | _MAYBE_MISSING))
_BOOLEANS = {"true", "false"}
_TWO_WAY = (_BOOLEANS, {"yes", "no"}, {"y", "n"})
FEW_VALUES = 10  # so few distinct numbers may well be categories
_FEW_SPELLINGS = 20  # a column with more is not one of two words in different letter cases
_PROBED = 200  # cells, evenly spread, that decide whether a column is tried as numbers or as dates
_LONGEST_WHOLE = 18  # digits, which always fit in 64 bits


class Undecided(Exception):
    """Raised when a column is ambiguous until the file's other columns have been read.

    They may show its decimal mark, its order of day and month, or its words for a missing value.
    """


class NoNumbers(InputError):
    """A column that is declared numeric holds only words."""


@dataclass
class Conventions:
    """How one file writes things: as the options say, or as its columns have shown so far.

    Attributes:
        separator: What stands between its cells, or None for a frame.
        decimal: The decimal mark that the user has named.
        dates: The order of dates that the user has named, "dmy" or "mdy".
        missing: The words that the user has named for a missing value.
        earlier: For new rows, the "decimal" and the "dates" of the table that was mined.
        shown: For each of those two, the choices that some column has made by itself.
        shown_missing: The doubtful words, such as NA, that have been seen among numbers.
        is_complete: Whether every column has had its turn to show something.
    """

    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: set[str] | None = None
    earlier: Mapping[str, str | None] = field(default_factory=dict)
    shown: dict[str, set[str]] = field(default_factory=lambda: {"decimal": set(), "dates": set()})
    shown_missing: set[str] = field(default_factory=set)
    is_complete: bool = False

    def choose(self, what: str, scores: dict[str, int]) -> str | None:
        """Choose the "decimal" mark or the order of "dates" under which more cells can be read.

        `scores` counts the readable cells under each of the two choices. On a tie the rest of the
        file decides: that raises Undecided until all columns are seen, and gives None if they do
        not agree.
        """
        if len(set(scores.values())) > 1:
            choice = max(scores, key=scores.__getitem__)
            self.shown[what].add(choice)
            return choice
        if self.earlier.get(what):
            return self.earlier[what]
        if not self.is_complete:
            raise Undecided
        return self.settled(what)

    def settled(self, what: str) -> str | None:
        """Return the file's "decimal" or "dates", if the user or all its columns agree on one."""
        shown = self.shown[what]
        return getattr(self, what) or (min(shown) if len(shown) == 1 else None)


@dataclass
class TextCells:
    """A column of text while it is read.

    Attributes:
        name: The column's name.
        cells: Its cells, stripped. They are distinct, unless most of them would be anyway.
        codes: Each row's place in `cells`.
        is_used: Which cells are in some row.
        place_of: Says where a row stands in the file, such as "line 7".
        kind: "nominal" or "numeric" if the user or the file says so.
        is_forced: Whether it is the user who says so.
        conventions: Those of its file.
        remarks: What has been decided. Each is a sentence that the column's name completes.
        remarks_on_missing: Likewise, of words for a missing value.
        chosen: Its own "decimal" mark or order of "dates", where it had to choose one.
    """

    name: str
    cells: Texts
    codes: Array
    is_used: Array
    place_of: Callable[[int], str]
    kind: str | None
    is_forced: bool
    conventions: Conventions
    remarks: list[str] = field(default_factory=list)
    remarks_on_missing: list[str] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)

    def example(self, among: Array) -> str:
        """Return a cell's quoted text and its place in the file, for use in a message.

        It is the cell of the first row whose text is selected by `among`, a mask over `self.cells`.
        """
        row = int(np.argmax(np.append(among, False)[self.codes]))
        return f"{self.cells.at(self.codes[row])[:40]!r} ({self.place_of(row)})"

    def rows_with(self, among: Array) -> int:
        """Return the number of rows whose cell is selected by the mask `among`."""
        return int(np.count_nonzero(np.append(among, False)[self.codes]))

    def words(self, among: Array) -> list[str]:
        """Return the distinct cells that the mask `among` selects."""
        return self.cells[among].distinct()[0].tolist() if among.any() else []


def looks_like_data(cell: str) -> bool:
    """Return whether a cell is a number, a date or a time, and so is hardly a name."""
    cell = cell.strip()
    return is_number(cell) or is_date(cell) or is_time(cell)


def may_be_missing(cell: str) -> bool:
    """Return whether a cell is one of the usual words for a missing value."""
    return cell.lower() in _MISSING or cell.lower() in _MAYBE_MISSING


def share_of_numbers(values: Array) -> float:
    """Return about which share of some values look like numbers, dates or times."""
    probe = values[:: max(1, len(values) // _PROBED)]
    return sum(looks_like_data(str(value)) for value in probe) / max(len(probe), 1)


def interpret(column: TextCells, knows_missing: bool) -> tuple[Array, Array]:
    """Read a text column as numbers, dates, booleans or words.

    Returns the value of each cell, and a mask of those that are not missing. If the file's format
    `knows_missing`, only an empty cell is missing.
    """
    cells, conventions = column.cells, column.conventions
    is_blank, is_doubtful = _missing_candidates(cells, conventions.missing, knows_missing)
    is_present = ~(is_blank | is_doubtful)
    typed = _as_typed(column, is_present) if is_present.any() else None
    few_words: set[str] = set()
    if typed is None and is_present.sum() < _FEW_SPELLINGS:
        few_words = {word.lower() for word in column.words(is_present)}
        if few_words and few_words <= _BOOLEANS:
            typed = np.array([cell.lower() == "true" for cell in cells.tolist()]), is_present

    if typed is not None:
        values, has_value = typed
        conventions.shown_missing.update(column.words(is_doubtful))
        if values.dtype.kind in "if" and not _may_be_numbers(column, values, has_value):
            values = cells.objects()
    elif column.kind == "numeric" and (is_present & column.is_used).any():
        example = column.example(is_present & column.is_used)
        raise NoNumbers(f"The column {column.name!r} holds no numbers, but {example}.")
    else:
        values, has_value = cells.objects(), ~is_blank
        if is_doubtful.any() and conventions.missing is None:
            has_value &= ~_missing_among_words(column, is_blank, is_doubtful, few_words in _TWO_WAY)

    if spelled := [word for word in column.words(~has_value & column.is_used) if word]:
        words = ", ".join(map(repr, spelled[:4]))
        column.remarks_on_missing.append(f"Read {words} as missing (--missing sets what is) in")
    return values, has_value


def _missing_candidates(
    cells: Texts, named: set[str] | None, is_declared: bool
) -> tuple[Array, Array]:
    """Return two masks over the cells: those that are surely missing, and the doubtful ones.

    A doubtful cell, such as "none", is missing among numbers but may be a category among words.
    `named` holds the user's own words for a missing value, if any. `is_declared` says that the
    file's format marks missing values itself, so that no word is guessed to be one.
    """
    sure = {""} if is_declared or named is not None else _MISSING
    doubtful = set() if is_declared else (_MISSING | _MAYBE_MISSING) - sure
    is_blank, is_doubtful = np.zeros((2, len(cells)), bool)
    are_short_words = ~cells.end_with_digit() & (cells.lengths <= _LONGEST_MISSING)
    if are_short_words.any():
        distinct, codes = cells[are_short_words].distinct()
        words = distinct.tolist()
        are_sure = [word.lower() in sure and word != "Nan" for word in words]  # which is a name
        is_blank[are_short_words] = np.array(are_sure)[codes]
        is_doubtful[are_short_words] = np.array([word.lower() in doubtful for word in words])[codes]
    if named:
        is_blank |= cells.are_among(named)
    return is_blank, is_doubtful & ~is_blank


def _missing_among_words(
    column: TextCells, is_blank: Array, is_doubtful: Array, is_two_way: bool
) -> Array:
    """Return a mask of the cells, such as NA, that count as missing in a column of words.

    `is_blank` masks the cells that are surely missing, and `is_doubtful` those that could also be a
    category. If the other words are a pair such as yes and no (`is_two_way`), all doubtful cells
    are missing. Otherwise only those are that also occur among the file's numbers or dates, and
    only if this column has no surely missing cell.
    """
    if not column.conventions.is_complete:
        raise Undecided
    if is_two_way:
        return is_doubtful
    is_missing = np.zeros(len(is_blank), bool)
    if not (is_blank & column.is_used).any():
        is_missing = is_doubtful & column.cells.are_among(column.conventions.shown_missing)
    if kept := column.words(is_doubtful & ~is_missing & column.is_used):
        words = ", ".join(map(repr, kept))
        column.remarks_on_missing.append(
            f"Kept {words} as a category (--missing would make it missing) in"
        )
    return is_missing


def _may_be_numbers(column: TextCells, values: Array, has_value: Array) -> bool:
    """Return whether a column's parsed numbers, `values`, may replace its text.

    They may, unless the column is declared nominal and that would change a label, as from "07" to
    7, or merge two labels. `has_value` masks the cells that were parsed.
    """
    # A column of undeclared kind can only get a warning below, that 7.1 and 7.10 were merged. A
    # higher limit would warn of more columns of labels, but cost time on plain measurements.
    if column.kind == "numeric" or (column.kind is None and len(values) > 10 * FEW_VALUES):
        return True
    used = has_value & column.is_used
    numbers = dict(zip(column.cells[used].tolist(), values[used].tolist(), strict=True))
    is_merging = len(set(numbers.values())) < len(numbers)
    if column.kind is None:
        if is_merging and any(re.search(r"\.\d*[1-9]0+$", cell) for cell in numbers):
            column.remarks.append(
                "Read spellings such as 7.1 and 7.10 as one (--nominal parts them) in"
            )
        return True
    return not is_merging and all(
        cell.lstrip("+") in (f"{number:.0f}", str(float(number)))
        for cell, number in numbers.items()
    )


def _as_typed(column: TextCells, is_present: Array) -> tuple[Array, Array] | None:
    """Read a column as numbers, dates or times, or return None if it holds words.

    `is_present` masks the cells that are no word for a missing value. Returns each cell's value,
    and a mask of those that have one.
    """
    what, values, is_valid = _read_present(column, column.cells[is_present])
    if values is None or is_valid is None:
        return None
    if is_present.all() and is_valid.all():
        return values, is_valid
    everywhere = np.zeros(len(is_present), values.dtype)
    has_value = is_present.copy()
    everywhere[is_present], has_value[is_present] = values, is_valid
    is_stray = is_present & ~has_value & column.is_used
    if is_stray.any() and not _accept_strays(column, what, is_stray, has_value):
        return None
    return everywhere, has_value


def _read_present(column: TextCells, cells: Texts) -> tuple[str, Array | None, Array | None]:
    """Read cells, of which none is missing, as "numbers", "dates", "times" or "words".

    Returns that kind, the values, and a mask of the valid ones. The last two are None for words.
    """
    is_nominal, is_numeric = column.kind == "nominal", column.kind == "numeric"
    if not cells.has_digit() and not all(map(is_number, cells[:_PROBED].tolist())):  # as "inf" is
        return "words", None, None
    if cells.cast("float64") is None:
        probe = cells[:: max(1, len(cells) // _PROBED)].tolist()
        numbers, dates = sum(map(is_number, probe)), sum(map(is_date, probe))
        if not numbers and not dates:
            are_times = any(map(is_time, probe)) and (
                is_numeric or all(map(is_time, cells.tolist()))
            )
            if is_nominal or not are_times:
                return "words", None, None
            return "times", *read_times(cells)
        if dates > numbers:
            # Half the sample must be dates. A lower share would try to parse text that only has
            # some dates in it, and a higher one would pass over columns of dates with many stray
            # words.
            if is_nominal or (2 * dates < len(probe) and not is_numeric):
                return "words", None, None
            return "dates", *_as_dates(column, cells)
        if is_nominal and "," in "".join(probe) and column.conventions.separator != ";":
            return "words", None, None
    if not is_numeric and _are_codes(cells):
        if not is_nominal:
            column.remarks.append(
                "Read zero-padded or very long numbers as labels (--numeric overrides) in"
            )
        return "words", None, None
    values, is_valid, units = _as_numbers(column, cells)
    if units - {""}:
        if is_nominal:
            return "words", None, None
        if len(units - {""}) > 1 or units == {"%", ""}:
            raise InputError(
                f"The column {column.name!r} mixes the units {sorted(units)}. "
                "Mend it, or pass --nominal or --ignore."
            )
        column.remarks.append(f"Read numbers without their {max(units)!r} in")
    return "numbers", values, is_valid


def _are_codes(cells: Texts) -> bool:
    """Return whether the cells are like postcodes, or have more digits than a number here holds."""
    if cells.has("."):
        return False
    lengths = cells.lengths
    is_suspect = (cells.start_with("0") & (lengths > 1)) | (lengths > _LONGEST_WHOLE)
    if not is_suspect.any() or not any(map(str.isdigit, cells[is_suspect].tolist())):
        return False
    return cells.bytes.tobytes().decode().isalnum()


def _accept_strays(column: TextCells, what: str, is_stray: Array, has_value: Array) -> bool:
    """Whether the words in a column of `what`, such as "numbers", become missing values.

    If not, the column is nominal. A few words among many numbers may be either, and raise
    InputError. `is_stray` masks the words, and `has_value` the cells that were read.
    """
    strays = column.rows_with(is_stray)
    rows = strays + column.rows_with(has_value)
    if column.kind == "nominal" or strays == rows:
        return False
    if column.kind == "numeric" and column.is_forced:
        return True
    # Words in up to a tenth of the rows look like flaws in a numeric column, so the user is asked.
    # A higher share would stop on more columns that really are mixed, and a lower one would read
    # more flawed columns as nominal. Three or more words beside only a few distinct numbers are
    # taken for a category, as in 1, 2, 3, "more".
    are_rare = strays <= max(1, rows // 10) and strays < rows / 2
    if column.kind == "numeric" or (are_rare and (has_value.sum() > FEW_VALUES or strays < 3)):
        raise InputError(
            f"The column {column.name!r} holds {what}, but {strays:,} of its cells "
            f"{'does' if strays == 1 else 'do'} not, such as {column.example(is_stray)}. Pass "
            f"--numeric {column.name!r} to read those as missing, or --nominal {column.name!r}."
        )
    # With three quarters words, the column is plainly nominal. A higher share would add needless
    # remarks, and a lower one would hide more columns that were meant as numbers.
    if strays < 0.75 * rows:
        column.remarks.append(f"Read a mix of {what} and words as nominal (--numeric overrides) in")
    return False


def _as_numbers(column: TextCells, cells: Texts) -> ParsedNumbers:
    """Read cells with the decimal mark that the user names, or that they or the file show."""
    conventions = column.conventions
    has_point, has_comma = cells.has("."), cells.has(",")
    if conventions.decimal or not (has_point or has_comma):
        return read_numbers(cells, conventions.decimal or ".")
    likely, other = (".", ",") if has_point else (",", ".")
    readings = {likely: read_numbers(cells, likely)}
    first_cells = (cells.at(place) for place in range(min(len(cells), _PROBED)))
    if readings[likely].valid.all() and not all(is_number(cell, other) for cell in first_cells):
        conventions.shown["decimal"].add(likely)  # and the other reading need not be made
        column.chosen["decimal"] = likely
        return readings[likely]
    readings[other] = read_numbers(cells, other)
    point, comma = readings["."], readings[","]
    are_alike = (point.valid == comma.valid).all() and (point.values == comma.values).all()
    if are_alike or not (point.valid | comma.valid).any():
        return point
    choice = conventions.choose("decimal", {".": point.valid.sum(), ",": comma.valid.sum()})
    # Where commas part the cells, a decimal comma is rare. With semicolons, nothing is the rule.
    is_point_usual = conventions.separator in (",", None) or (
        not has_comma and conventions.separator != ";"
    )
    if choice is None and not is_point_usual:
        marked = next(cell for cell in cells.tolist() if "," in cell or "." in cell)
        raise InputError(
            f"In the column {column.name!r}, {marked!r} may have a decimal mark or a thousands "
            "separator. Name the decimal mark with --decimal . or --decimal ,"
        )
    if choice is None and has_comma:
        column.remarks.append("Read commas as thousands separators (--decimal , overrides) in")
    column.chosen["decimal"] = choice or "."
    return readings[choice or "."]


def _as_dates(column: TextCells, cells: Texts) -> tuple[Array, Array]:
    """Read cells as dates, in the order that the user names, or that they or the file show."""
    order = column.conventions.dates
    dates = read_dates(cells, order or "dmy")
    is_iso = cells.cast("M8[us]") is not None
    example = None if order or is_iso else next(filter(has_year_last, cells.tolist()), None)
    if example:
        other = read_dates(cells, "mdy")
        if not np.array_equal(dates, other, equal_nan=True):
            scores = {"dmy": int((~np.isnat(dates)).sum()), "mdy": int((~np.isnat(other)).sum())}
            order = column.conventions.choose("dates", scores)
            if order is None and "." not in example[:3]:  # with dots, the day comes first
                raise InputError(
                    f"In the column {column.name!r}, a date such as {example!r} may have the day "
                    "or the month first. Pass --dates dmy or --dates mdy."
                )
            dates = other if order == "mdy" else dates
            column.chosen["dates"] = order or "dmy"
    return dates, ~np.isnat(dates)
