"""The descriptions whose scores a heuristic has looked at, whether or not it yields them."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.quality import WORST
from mcts4dm.pool import Pool
from mcts4dm.scores import Scores

_BEST = 10_000  # that are remembered, of those that are not pooled
_WAITING = 50_000


class ScoreLog:
    """Keeps what a heuristic has scored.

    If `are_pooled`, all of it enters the pool. Otherwise the best are kept aside, so that a report
    can say what the heuristic loses by not yielding them.
    """

    def __init__(self, pool: Pool) -> None:
        self.are_pooled = False
        self._pool, self._records, self._scores = pool, list[bytes](), list[Scores]()
        self._best = [(blank(0, pool.scored_on.width), np.empty(0))]
        self._floor, self._waiting = WORST, 0

    def add_record(self, record: bytes) -> None:
        self._records.append(record)
        if len(self._records) > _WAITING:
            self.settle()

    def add(self, scores: Scores) -> None:
        if self._waiting > _WAITING:
            self.settle()
        self._scores.append(scores)
        self._waiting += len(scores)

    def settle(self, yielded: Scores | None = None) -> None:
        """Process what was logged. Call it after pooling a yield, which must learn what was new."""
        task, width = self._pool.scored_on, self._pool.scored_on.width
        if self._records:
            records = np.frombuffer(b"".join(self._records), np.int64).reshape(-1, width + 2)
            self._take(records[:, :width].copy(), records[:, -2], records[:, -1].view(float))
        for each in self._scores:
            if each is not yielded and self.are_pooled:
                self._pool.extend(each.packed, *each.columns[:2])
            elif each is not yielded and each.packed.shape[1] == task.width:
                self._take(each.packed, each.support, each.quality)
        self._records, self._scores, self._waiting = [], [], 0

    def _take(self, packed: Array, support: Array, quality: Array) -> None:
        task = self._pool.scored_on
        if self.are_pooled:
            self._pool.extend(packed, *task.count_packed(packed)[:2])
            return
        is_good = (quality > self._floor) & (support >= task.min_support)
        if is_good.any():
            self._best.append((packed[is_good], quality[is_good]))
        if len(self._best) > 500 or sum(len(each) for _, each in self._best[-50:]) > 2 * _BEST:
            packed, quality = map(np.concatenate, zip(*self._best, strict=True))
            kept = np.unique(quality, return_index=True)[1][-_BEST:]  # one of each quality
            self._best = [(packed[kept], quality[kept])]
            self._floor = quality[kept[0]] if len(kept) == _BEST else WORST

    def diversity_if_pooled(self) -> float | None:
        """Return the diversity of the pool joined with the log, or None if nothing was left out."""
        task, packed = self._pool.scored_on, np.concatenate([each for each, _ in self._best])
        if not len(packed):
            return None
        own, both = self._pool.ranking().top(task.theta, task.top), Pool(task)
        packed = np.concatenate([packed, self._pool.store.descriptions[own]])
        both.extend(packed, *task.count_packed(packed)[:2])
        ranking = both.ranking()
        return float(ranking.qualities[ranking.top(task.theta, task.top)].sum())
