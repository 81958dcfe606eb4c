"""The greedy redundancy filter: one piece of code for every algorithm's pool."""

import time
from collections.abc import Iterator
from itertools import chain

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.filter_kernel import CANDIDATE, SIEVE, SLICE, Kept, most_slices, sift
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.index import Index
from mcts4dm.engine.overlap_bounds import Lookalikes
from mcts4dm.engine.pool_arrays import PoolArrays
from mcts4dm.engine.prefix_cache import new_prefix_cache
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.ties import break_ties
from mcts4dm.engine.transposed import COUNTER_WORDS, LANES

_KEPT_BYTES = 1 << 31  # of extents and their slices, where the work is limited too
_BAND = 2048  # entries that are sorted without more ado
_STEP = 4096
_TALL = 700  # words of an extent, above which it pays to avoid finding one
_WORDS_AN_ENTRY = 500  # that could be counted while an entry is looked up among lookalikes


class Ranking:
    """A pool's results, best first: by quality, then the shorter, then by their conditions.

    The order is worked out a band of qualities at a time, since most filters stop early.
    """

    def __init__(self, index: Index, store: PoolArrays, qualities: Array) -> None:
        """`qualities` has each entry's quality, or WORST if the entry is no result."""
        self.index, self.store, self.qualities = index, store, qualities
        self.results = int(np.count_nonzero(qualities > WORST))
        self._chunks: list[Array] = []
        self._unsorted = _bands(qualities)

    def chunks(self) -> Iterator[Array]:
        """Yield the entries of the results in order, in chunks of growing size."""
        yield from self._chunks
        for band in self._unsorted:
            self._chunks.append(self._sorted(band))
            yield self._chunks[-1]

    def top(self, theta: float, limit: int) -> Array:
        """Return the first `limit` entries that the filter keeps."""
        return self.filter_top(theta, limit).entries

    def filter_top(self, theta: float, limit: int, deadline: float = np.inf) -> "Sieve":
        """Return what `top` does as `entries`, with their `extents` and the `work` that it took.

        Once the clock has passed `deadline`, it returns the first of them that it has by then.
        """
        allowance = Allowance()
        allowance.deadline = deadline
        sieve = Sieve(self, theta, limit, allowance, may_skip=True)
        self._sift_bands(sieve, _bands(self.qualities), 0)
        return sieve

    def filter_all(self, theta: float, max_work: float, among: int | None = None) -> Array | None:
        """Keep each of the best `among` results whose Jaccard with every kept one is below `theta`.

        Returns None once it shows that this would take more than `max_work` word operations.
        """
        left, paces = min(among or self.results, self.results), []
        sieve = Sieve(self, theta, left + 1, Allowance(_KEPT_BYTES), may_skip=False)
        for chunk in self.chunks():
            for entries in np.split(chunk[:left], range(_STEP, min(len(chunk), left), _STEP)):
                before, left = sieve.operations, left - len(entries)
                try:
                    sieve.sift(entries, 0, keeps=True)
                except OutOfMemory:
                    return None
                # After the first few, the work for one result only grows as more are kept.
                paces.append((sieve.operations - before) / max(len(entries), 512))
                ahead = min(paces[-3:]) * left
                if sieve.operations > max_work / 10 and sieve.operations + ahead > max_work:
                    return None
            if not left:
                break
        return sieve.entries

    def _sift_bands(self, sieve: "Sieve", bands: Iterator[Array], since: int) -> None:
        """Filter some bands, none of whose entries resembles one of the first `since` kept.

        Most of a band resembles what is kept already. That part is dropped in the order of the
        pool, where neighbours share conditions, and is never sorted.
        """
        for band in bands:
            size, is_large = len(sieve.entries), len(band) > _BAND
            if is_large and size > since:
                band = sieve.sift(band, since, keeps=False)
            if sieve.is_over:
                return
            values, checked = self.qualities[band], size if is_large else since
            if len(band) > _BAND and len(first := next(parts := _bands(values))) < len(band):
                self._sift_bands(sieve, (band[each] for each in chain([first], parts)), checked)
            else:
                sieve.sift(self._sorted(band), checked, keeps=True)
            if sieve.is_over:
                return

    def _sorted(self, entries: Array) -> Array:
        entries = entries[np.argsort(-self.qualities[entries])]
        break_ties(
            self.store.descriptions, self.qualities[entries], entries, np.empty_like(entries)
        )
        return entries


