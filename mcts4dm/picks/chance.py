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
    """A significance test for subgroups, which allows for duplicated and for grouped rows.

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
        """The design effect of grouped rows, such as one patient's visits. It is 1 without groups.

        Correlation within groups inflates the log-likelihood gain of a subgroup by this factor, if
        the subgroup consists of whole groups.
        """
        if self.groups is None:
            return 1.0
        leads, groups = self.task.target.leads[self.is_original], self.groups[self.is_original]
        return design_effect(leads, groups, np.ones(len(leads)))

    @cached_property
    def _levels(self) -> Array:
        """For each row, the number of the region of the table that gives it its intercept.

        When the target is a regression slope, regions with different baselines could bias it
        (Simpson's paradox). All numbers are 0 if there are no such regions, or for another target.
        """
        return levels_on(self.task, self.is_original)

    def passes(
        self, packed: Array, among: Array, price: float, level: float, discount: float = 1
    ) -> bool:
        """Return whether a subgroup's target is significantly beyond that of the other rows.

        What is compared is the target's statistic, such as a share, a mean or a slope. To allow for
        the many descriptions tried, the p-value must be below the significance level times the
        description's prior probability.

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

        It is in nats, and is corrected for grouped rows. `gaps` has an array for each of the
        subgroup's conditions, with how far each row is from meeting it. All these arrays hold only
        the table's rows in the mask `among`.
        """
        lowest = scores[means.surroundings(means.ranks_of(scores), gaps)].min()
        nats = means.evidence(scores[rows], scores[~rows], lowest, scores[~rows].max())
        if self.groups is None:
            return nats
        surprise = means.as_surprise(nats)
        groups = self.groups[among]
        return means.as_evidence(allow_for_groups(surprise, scores, rows, groups, gaps))


def levels_on(task: Task, rows: Array) -> Array:
    """Divide the rows into regions whose different baselines could bias a regression slope.

    Returns a region number for each row of the table, so that a test can give each region its own
    intercept. Only the rows in the mask `rows` are used, and the others get 0. All get 0 if the
    target is no slope or treatment effect.
    """
    columns = [
        (attribute.codes[rows], attribute.kind == "numeric")
        for attribute in task.dataset.attributes
    ]
    levels = np.zeros(len(rows), np.int64)
    levels[rows] = task.target.take(rows).levels(columns)
    return levels


def has_too_few_groups(dataset: Dataset) -> bool:
    """Return whether the rows are grouped, as by patient, in too few groups for a test."""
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
