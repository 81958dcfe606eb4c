"""Checking the pool of a user's compiled search, whose counts are not taken on trust."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import MOST_IN_SET, NONE, attribute_of, high_of, is_set, low_of
from mcts4dm.errors import InputError
from mcts4dm.pool import Pool
from mcts4dm.task import Task


def check_packed(task: Task, packed: Array) -> None:
    """Raise InputError unless each row of the integer array encodes a valid description."""
    known = task.index.attributes
    conditions = packed[packed != NONE]
    attribute, low, high = attribute_of(conditions), low_of(conditions), high_of(conditions)
    info = known[attribute.clip(0, len(known) - 1)]

    values = conditions & ((1 << MOST_IN_SET) - 1)
    has_known_values = (values >> info["size"].clip(max=62)) == 0  # a longer shift overflows
    has_two_values = (values & (values - 1)) > 0
    may_be_set = task.value_sets & ~info["numeric"]
    is_valid_set = is_set(conditions, info["size"]) & may_be_set & has_known_values & has_two_values
    low, high = np.where(is_valid_set, 0, low), np.where(is_valid_set, 0, high)  # it has no bounds

    by_slot = attribute_of(packed)
    is_ascending = (by_slot[:, 1:] > by_slot[:, :-1]) | (packed[:, 1:] == NONE)
    if not (
        ((attribute >= 0) & (attribute < len(known))).all()
        and is_ascending.all()
        and ((low <= high) & (high < info["size"])).all()
        and ((low == high) | info["numeric"]).all()
    ):
        raise InputError(
            "It pooled an invalid description. A condition needs 0 <= low <= high < value_count, "
            "and low == high on a nominal attribute."
        )


def audit(pool: Pool, start: int) -> None:
    """Verify the counts that a user's search stored with its descriptions in `pool`.

    Those from position `start` on are counted again on the data. A mismatch raises InputError.
    """
    task, store = pool.scored_on, pool.store
    new = slice(start, len(pool))
    packed = store.descriptions[new]
    check_packed(task, packed)
    target_stat, support, _ = task.count_packed(packed)
    is_false = (target_stat != store.target_stat[new]) | (support != store.support[new])
    if is_false.any():
        first = is_false.argmax()
        claim = pool[start + first]
        raise InputError(
            f"It pooled {claim.description} with {store.target_stat[new][first]} positives in "
            f"{claim.support} rows, but the table has {target_stat[first]} in {support[first]}."
        )
