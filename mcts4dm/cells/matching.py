"""What a result keeps of how its columns were read, so that new rows can be matched with them."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Typing:
    """How a column was read when it was mined. By default, nothing is known of it.

    Attributes:
        separator: What stood between the cells of its file.
        decimal: Its decimal mark.
        dates: The order of its dates, "dmy" or "mdy".
        missing: The words that the user named for a missing value.
        values: Its values, if it is nominal.
        has_missing: Whether any of its cells was missing.
    """

    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: frozenset[str] = frozenset()
    values: tuple[Any, ...] | None = None
    has_missing: bool = True


def within(condition: Any, low: Any, values: Any, high: Any) -> Any:
    """Return whether a value, or each in an array, lies between bounds of which one may be None.

    The bounds are strict where those of `condition` are.
    """
    is_above = low is None or (low < values if condition.low_is_strict else low <= values)
    return is_above & (
        high is None or (values < high if condition.high_is_strict else values <= high)
    )
