"""Dates as people write them."""

import re
import threading
import warnings
from datetime import datetime

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.ordered import Clock
from mcts4dm.reading.texts import Texts

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[AP]M)?"
_ZONE = r"(?:Z|UTC|[+-]\d\d:?\d\d)?"
_TIME = rf"(?P<time>(?:[T ]|, )\s*{_CLOCK}\s*{_ZONE})?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}", re.IGNORECASE)
_YEAR_LAST = re.compile(
    rf"(?!\d\.\d\d?\.\d\d$)(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}",
    re.IGNORECASE,  # 1.2.10 is a version
)
# SAS and web servers put a colon between the date and the time.
_IN_WORDS = re.compile(
    rf"(?:[a-z]+day,? |[a-z]{{3}}, )?(?:{_DAY}[-/ ]?{_MONTH}|{_MONTH} {_DAY})"
    rf",?[-/ ]?(?:\d{{4}}|\d\d)(?:{_TIME}|:(?P<after_colon>{_CLOCK}\s*{_ZONE}))",
    re.IGNORECASE,
)
_SPAN = re.compile(
    r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s*([AP])M)?|(-?\d+) days",
    re.IGNORECASE,
)
# The codes of strptime, by the letters of Java's SimpleDateFormat.
_JAVA = {
    **{"yy": "%y", "y": "%Y", "MMM": "%b", "MMMM": "%B", "M": "%m", "d": "%d", "D": "%j"},
    **{"H": "%H", "k": "%H", "h": "%I", "K": "%I", "m": "%M", "s": "%S", "S": "%f", "a": "%p"},
    **{"EEEE": "%A", "E": "%a", "Z": "%z", "X": "%z", "z": "%Z"},
}
_WARNING_FILTERS = threading.Lock()  # which are global, while columns are read on several threads


def read_java_dates(cells: Array, form: str) -> Array:
    """Return cells in a Java SimpleDateFormat as ISO text, or empty if they do not fit it."""

    def translate(found: re.Match[str]) -> str:
        """Return strptime's code for a run of Java's pattern letters, or quoted text as it is."""
        return found[1] if found[1] is not None else _JAVA.get(found[0], _JAVA.get(found[0][0], ""))

    pattern = re.sub(r"'([^']*)'|([A-Za-z])\2*", translate, form.replace("%", "%%"))
    try:
        moments = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True)
        if moments.isna().any():  # Java ignores what follows the form
            loose = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True, exact=False)
            moments = moments.where(moments.notna(), loose)
    except (ValueError, re.error):
        return np.full(len(cells), "", object)
    return np.asarray(moments.strftime("%Y-%m-%dT%H:%M:%S.%f").fillna(""), object)


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date, in digits or with the month's name."""
    return any(form.fullmatch(cell) for form in (_YEAR_FIRST, _YEAR_LAST, _IN_WORDS))


def is_time(cell: str) -> bool:
    """Return whether a cell is a time of day, or a duration as pandas and Python write one."""
    found = _SPAN.fullmatch(cell)
    return bool(found and (found[4] or found[6] or len(found[2]) < 3))


def read_times(cells: Texts) -> tuple[Array, Array]:
    """Return the cells as times of day if all can be, or else as durations, and which are valid."""
    seconds = np.full(len(cells), np.nan)
    has_days = False
    for place, cell in enumerate(cells.tolist()):
        if found := _SPAN.fullmatch(cell):
            days, hours, minutes, rest, half, alone = found.groups("0")
            hour = int(hours) if half == "0" else int(hours) % 12 + (12 if half in "Pp" else 0)
            seconds[place] = ((int(days) + int(alone)) * 24 + hour) * 3600 + int(minutes) * 60
            seconds[place] += float(rest)
            has_days |= "d" in cell.lower() or hour > 23
    valid = np.abs(seconds) < 9e9  # about the most that nanoseconds in 64 bits can hold
    spans = (np.where(valid, seconds, 0) * 1e6).round().astype("m8[us]")
    if has_days:
        return spans, valid
    clocks = np.empty(len(cells), object)
    clocks[:] = [Clock((datetime.min + span).time().isoformat()) for span in spans.tolist()]
    return clocks, valid


def has_year_last(cell: str) -> bool:
    """Whether a cell is a date such as 01/02/2024, which may have the day or the month first."""
    return bool(_YEAR_LAST.fullmatch(cell))


def read_dates(cells: Texts, order: str) -> Array:
    """Return the cells as dates in UTC, or NaT.

    `order` is "dmy" or "mdy", if the year comes last.
    """
    iso = cells.cast("M8[us]")
    if iso is not None:
        return iso
    distinct, places = cells.distinct()
    spelled = pd.Index([_unambiguous(cell, order) for cell in distinct.tolist()], dtype=object)
    with _WARNING_FILTERS, warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(spelled, format="mixed", errors="coerce", utc=True)
    return np.asarray(moments.tz_localize(None))[places]


def _unambiguous(cell: str, order: str) -> str | None:
    """Rewrite a date so that pandas cannot swap day and month, or return None if it is no date.

    `order` is "dmy" or "mdy".
    """
    if found := _YEAR_FIRST.fullmatch(cell):
        year, month, day = map(int, found.groups()[:3])
    elif found := _YEAR_LAST.fullmatch(cell):
        day, month, year = map(int, found.groups()[:3])
        day, month = (day, month) if order == "dmy" else (month, day)
        if len(found[3]) == 2:
            year += 2000 if year < 69 else 1900  # as POSIX has it
    elif found := _IN_WORDS.fullmatch(cell):
        return cell.replace(":", " ", 1) if found["after_colon"] else cell
    else:
        return None
    return f"{year:04}-{month:02}-{day:02}{found['time'] or ''}" if month <= 12 else None
