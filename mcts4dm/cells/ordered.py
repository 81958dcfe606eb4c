"""Values that are ordered, but are neither numbers nor dates, and how they are written."""

from __future__ import annotations

import re
from datetime import timedelta
from typing import Any, Self

from mcts4dm.base.lazy import pd

_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?", re.ASCII)
_UNITS = {"d": 86_400, "h": 3600, "min": 60}
_DURATION = re.compile(
    r"(?=-?\d)(-?)(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)min)?(?:(\d+(?:\.\d+)?)s)?", re.ASCII
)


class Clock(str):
    """A time of day as text, such as "08:30:00", whose alphabetical order is its order in time."""


class Level(str):
    """A value of an ordered category, such as "medium". It compares by its rank, not its spelling.

    Attributes:
        scale: The rank of each label of the category.
    """

    scale: dict[str, int]

    def __new__(cls, label: str, scale: dict[str, int]) -> Self:
        level = super().__new__(cls, label)
        level.scale = scale
        return level

    def __getnewargs__(self) -> tuple[Any, ...]:
        return str(self), self.scale

    def ends(self) -> tuple[Level, Level]:
        """Return the lowest and the highest level of the scale."""
        labels = list(self.scale)
        return Level(labels[0], self.scale), Level(labels[-1], self.scale)

    def _ranks_above(self, other: Any) -> int:
        """Return how many ranks this level lies above `other`, or raise TypeError off the scale."""
        if str(other) not in self.scale:
            raise TypeError(f"{other!r} is not on the scale")
        return self.scale[self] - self.scale[str(other)]

    def __lt__(self, other: Any) -> bool:
        return self._ranks_above(other) < 0

    def __le__(self, other: Any) -> bool:
        return self._ranks_above(other) <= 0

    def __gt__(self, other: Any) -> bool:
        return self._ranks_above(other) > 0

    def __ge__(self, other: Any) -> bool:
        return self._ranks_above(other) >= 0


def write_duration(duration: timedelta) -> str:
    """Return a duration as text, such as 34d, 1h30min or 0.25s."""
    rest = abs(pd.Timedelta(duration)).as_unit("ns").value
    text = ""
    for unit, seconds in _UNITS.items():
        count, rest = divmod(rest, seconds * 10**9)
        if count > 0:
            text += f"{count}{unit}"
    if rest or not text:
        text += f"{rest // 10**9}.{rest % 10**9:09}".rstrip("0").rstrip(".") + "s"
    return f"-{text}" if duration < timedelta(0) else text


def read_bound(word: Any) -> Any:
    """The duration or the time of day that a word spells, or else the word."""
    if not isinstance(word, str):
        return word
    if found := _DURATION.fullmatch(word):
        sign, *counts, seconds = found.groups("0")
        whole, _, fraction = seconds.partition(".")
        total = int(whole) + sum(int(n) * s for n, s in zip(counts, _UNITS.values(), strict=True))
        return pd.Timedelta(int(f"{sign}{total}{fraction:0<9.9}"), "ns")
    return Clock(word) if _CLOCK.fullmatch(word) else word