def _bands(qualities: Array) -> Iterator[Array]:
    """Yield the positions of the results in bands of falling quality, each about twice the last."""
    stride = len(qualities) // 8192 + 1
    sample = np.sort(qualities[::stride])[::-1]
    places = np.minimum(_BAND // 2 * 2 ** np.arange(32) // stride, len(sample))
    above = np.inf
    for lowest in np.unique(np.append(sample, WORST)[places])[::-1].clip(np.nextafter(WORST, 0)):
        if len(band := np.flatnonzero((qualities >= lowest) & (qualities < above))):
            yield band
        above = lowest


class Sieve:
    """The kept descriptions of one run of the filter, in arrays that grow.

    With `may_skip`, it drops entries without finding their rows where a tall table makes that pay.
    """

    def __init__(
        self, ranking: Ranking, theta: float, limit: int, allowance: Allowance, may_skip: bool
    ) -> None:
        self._ranking, self._allowance = ranking, allowance
        index, store, self._limit = ranking.index, ranking.store, limit
        # Without weights and sums, one compiled filter serves every kind of target.
        self._table = index._replace(weights=None), store._replace(target_stat=store.support)
        words, width = len(index.everything), store.descriptions.shape[1]
        state = np.zeros(1, SIEVE)
        state["theta"], state["is_tall"] = theta, may_skip and words > _TALL
        counts, self._state = np.empty(0, np.int32), state[0]
        self._kept = Kept(
            state=state,
            suspects=np.zeros(min(8 * ranking.results, 256 * limit, 1 << 19) + 1, np.int32),
            stem=new_prefix_cache(index, width),
            batch=np.zeros(min(limit, _STEP), CANDIDATE),
            rows=np.empty(64 * words + (1 << 19), np.uint32),
            counters=np.zeros(COUNTER_WORDS, np.int64),
            slices=np.empty(0, SLICE),
            bits=np.empty((0, LANES * words + LANES // 64), np.int64),
            entries=np.empty(0, np.int64),
            target_stat=counts,
            fp=counts,
            hits=counts,
            extents=np.empty((0, words), np.int64),
        )
        self._lookalikes: dict[int, Lookalikes] = {}

    @property
    def entries(self) -> Array:
        return self._kept.entries[: self._state["size"]]

    @property
    def extents(self) -> Array:
        return self._kept.extents[: self._state["size"]]

    @property
    def is_over(self) -> bool:
        return len(self.entries) == self._limit or time.perf_counter() > self._allowance.deadline

    @property
    def operations(self) -> int:
        """The word operations so far."""
        return int(self._state["work"])

    @property
    def work(self) -> int:
        """The same in the units of a search's work."""
        return self.operations // 3

    def sift(self, entries: Array, since: int, keeps: bool) -> Array:
        """Call the kernel `sift` on some entries, and return those that it has left."""
        left = [entries[:0]]
        for place, each in self._lookalikes.items():
            entries = self._unlike(each, entries) if place >= since else entries
        while len(entries) and not self.is_over:
            self._make_room()
            step = entries[: _STEP + min(len(entries) // 16, 2 * _STEP)].copy()
            done = sift(*self._table, step, self._kept, since, keeps)
            left.append(step[:done][step[:done] >= 0])
            entries = entries[done:]
            if self._state["is_tall"] and len(entries) and not self.is_over:
                entries = self._thin_out(entries)
        return np.concatenate(left)

    def _make_room(self) -> None:
        kept, limit, enlarge = self._kept, self._limit, self._allowance.enlarge
        if len(self.entries) < len(kept.entries):
            return
        size = min(max(2 * len(kept.entries), 64), limit)
        slices = enlarge(kept.slices, most_slices(size, 64 * kept.extents.shape[1]), exactly=True)
        # A slice's bits are as large as 512 extents, which on a tall table dwarfs a short answer.
        has_bits = limit > LANES or (limit > 128 and kept.bits.shape[1] < 1 << 18)
        bits = enlarge(kept.bits, len(slices) * has_bits, exactly=True)
        arrays = (enlarge(each, size, exactly=True) for each in kept[8:])
        self._kept = Kept(*kept[:6], slices, bits, *arrays)

    def _thin_out(self, entries: Array) -> Array:
        """Drop the entries that surely resemble a kept one, where that is cheaper than comparing.

        A kept description gets a `Lookalikes` once comparisons with it have cost as much as one
        does.
        """
        index, kept, known, size = (
            self._ranking.index,
            self._kept,
            self._lookalikes,
            self._state["size"],
        )
        cost = (kept.target_stat + kept.fp)[:size] * float(len(index.attributes)) + len(
            index.starts
        )
        spent = kept.hits[:size] * float(len(index.everything))
        for place in np.flatnonzero(spent > cost + _WORDS_AN_ENTRY * len(entries)).tolist():
            if place not in known and len(known) * 8 * len(index.starts) < _KEPT_BYTES / 8:
                known[place] = Lookalikes(index, kept.extents[place], self._state["theta"])
                entries = self._unlike(known[place], entries)
        return entries

    def _unlike(self, lookalikes: Lookalikes, entries: Array) -> Array:
        arrays = (each.take(entries, axis=0) for each in self._ranking.store[:3])
        return entries[~lookalikes.among(*arrays)]
