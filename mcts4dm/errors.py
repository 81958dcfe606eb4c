"""The errors that a user can mend, and the wording that they share."""

import difflib
import math
import signal
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """A mistake in the user's data, options or files. The message says what to change.

    It is a ValueError. The command line prints its message and exits with 2.
    """


class UnavailableError(InputError):
    """An optional package or program is not installed. The message gives the command."""


def missing_extra(what: str, extra: str) -> UnavailableError:
    """Return the error for a feature `what` whose optional dependencies are not installed.

    `extra` names their pip extra, and the message gives the command that installs it.
    """
    return UnavailableError(
        f"{what} needs the '{extra}' extra: pip install 'mcts4dm[{extra}]' "
        f"(in a checkout: pip install '.[{extra}]')"
    )


def unknown(what: str, name: object, known: Iterable[object]) -> InputError:
    """Return the error for a name that is not among `known`. It suggests the nearest ones."""
    names = {str(option).casefold(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=3, cutoff=0.6)
    if nearest:
        hint = "Did you mean " + " or ".join(repr(names[match]) for match in nearest) + "?"
    elif names:
        shown = [repr(option) for option in list(names.values())[:12]]
        hint = "Choose from " + ", ".join(shown) + (", ..." if len(names) > 12 else ".")
    else:
        hint = "There is none to choose from."
    return InputError(f"Unknown {what} {name!r}. {hint}")


def ending_text(code: int) -> str:
    """Return a process's exit code in words. A negative one is the number of a signal."""
    names = {member.value: member.name for member in signal.Signals}
    return names.get(-code, f"signal {-code}") if code < 0 else f"exit code {code}"


def check_whole(name: str, value: object, low: int, high: int = 2**62) -> None:
    """Raise InputError unless the setting `name` is an integer with low <= value <= high."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == 2**62 else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def check_real(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Raise InputError unless the setting `name` is a finite number from `low` to `high`.

    Both ends are allowed, except that `above=True` excludes `low`.
    """
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high) or (above and number == low):
        span = f"above {low:g}" if above else f"of at least {low:g}"
        span += f" and at most {high:g}" if high < math.inf else ""
        raise InputError(f"{name} must be a number {span}, not {value!r}.")
