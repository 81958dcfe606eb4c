"""Judging subgroups on rows that the search never saw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of
from mcts4dm.description import Description
from mcts4dm.engine.codec import meeting
from mcts4dm.engine.quality import WORST
from mcts4dm.errors import InputError
from mcts4dm.pool import Subgroup
from mcts4dm.runtime.problem import Problem


def split(dataset: Dataset, holdout: float, seed: int) -> tuple[Dataset, Dataset]:
    """Return the rows to search and the rows to hold out, with both classes in proportion."""
    rng, is_unseen = np.random.default_rng([seed, 1]), np.zeros(dataset.rows, bool)
    for label in (True, False):
        rows = rng.permutation(np.flatnonzero(dataset.labels == label))
        if len(rows) < 2 and not target_of(dataset).has_classes and dataset.rows > 3:
            continue  # a number's one large value is searched
        if len(rows) < 2:
            raise InputError("A hold-out needs two rows of each class at least.")
        is_unseen[rows[: int(np.clip(round(holdout * len(rows)), 1, len(rows) - 1))]] = True
    return dataset.take(np.flatnonzero(~is_unseen)), dataset.take(np.flatnonzero(is_unseen))


def quality_on(unseen: Problem, description: Description) -> float:
    """Return a description's quality on the held-out rows.

    It is 0 where a user's function of the rows has no value, as it may not on very few rows.
    """
    try:
        quality = unseen.quality_of_rows(extent_on(unseen, description))
    except InputError:
        return 0.0
    return 0.0 if unseen.judge and quality == WORST else quality


def extent_on(unseen: Problem, description: Description) -> Array:
    """Return the held-out rows that a description covers. Its attributes may be absent there."""
    attributes = {each.name: each for each in unseen.dataset.attributes}
    rows = np.ones(unseen.dataset.rows, bool)
    for condition in description:
        attribute = attributes.get(condition.attribute)
        rows &= False if attribute is None else meeting(attribute, condition)[attribute.codes]
    return rows


def confirm(subgroups: Sequence[Subgroup], unseen: Problem) -> tuple[Subgroup, ...]:
    """Return the subgroups with their qualities and corrected p-values on the held-out rows."""
    raw = _p_values(unseen, [extent_on(unseen, each.description) for each in subgroups])
    corrected = [None] * len(subgroups) if raw is None else holm(raw).tolist()
    return tuple(
        replace(each, holdout_quality=quality_on(unseen, each.description), p_value=p)
        for each, p in zip(subgroups, corrected, strict=True)
    )


def _p_values(unseen: Problem, extents: list[Array]) -> Array | None:
    """Test each extent on the side or the sides that the measure takes, if there is such a test."""
    target = unseen.target
    if unseen.calls_python:
        return None
    if unseen.measure == "weighted-kl" and target.distribution:
        return target.distribution.p_values(extents)
    if target.direction != "both":
        return target.p_values(extents)
    sides = [replace(target, direction=side).p_values(extents) for side in ("high", "low")]
    return (2 * np.minimum(*sides)).clip(max=1)


def holm(p: Array) -> Array:
    """Return p-values with Holm's correction for their number."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted
