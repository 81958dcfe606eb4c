"""The greedy redundancy filter: one piece of code for every algorithm's pool."""

from collections.abc import Iterator

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.index import Index
from mcts4dm.engine.lookalikes import Lookalikes
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.similar import SIEVE, Kept, break_ties, sift
from mcts4dm.engine.store import Store

_KEPT_BYTES = 1 << 30  # of extents, where the work is limited too
_STEP = 4096
_WORDS_AN_ENTRY = 30  # that could be counted while an entry is looked up among lookalikes


class Ranking:
    """A pool's results, best first: by quality, then the shorter, then by their conditions.

    The order is worked out a chunk at a time, since most filters stop early.
    """

    def __init__(self, index: Index, store: Store, qualities: Array) -> None:
        """`qualities` has each entry's quality, or WORST if the entry is no result."""
        self.index, self.store, self.qualities = index, store, qualities
        self._unsorted = np.flatnonzero(self.qualities > WORST)
        self.results = len(self._unsorted)
        self._chunks: list[Array] = []

    def chunks(self) -> Iterator[Array]:
        """Yield the entries of the results in order, in chunks of growing size."""
        yield from self._chunks
        while len(self._unsorted):
            values = self.qualities[self._unsorted]
            rest = max(len(values) - 4096 * 4 ** len(self._chunks), 0)
            is_next = values >= np.partition(values, rest)[rest]
            chunk, self._unsorted = self._unsorted[is_next], self._unsorted[~is_next]
            chunk = chunk[np.argsort(-values[is_next])]
            descriptions = self.store.descriptions
            break_ties(descriptions, self.qualities[chunk], chunk, np.empty_like(chunk))
            self._chunks.append(chunk)
            yield chunk

    def top(self, theta: float, limit: int) -> Array:
        """Return the first `limit` entries that the filter keeps."""
        kept = self.sift(theta, limit, UNLIMITED)
        assert kept is not None
        return kept

    def sift(self, theta: float, limit: int, max_work: int, among: int = UNLIMITED) -> Array | None:
        """Keep each of the best `among` results whose Jaccard with every kept one is below `theta`.

        Returns None once it shows that this would take more than `max_work` word operations.
        """
        index, left = self.index, min(among, self.results)
        allowance = Allowance(np.inf if max_work == UNLIMITED else _KEPT_BYTES)
        state = np.array([(theta, limit, 0, 0, max_work)], SIEVE)
        suspects, counts = np.zeros(min(8 * left, 1 << 19) + 1, np.int32), np.empty(0, np.int32)
        extents = np.empty((0, len(index.everything)), np.int64)
        kept = Kept(state, suspects, np.empty(0, np.int64), counts, counts, counts, extents)
        known: dict[int, Lookalikes] = {}
        for entries in self.chunks():
            for each in known.values():
                entries = self._unlike(each, entries)
            while len(entries) and left and state["size"][0] < limit:
                needed, before = max(int(state["size"][0]) + 1, min(limit, 64)), state["work"][0]
                try:
                    kept = Kept(*kept[:2], *(allowance.enlarge(each, needed) for each in kept[2:]))
                except OutOfMemory:
                    return None
                done = sift(index, self.store, entries[: min(left, _STEP)], kept)
                entries, left = entries[done:], left - done
                if max_work == among == UNLIMITED and state["size"][0] < limit:
                    entries = self._thin_out(entries, kept, known)
                # The work for one result grows as more are kept, so this is the least to come.
                is_telling = done >= 512 and limit >= left
                ahead = (state["work"][0] - before) / done * left if is_telling else 0
                if state["work"][0] + ahead > max_work:
                    return None
            if state["size"][0] == limit or not left:
                break
        return kept.entries[: state["size"][0]]

    def _thin_out(self, entries: Array, kept: Kept, known: dict[int, Lookalikes]) -> Array:
        """Drop the entries that surely resemble a kept one, where that is cheaper than comparing.

        A kept description gets a `Lookalikes` once comparisons with it have cost as much as one
        does.
        """
        index, size = self.index, kept.state["size"][0]
        cost = (kept.tp + kept.fp)[:size] * float(len(index.attributes)) + len(index.starts)
        spent = kept.hits[:size] * float(len(index.everything) * self.store.descriptions.shape[1])
        for place in np.flatnonzero(spent > cost + _WORDS_AN_ENTRY * len(entries)).tolist():
            if place not in known and len(known) * 8 * len(index.starts) < _KEPT_BYTES / 4:
                known[place] = Lookalikes(index, kept.extents[place], kept.state["theta"][0])
                entries = self._unlike(known[place], entries)
        return entries

    def _unlike(self, lookalikes: Lookalikes, entries: Array) -> Array:
        return entries[~lookalikes.among(*(each.take(entries, axis=0) for each in self.store[:3]))]
