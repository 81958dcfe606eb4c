"""Choosing the positive class of a target, and checking a numeric one."""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import as_python, identity
from mcts4dm.description import Condition
from mcts4dm.errors import InputError, unknown
from mcts4dm.reading.names import fold

# The labels that mean yes, in the form that `meaning` gives.
POSITIVE = {1.0, "yes", "y", "t", "+", "positive", "pos", "ja", "oui", "si", "sí", "wahr", "vrai"}
BLANKS_ARE_MISSING = "Its empty cells were read as missing. If they mean no, fill them in."


def meaning(value: Any) -> Any:
    """Return a class label in a normal form, so that 1, 1.0, "1" and True all give 1.0."""
    text = fold(value).removesuffix("00:00:00")
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text


def choose_positive(
    column: str, values: Array, counts: Array, wanted: Any
) -> tuple[list[int], str, list[str]]:
    """Return the positions of the positive classes, the target as text, and notes on the choice.

    `values` are the column's distinct values, and `counts` their numbers of rows. `wanted` is the
    value that the user named. Without one, a word for yes is positive, or else the rarer of two.
    """
    classes = as_python(values)
    notes = []
    if len(classes) < 2:
        held = f"one class only, {classes[0]!r}" if classes else "no values"
        raise InputError(f"The target {column!r} has {held}: there is nothing to tell apart.")
    meanings = list(map(meaning, classes))
    is_yes_or_no = len(set(meanings)) == 2 and len(POSITIVE.intersection(meanings)) == 1

    if wanted is None:
        if is_yes_or_no:
            chosen, why = [place for place, label in enumerate(meanings) if label in POSITIVE], ""
        elif len(classes) == 2:
            chosen = [1 if counts[1] <= counts[0] else 0]
            why = (
                ", the rarer class"
                if counts[0] != counts[1]
                else ", the later of two equally frequent classes"
            )
        else:
            shown = ", ".join(repr(classes[place]) for place in np.argsort(-counts)[:8])
            advice = " For its mean, pass --measure impact." if values.dtype.kind in "if" else ""
            raise InputError(
                f"The target {column!r} has {len(classes):,} classes ({shown}). "
                f"Name one, as in --target '{column}={classes[int(counts.argmax())]}'."
                f"{advice} --measure weighted-kl takes them all."
            )
        notes.append(
            f"Took {classes[chosen[0]]!r} as positive{why}. --target COLUMN=VALUE picks another."
        )
    else:
        chosen = [place for place, label in enumerate(meanings) if label == meaning(wanted)]
        if not chosen:
            raise unknown(f"value of {column!r}:", wanted, classes)
        if len(chosen) > 1 and not is_yes_or_no:
            alike = ", ".join(repr(classes[place]) for place in chosen)
            exact = [place for place in chosen if identity(classes[place]) == identity(wanted)]
            if not exact:
                raise InputError(
                    f"{wanted!r} could be any of the classes {alike}. Spell it exactly."
                )
            notes.append(f"Of the classes {alike}, only {wanted!r} is positive.")
            chosen = exact
    if len(chosen) > 1:
        notes.append(f"Read {', '.join(repr(classes[place]) for place in chosen)} as one class.")
    return chosen, str(Condition(column, equals=classes[chosen[0]])), notes


def check_numbers(column: str, values: Array) -> None:
    """Raise InputError if a numeric target's distinct values are too few, or are not finite."""
    if not np.isfinite(values).all() or np.abs(values).max(initial=0) > 1e100:
        raise InputError(f"The target {column!r} holds an infinite or vast value, and has no mean.")
    if len(values) < 2:
        raise InputError(f"The target {column!r} is constant: there is nothing to tell apart.")


def in_best_unit(durations: Array, codes: Array) -> tuple[Array, str]:
    """Return durations as numbers, and their unit: "days", "h", "min" or "s".

    The unit is the largest in which the rows' mean absolute duration is at least 2. `durations` are
    a column's distinct values, and `codes` each row's index among them, or -1 if it is missing.
    """
    seconds = durations / np.timedelta64(1, "s")
    typical = np.abs(seconds[codes[codes >= 0]]).mean()
    units = {"days": 86_400, "h": 3600, "min": 60}
    unit = next((unit for unit in units if typical >= 2 * units[unit]), "s")
    return seconds / units.get(unit, 1), unit
