"""Judging subgroups on rows that the search never saw."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.dataset import read_only
from mcts4dm.description import Description, Union
from mcts4dm.engine.codec import Codec, distances, meeting
from mcts4dm.engine.quality import WORST
from mcts4dm.errors import InputError, unknown
from mcts4dm.pool import Subgroup
from mcts4dm.problems.problem import Problem
from mcts4dm.regions import Classifier, Region, as_region, parts_of
from mcts4dm.stats import means
from mcts4dm.stats.holm import holm
from mcts4dm.task import Task


class UnseenTask(Task):
    """The held-out rows as a metric gets them. It scores any subgroup of the searched rows.

    These rows may have more values than those, so that `c != a` is a set here even in a task
    without sets. They may also lack a column, of which no row then meets a condition.
    """

    def __init__(self, unseen: Problem) -> None:
        self._problem, self._dataset = unseen.varied(), read_only(unseen.dataset)
        self._problem.codec = Codec(unseen.dataset, value_sets=True)

    def extent(self, description: Description) -> Array:
        return extent_on(self._problem, self._checked(description))

    def support(self, description: Description) -> int:
        return int(self.extent(description).sum())

    def quality(self, description: Description) -> float:
        return quality_on(self._problem, self._checked(description))

    def _checked(self, given: Any) -> Region:
        """Return a subgroup, or raise an InputError if the whole table lacks one of its columns."""
        dataset = self._problem.dataset
        region = as_region(given, dataset)
        names = [*(attribute.name for attribute in dataset.attributes), *dataset.absent]
        for part in parts_of(region):
            for condition in part:
                if condition.attribute not in names:
                    raise unknown("attribute", condition.attribute, names)
        return region


def quality_on(unseen: Problem, description: Region) -> float:
    """Return a description's quality on the held-out rows.

    It is 0 where a user's measure has no value, as it may not on very few rows.
    """
    rows = extent_on(unseen, description)
    try:
        quality = unseen.quality_of_rows(rows)
    except InputError:
        return 0.0
    return 0.0 if quality == WORST else quality


def extent_on(unseen: Problem, description: Region) -> Array:
    """Return the held-out rows that a subgroup covers. Its attributes may be absent there."""
    if isinstance(description, Union):
        return np.logical_or.reduce([extent_on(unseen, each) for each in description.parts])
    if isinstance(description, Classifier):
        return description.extent(unseen.dataset)
    attributes = {each.name: each for each in unseen.dataset.attributes}
    rows = np.ones(unseen.dataset.rows, bool)
    for condition in description:
        attribute = attributes.get(condition.attribute)
        rows &= False if attribute is None else meeting(attribute, condition)[attribute.codes]
    return rows


def confirm(subgroups: Sequence[Subgroup], seen: Problem, unseen: Problem) -> tuple[Subgroup, ...]:
    """Return the subgroups with their qualities and corrected p-values on the held-out rows."""
    descriptions = [each.description for each in subgroups]
    has_test = descriptions and not unseen.calls_python and seen.dataset.groups is None
    found = _p_values(descriptions, seen, unseen).tolist() if has_test else [None] * len(subgroups)
    return tuple(
        replace(each, holdout_quality=quality_on(unseen, each.description), p_value=p)
        for each, p in zip(subgroups, found, strict=True)
    )


def _p_values(descriptions: list[Region], seen: Problem, unseen: Problem) -> Array:
    """Return corrected p-values, on the side or the sides that the measure takes.

    Unless the scores are 1 and 0, a subgroup must also pass the test of `stats/means.py`. That
    test spends more of its level on the first subgroups, since it has less power to spare.
    """
    target, extents = unseen.target, [extent_on(unseen, each) for each in descriptions]
    if unseen.measure == "weighted-kl" and target.distribution and seen.target.distribution:
        searched = [seen.extent(each) for each in descriptions]
        return holm(target.distribution.p_values(extents, seen.target.distribution, searched))
    sides = ("high", "low") if target.direction == "both" else (target.direction,)
    targets = [replace(target, direction=side) for side in sides]
    found = holm(len(sides) * np.min([each.p_values(extents) for each in targets], axis=0))
    if seen.target.mean_fixes_spread:
        return found
    values = np.concatenate([target.values, seen.target.values])
    nats = np.max(
        [_of_means(each.sign * values, descriptions, seen, unseen) for each in targets], 0
    )
    weights = 1 / np.arange(1, len(found) + 1)
    return np.maximum(found, holm(len(sides) * scipy.special.ndtr(-np.sqrt(2 * nats)), weights))


def _of_means(
    values: Array, descriptions: list[Region], seen: Problem, unseen: Problem
) -> list[float]:
    """Return the evidence that each subgroup's held-out `values` have a higher mean than the rest.

    The held-out rows come first in `values`. The searched rows only show how low one can be.
    """
    ranks, held, found = means.ranks_of(values), values[: unseen.dataset.rows], []
    for description in descriptions:
        parts = zip(*(_distances(each, description) for each in (unseen, seen)), strict=True)
        gaps = list(map(np.concatenate, parts))
        rows = np.max(gaps, axis=0) <= 0
        own, rest = held[rows[: len(held)]], held[~rows[: len(held)]]
        is_empty = not (len(own) and len(rest))
        limits = (
            () if is_empty else (values[means.surroundings(ranks, gaps)].min(), values[~rows].max())
        )
        found.append(means.evidence(own, rest, *limits) if limits else 0.0)
    return found


def _distances(problem: Problem, region: Region) -> Iterable[Array]:
    """Return `distances`. Anything but a conjunction counts as a single nominal condition."""
    if isinstance(region, Description):
        return distances(problem.dataset, region)
    return [(~extent_on(problem, region)).astype(np.float32)]
