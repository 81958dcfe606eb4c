"""Working out whether a prediction is a class, a probability or a number, and of which class.

A model's output comes without a type, and a wrong reading gives errors that look plausible. So the
prediction's column `x` is compared with the target's column `y`: their labels, their range and
their correlation. Where those leave doubt, the user is asked.
"""

import re
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.meaning import FEW_VALUES
from mcts4dm.reading.names import Threshold
from mcts4dm.tables.given import Given, listing
from mcts4dm.tables.target import POSITIVE, meaning
from mcts4dm.targets.prediction import Prediction

# The standard errors from which a correlation shows the class that a prediction follows. Chance
# reaches three in about 0.3% of tables.
_CLEAR = 3
# The share of rows that may have a predicted class which the target lacks. A rare class can be
# absent by chance, but more suggests that the two columns spell their classes differently.
_STRAYS = 0.05


def read_prediction(y: Given, x: Given) -> Prediction:
    """Return the target for finding subgroups in which a model's predictions are poor.

    `y` is the column of true values. `x` is the column of predictions, which may be classes,
    probabilities or numbers. A message on which of these it was taken for is added to `x.notes`.
    Raises InputError, naming the options that would settle it, if that is in doubt.
    """
    if x.wanted is not None:
        raise InputError("--prediction takes a column, with no value.")
    for column, other in ((y, x), (x, y)):
        if column.classes.dtype == object and (
            not column.is_numeric or len(column.classes) <= FEW_VALUES
        ):
            column.leave_out_unknown(kept=other.meanings)
    if _predicts_classes(y, x):
        return _of_classes(y, x)
    if not x.is_numeric and x.classes.dtype.kind != "b":
        raise InputError(f"The prediction {x.name!r} holds no numbers, and no class of {y.name!r}.")
    if "m" in (y.classes.dtype.kind, x.classes.dtype.kind):
        raise InputError("Give a predicted duration, and its target, as numbers of one unit.")
    predicted = x.numbers() if x.is_numeric else np.append(x.classes, np.nan)[x.codes]
    is_percent = str(x.classes[0]).endswith("%") and not str(y.classes[0]).endswith("%")
    chances = predicted / 100 if is_percent else predicted
    is_probability = bool(np.nanmin(chances) >= 0 and np.nanmax(chances) <= 1)
    if y.is_numeric and _predicts_a_number(y, predicted, is_probability):
        x.notes.append(
            f"Read {x.name} as a prediction of the number {y.name}, so a row scores its absolute "
            "error. If both are classes, pass --nominal."
        )
        return Prediction(y.numbers(), predicted, of_classes=False)
    if not is_probability:
        advice = f" If {y.name} is a number to be predicted, pass --numeric {y.name!r}."
        raise InputError(
            f"The prediction {x.name!r} of a class must be a class or a probability, but it runs "
            f"from {np.nanmin(predicted):g} to {np.nanmax(predicted):g}. Convert logits, scores or "
            f"percentages to probabilities.{advice if y.is_numeric else ''}"
        )
    return _of_one_class(y, x, chances)


def _labels(column: Given) -> list[Any]:
    """Return a column's distinct values normalised, so that `not_spam` equals `Not spam`."""
    exact = column.meanings
    loose = [
        re.sub(r"(?<=\w)[-_.](?=\w)", "", word) if isinstance(word, str) else word for word in exact
    ]
    return loose if len(set(loose)) == len(set(exact)) else exact


def _predicts_classes(y: Given, x: Given) -> bool:
    """Return whether the predictions `x` are class labels of the true column `y`.

    The alternative is that they are probabilities or numeric estimates.
    """
    if isinstance(y.wanted, Threshold) or y.declared == "numeric" or not _is_whole(x):
        return False
    is_many = max(len(y.classes), len(x.classes)) > FEW_VALUES
    is_nominal = "nominal" in (y.declared, x.declared)
    if y.is_numeric and is_many and not (is_nominal and _is_whole(y)):
        return False
    actual, predicted = set(_labels(y)), set(_labels(x))
    if x.is_numeric and len(actual) == 2 and len(predicted - actual) > 1:
        return False  # whole percentages, or scores
    if predicted == {0, 1} and actual != {0, 1} and (y.wanted is not None or len(actual) == 2):
        return False  # it says whether a row has one of the classes
    return bool(actual & predicted)


def _is_whole(column: Given) -> bool:
    """Whether a column could hold class labels: words or whole numbers, and no percentages."""
    if column.classes.dtype.kind == "f":
        return not (column.classes % 1).any()
    return all(
        not word.endswith("%") if isinstance(word, str) else word % 1 == 0
        for word in column.meanings
    )


