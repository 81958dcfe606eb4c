"""Checking the pool of a user's compiled search, whose counts are not taken on trust."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import MOST_IN_SET, NONE, attribute_of, high_of, is_set, low_of
from mcts4dm.errors import InputError
from mcts4dm.pool import Pool
from mcts4dm.task import Task


def check_packed(task: Task, packed: Array) -> None:
    """Raise InputError unless each row is a valid packed description for the task."""
    about = task.index.attributes
    attributes = attribute_of(packed)
    conditions = packed[packed != NONE]
    attribute, low, high = attribute_of(conditions), low_of(conditions), high_of(conditions)
    sizes = about["size"][attribute.clip(0, len(about) - 1)]
    values = conditions & (1 << MOST_IN_SET) - 1
    is_fit = is_set(conditions, sizes) & task.value_sets & (values >> sizes.clip(max=62) == 0)
    is_fit &= ~about["numeric"][attribute.clip(0, len(about) - 1)] & (values & (values - 1) > 0)
    low, high = low * ~is_fit, high * ~is_fit
    if not (
        ((attribute >= 0) & (attribute < len(about))).all()
        and ((attributes[:, 1:] > attributes[:, :-1]) | (packed[:, 1:] == NONE)).all()
        and ((low <= high) & (high < about["size"][attribute])).all()
        and ((low == high) | about["numeric"][attribute]).all()
    ):
        raise InputError(
            "It pooled an invalid description. A condition needs 0 <= low <= high < value_count, "
            "and low == high on a nominal attribute."
        )


def audit(pool: Pool, start: int) -> None:
    """Count the entries from `start` on again, and raise InputError at the first false one."""
    task, store, new = pool.scored_on, pool.store, slice(start, len(pool))
    packed = store.descriptions[new]
    check_packed(task, packed)
    target_stat, support, _ = task.count_packed(packed)
    for entry in np.flatnonzero(
        (target_stat != store.target_stat[new]) | (support != store.support[new])
    )[:1]:
        claim = pool[start + entry]
        raise InputError(
            f"It pooled {claim.description} with {store.target_stat[new][entry]} positives in "
            f"{claim.support} rows, but the table has {target_stat[entry]} in {support[entry]}."
        )
