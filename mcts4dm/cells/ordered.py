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
    """A time of day. Its text sorts as it does."""


class Level(str):
    """A value of an ordered category. It compares with any text by their places on its scale."""

    scale: dict[str, int]

    def __new__(cls, label: str, scale: dict[str, int]) -> Self:
        level = super().__new__(cls, label)
        level.scale = scale
        return level

    def __getnewargs__(self) -> tuple[Any, ...]:
        return str(self), self.scale

    def ends(self) -> tuple[Level, Level]:
        first, *_, last = [*self.scale, *self.scale]
        return Level(first, self.scale), Level(last, self.scale)

    def _lead(self, other: Any) -> int:
        if str(other) not in self.scale:
            raise TypeError(f"{other!r} is not on the scale")
        return self.scale[self] - self.scale[str(other)]

    def __lt__(self, other: Any) -> bool:
        return self._lead(other) < 0

    def __le__(self, other: Any) -> bool:
        return self._lead(other) <= 0

    def __gt__(self, other: Any) -> bool:
        return self._lead(other) > 0

    def __ge__(self, other: Any) -> bool:
        return self._lead(other) >= 0


def write_duration(duration: timedelta) -> str:
    """Return a duration as text, such as 34d, 1h30min or 0.25s."""
    rest, text = abs(pd.Timedelta(duration)).as_unit("ns").value, ""
    for unit, seconds in _UNITS.items():
        count, rest = divmod(rest, seconds * 10**9)
        text += f"{count}{unit}" * (count > 0)
    if rest or not text:
        text += f"{rest // 10**9}.{rest % 10**9:09}".rstrip("0").rstrip(".") + "s"
    return "-" * (duration < timedelta(0)) + text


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