def _predicts_a_number(y: Given, predicted: Array, is_probability: bool) -> bool:
    """Return whether the numbers in the true column `y` are a quantity, and not class labels.

    `predicted` holds each row's prediction, and `is_probability` says that all could be
    probabilities.
    """
    if y.declared == "numeric" or len(y.classes) > FEW_VALUES:
        return True
    if len(y.classes) > 2 and not is_probability:
        return True
    actual = y.numbers()
    if len(y.classes) == 2 and is_probability:
        return False
    # A regression on a few values stays near them and has their mean. Logits and scores do not.
    low, high = np.nanmin(actual), np.nanmax(actual)
    is_near = np.nanmax(np.abs(predicted - (low + high) / 2)) <= high - low
    is_unbiased = abs(np.nanmean(predicted) - np.nanmean(actual)) <= np.nanstd(actual) / 2
    return bool(high == low or (is_near and is_unbiased))


def _of_classes(y: Given, x: Given) -> Prediction:
    """Return the target that compares the predicted classes `x` with the true classes `y`.

    The two columns' classes are matched by their labels. If the user named one class of `y`, both
    are reduced to that class against the rest.
    """
    labels = _labels(y), _labels(x)
    numbers = {label: float(n) for n, label in enumerate(dict.fromkeys(labels[0] + labels[1]))}
    actual, predicted = (
        np.array([*map(numbers.get, own_labels), np.nan])[column.codes]
        for own_labels, column in zip(labels, (y, x), strict=True)
    )
    has_both = ~np.isnan(actual + predicted)
    shares = [
        np.bincount(codes[has_both].astype(int), minlength=len(numbers)) / max(has_both.sum(), 1)
        for codes in (actual, predicted)
    ]
    above_chance = (actual == predicted).sum() / max(has_both.sum(), 1) - shares[0] @ shares[1]
    strays, missed = (
        [
            value
            for value, label in zip(column.values, own_labels, strict=True)
            if label not in other
        ]
        for column, own_labels, other in (
            (x, labels[1], set(labels[0])),
            (y, labels[0], set(labels[1])),
        )
    )
    if strays and missed and (above_chance <= 0 or shares[1][shares[0] == 0].sum() > _STRAYS):
        raise InputError(
            f"The prediction {x.name!r} holds {listing(strays)}, which {y.name!r} never does, and "
            f"lacks its {listing(missed)}. Write the classes of both columns in the same way."
        )
    x.notes.append(f"Read {x.name} as the predicted class of {y.name}.")
    if strays:
        x.notes.append(f"{y.name} never has the predicted {listing(strays)}, so those are errors.")
    if above_chance * np.sqrt(has_both.sum()) < -_CLEAR / 2:
        x.notes.append(f"{x.name} is right less often than chance. Are both coded the same way?")
    if y.wanted is not None:  # that class against the rest
        marks = y.marks()
        actual, is_wanted = marks, np.isin(predicted, actual[marks == 1])
        predicted = np.where(x.codes < 0, np.nan, is_wanted)
    return Prediction(actual, predicted, of_classes=True)


def _of_one_class(y: Given, x: Given, chances: Array) -> Prediction:
    """Return the target that compares predictions for one class with the true classes `y`.

    `chances` holds the values of the prediction column `x`: each row's probability of the class, or
    1 and 0 for whether it is predicted. The class is the one that the user named. Otherwise, of two
    classes, it is the one with which the predictions clearly correlate, or the usual positive
    label, such as yes. That label goes first if the predictions are all 1 and 0.
    """
    is_hard = bool(np.isin(chances[~np.isnan(chances)], (0, 1)).all())
    classes = {meaning(label): label for label in y.values}
    why = ""
    if y.wanted is None and len(classes) == 2:
        first, second = classes.values()
        score = _z_of_correlation(y.marks_of(second), chances)
        usual = [value for key, value in classes.items() if key in POSITIVE]
        has_usual = len(usual) == 1 and not (y.is_numeric and max(classes) > 1)
        if abs(score) >= _CLEAR and not (has_usual and is_hard):
            y.wanted, why = second if score > 0 else first, ", which it follows"
        elif has_usual:
            y.wanted = usual[0]
        else:
            raise InputError(
                f"The prediction {x.name!r} could be of either class of {y.name!r}, and follows "
                f"neither clearly. Name its class: {y.choices('target', classes.values())}."
            )
    actual = y.marks()
    what = "1 where it predicts" if is_hard else "the probability of"
    x.notes.append(f"Read {x.name} as {what} {y.text}{why}.")
    if _z_of_correlation(actual, chances) <= -_CLEAR:
        x.notes.append(f"{x.name} is lower where {y.text}. Is it of the other class?")
    return Prediction(actual, chances, of_classes=is_hard)


def _z_of_correlation(first: Array, second: Array) -> float:
    """Return the z-score of two columns' Pearson correlation, which is r times sqrt(n).

    Only the n rows with no NaN count. It is 0 if there are none, or if either column is constant.
    """
    has_both = ~np.isnan(first + second)
    first, second = first[has_both], second[has_both]
    if not len(first) or not np.ptp(first) or not np.ptp(second):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1] * np.sqrt(len(first)))
