"""Code of ours that calls the same kernels as a user's entry or measure.

A host loads the kernels of a run once, and every run that it forks inherits them. It must not run
the user's code for that, or later runs would inherit an old version of it. So it runs a stand-in.
"""

from dataclasses import replace
from typing import Any

from mcts4dm.entries.entry import UNSTATED, Entry
from mcts4dm.entries.heuristic import call_every_kernel
from mcts4dm.entries.python import Python
from mcts4dm.measures import MeasureLike, resolve_measure

STAND_IN_HEURISTIC = Python("a heuristic", {}, UNSTATED, call_every_kernel)


def stand_in_entry(entry: Entry) -> Entry:
    """Return an algorithm without user's code that needs the same compiled code as `entry`.

    Running it loads that code without running the user's. A built-in algorithm only loses the
    parameters that hold code. A user's is replaced by a placeholder heuristic.
    """
    if entry.is_custom:
        return STAND_IN_HEURISTIC
    plain = {
        name: value for name, value in entry.parameters.items() if value is None or is_plain(value)
    }
    return replace(entry, parameters=plain)


def stand_in_measure(measure: MeasureLike | None) -> Any:
    """Return a measure of ours that needs the same compiled code as this one.

    A built-in measure stands for itself.
    """
    if measure is None:
        return None
    resolved = resolve_measure(measure)
    if isinstance(resolved, str):
        return resolved
    if resolved.takes_rows:
        return _size
    return "impact" if resolved.takes_sums else "wracc"


def is_plain(value: Any) -> bool:
    """Return whether a value is made of JSON's types, and so holds no code."""
    if type(value) in (list, tuple):
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(member) for key, member in value.items())
    return type(value) in (str, int, float, bool)


def _size(inside: Any, _target: Any) -> float:
    """Return a subgroup's number of rows. It stands in for a user's measure of the rows."""
    return float(inside.sum())
