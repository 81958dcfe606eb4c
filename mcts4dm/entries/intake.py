"""Adding a user's descriptions to a pool, and counting those that break the task's limits."""

from collections import Counter
from collections.abc import Iterator

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.conditions import NONE
from mcts4dm.pool import Pool
from mcts4dm.scores import Scores


class Intake:
    """Adds descriptions to a pool, and reports those that were infrequent or too long.

    Args:
        pool: The search's collection of scored descriptions, from which its top k are chosen.
        what: What the messages call the descriptions, such as "rules".
    """

    def __init__(self, pool: Pool, what: str) -> None:
        self._pool, self._what = pool, what
        self._rejected: Counter[str] = Counter()
        self._examples: dict[str, Description] = {}

    def enter(self, scores: Scores) -> Array:
        """Store scored descriptions as candidates for the top k, and return a mask of new ones.

        Those that break the task's minimum support or maximum length are left out, and counted. The
        mask has a boolean for each description, which is true if this call added it.
        """
        task = self._pool.scored_on
        is_new = self._pool.extend(scores.packed, *scores.columns[:2])
        is_long = (scores.packed[:, task.width :] != NONE).any(axis=1)
        is_rare = scores.support < task.min_support
        for reason, left_out in (("infrequent", is_rare & ~is_long), ("too long", is_long)):
            if left_out.any():
                self._rejected[reason] += int(left_out.sum())
                self._examples.setdefault(reason, scores[int(left_out.argmax())])
        return is_new

    def notes(self) -> Iterator[str]:
        """Yield messages on how many descriptions were rejected as infrequent or as too long."""
        task = self._pool.scored_on
        limits = {
            "infrequent": f"cover fewer than min_support = {task.min_support} rows",
            "too long": f"restrict more than max_length = {task.max_length} attributes",
        }
        for reason, count in self._rejected.items():
            yield (
                f"{count:,} {self._what} were left out as {reason}: they {limits[reason]}. "
                f"The first was: {self._examples[reason]}"
            )
