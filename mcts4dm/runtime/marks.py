"""The referee, which marks the runs that did not keep to the terms of a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from mcts4dm.budget import UNITS

Kind = Literal["overrun", "handicap", "starved"]

# A run may pass its limit by a tenth, or else by this much, which one step of a search can take.
_SLACK = {"iterations": 0, "evaluations": 100, "seconds": 0.025, "work": 1_000_000}
_RARE, _SMALL = 0.1, 2  # the share of an entry's runs, and the multiple of their budget
_STARVED = 0.2  # the share of its time for which a run may wait for a core


class Mark(NamedTuple):
    """What is held against a run.

    Attributes:
        kind: "overrun" if it went over its budget, "handicap" if it did not have the others' task,
            and "starved" if it had only a part of a core.
        text: A sentence on it.
        is_ranked: Whether the run is compared with others all the same.
    """

    kind: Kind
    text: str
    is_ranked: bool


class Overrun(NamedTuple):
    times: float  # its budget
    text: str


class Fairness(NamedTuple):
    """How a run went, as far as the referee is concerned."""

    overrun: Overrun | None = None
    handicap: str | None = None
    starved: str | None = None


def fairness_of(spent: Mapping[str, Any], limits: Mapping[str, Any]) -> Fairness:
    """Compare what a run spent with the limits of its budget. Both are by unit.

    `spent` may also have the run's `handicap`, and the `waiting_seconds` in which it had no core.
    """
    overrun = starved = None
    passed = []
    for unit in UNITS:
        used, limit = spent.get(unit), limits.get(unit)
        if used and limit and used > limit + max(limit / 10, _SLACK[unit]):
            form = ".3g" if unit == "seconds" else ",.0f"
            passed.append((used / limit, f"{used:{form}} {unit} of {limit:{form}}"))
    if passed:
        ratios, texts = zip(*sorted(passed, reverse=True), strict=True)
        overrun = Overrun(ratios[0], f"It overran its budget: {', and '.join(texts)}.")
    waited, seconds = spent.get("waiting_seconds") or 0, spent.get("seconds") or 0
    if limits.get("seconds") and waited > max(_STARVED * seconds, _SLACK["seconds"]):
        starved = f"It had only a part of a core: it waited for {waited:.3g} s of {seconds:.3g} s."
    return Fairness(overrun, spent.get("handicap"), starved)


def referee(runs: Sequence[Fairness]) -> list[list[Mark]]:
    """Return the marks of each of the runs that one entry made in a study.

    Machines do stall, so a small overrun leaves a run ranked if the entry seldom overran. A lack of
    the core is not the entry's doing, and cannot favour it.
    """
    is_rare = sum(each.overrun is not None for each in runs) <= _RARE * len(runs)
    found: list[list[Mark]] = [[] for _ in runs]
    for marks, (overrun, handicap, starved) in zip(found, runs, strict=True):
        if overrun:
            marks.append(Mark("overrun", overrun.text, is_rare and overrun.times < _SMALL))
        if handicap:
            marks.append(Mark("handicap", handicap, is_ranked=False))
        if starved:
            marks.append(Mark("starved", starved, is_ranked=True))
    return found


def mark_columns(marks: Sequence[Mark]) -> dict[str, Any]:
    """Return a run's marks as the columns of the run table."""
    return {
        "marks": ",".join(each.kind for each in marks) or None,
        "handicap": " ".join(each.text for each in marks) or None,
        "comparable": all(each.is_ranked for each in marks),
    }
