"""The rows that mcts-set fits its list to: no copies, and of a tall table only a sample."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import fields_for
from mcts4dm.picks.chance import ChanceTest
from mcts4dm.stats.sampling import chances_of, sample_rows
from mcts4dm.targets.numbers import Numbers
from mcts4dm.task import Task
from mcts4dm.tasks.derived import restricted_to

_MOST_ROWS = 30_000  # a taller table is sampled, since each fit takes passes over all its rows


class FittingRows(NamedTuple):
    """Some rows of a table, and how what is found on them is tested.

    Attributes:
        task: The task on those rows, under a measure that adds up over rows.
        test: The test of a description. It is on the whole table, unless the sample will do.
        independent: The numbers of some rows of the sample, of which no two share a group.
    """

    task: Task
    test: ChanceTest
    independent: Array


def sample_of(whole: Task, seed: int) -> FittingRows:
    """Return the rows that mcts-set fits its subgroups to, with a significance test.

    Rows that are copies of others are left out, and a table with very many rows is sampled.
    """
    test = ChanceTest(whole)
    target = whole.target
    originals = np.flatnonzero(test.is_original)
    leads = target.leads[originals]
    drawn = sample_rows(leads, _MOST_ROWS, np.random.default_rng([seed, 3]))
    rows = originals[drawn]
    support = math.ceil(whole.min_support * min(_MOST_ROWS / whole.dataset.rows, 1))
    task = restricted_to(whole, rows, support, "wracc" if whole.direction == "high" else "impact")
    # With two values, the draw multiplies the odds of every subgroup alike, and misleads no test.
    if len(rows) < len(originals) and not target.mean_fixes_spread:
        weighted = Numbers(target.sign * (leads / chances_of(leads, _MOST_ROWS))[drawn])
        task = Task.of(replace(task.dataset, **fields_for(weighted)), task.settings)
    if test.groups is not None:
        return FittingRows(
            task, test, independent=np.unique(test.groups[rows], return_index=True)[1]
        )
    if target.mean_fixes_spread:
        test = ChanceTest(task, is_original=np.ones(len(rows), bool))
    return FittingRows(task, test, independent=np.arange(len(rows)))
