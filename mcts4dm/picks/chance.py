"""The test by which `evidence` and mcts-set decide whether a description beats chance.

A search tries so many descriptions that some look significant on noise. So each must have a p-value
below the significance level times its prior probability, which is a union bound over all of them.
In logarithms: its *surprise* (-ln p) must reach its *price* (-ln prior) plus the level.

That first test shows that the subgroup's rows are unlike the rest. Unless the target has only two
values, they may differ in spread alone, so a second test compares the means.
"""

from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset
from mcts4dm.engine.codec import distances
from mcts4dm.stats import means
from mcts4dm.stats.dependence import FEWEST_GROUPS, allow_for_groups, design_effect
from mcts4dm.tables.repeats import are_originals, repeats_notes
from mcts4dm.task import Task, whole_dataset

# Only descriptions within a region of another spread or skew can pass the first test falsely, and
# those are far fewer than all. So the test of the means pays only a part of the price.
_SHARE_OF_PRICE = 0.5


class ChanceTest:
    """Tests descriptions on one table, in which a row's copies and a group's rows are dependent.

    Attributes:
        task: The task whose target is tested.
        is_original: The mask of the rows that are no copies. Only those take part.
        groups: Each row's declared group, or None.
    """

    def __init__(self, task: Task, is_original: Array | None = None) -> None:
        dataset = whole_dataset(task)
        self.task = task
        self.is_original = are_originals(dataset) if is_original is None else is_original
        self.groups = dataset.groups.codes if dataset.groups else None

    @cached_property
    def inflation(self) -> float:
        """The factor by which groups inflate the gain of a subgroup that takes whole groups."""
        if self.groups is None:
            return 1.0
        leads, groups = self.task.target.leads[self.is_original], self.groups[self.is_original]
        return design_effect(leads, groups, np.ones(len(leads)))

    @cached_property
    def _levels(self) -> Array:
        """Each row's region, where regions of another level could bias a slope. Else all 0."""
        return levels_on(self.task, self.is_original)

    def passes(
        self, packed: Array, among: Array, price: float, level: float, discount: float = 1
    ) -> bool:
        """Return whether a packed description's estimate is significantly beyond the other rows'.

        Args:
            packed: The description.
            among: A mask of the rows that take part.
            price: Minus the logarithm of the description's prior.
            level: Minus the logarithm of the significance level.
            discount: The factor by which the caller has lowered those two. It does not apply to the
                test of the means on the whole table, which decides whether there is an answer.
        """
        task, target = self.task, self.task.target
        among = among & self.is_original
        covered = task.rows_of(packed)
        rows = covered[among]
        if rows.all() or not rows.any():
            return False
        surprise = target.surprise(covered, among)
        if surprise < price + level:
            return False
        gaps = [gap[among] for gap in distances(task.dataset, task.codec.decode(packed))]
        if self.groups is not None:
            leads, groups = target.leads[among], self.groups[among]
            if allow_for_groups(surprise, leads, rows, groups, gaps) < price + level:
                return False
        if target.mean_fixes_spread:
            return True
        # A region that bends a slope lets descriptions anywhere pass the first test.
        needed = (1 if self._levels.any() else _SHARE_OF_PRICE) * price + level
        if np.array_equal(among, self.is_original):
            needed /= discount
        return all(
            self._evidence(scores, rows, gaps, among) >= needed
            for scores in target.contrasts(covered, among, self._levels)
        )

    def _evidence(self, scores: Array, rows: Array, gaps: list[Array], among: Array) -> float:
        """Return the log-likelihood ratio for the mean of `scores` being higher in the mask `rows`.

        `gaps` has each row's distance from each condition, and `among` marks which of the table's
        rows these arrays hold.
        """
        lowest = scores[means.surroundings(means.ranks_of(scores), gaps)].min()
        nats = means.evidence(scores[rows], scores[~rows], lowest, scores[~rows].max())
        if self.groups is None:
            return nats
        surprise = means.as_surprise(nats)
        groups = self.groups[among]
        return means.as_evidence(allow_for_groups(surprise, scores, rows, groups, gaps))


def levels_on(task: Task, rows: Array) -> Array:
    """Return a number for each row's confounding region, as found on the mask `rows`.

    A test of a slope gives each region its own intercept. Other rows, and other targets, get 0.
    """
    columns = [
        (attribute.codes[rows], attribute.kind == "numeric")
        for attribute in task.dataset.attributes
    ]
    levels = np.zeros(len(rows), np.int64)
    levels[rows] = task.target.take(rows).levels(columns)
    return levels


def has_too_few_groups(dataset: Dataset) -> bool:
    """Return whether groups are declared, and are too few for any test."""
    return dataset.groups is not None and len(dataset.groups.values) < FEWEST_GROUPS


def dependence_notes(dataset: Dataset) -> tuple[str, ...]:
    """Return notes for the user on how tests have allowed for copied rows and for groups."""
    notes = repeats_notes(dataset)
    if dataset.groups is None:
        return notes
    groups = f"{len(dataset.groups.values):,} groups of {dataset.groups.name}"
    if has_too_few_groups(dataset):
        return (*notes, f"The {groups} are too few for a test, which needs {FEWEST_GROUPS}.")
    return (*notes, f"Tests allow for the dependence of rows within the {groups}.")
