"""The greedy redundancy filter, which chooses a diverse answer from any algorithm's pool.

The filter goes through the pool's results, best first. It keeps a result unless its rows (its
*extent*) overlap those of a result that is already kept by a Jaccard coefficient of Θ or more.

The plain way is to sort the pool, compute each extent, and compare it with every kept one. That
takes longer than the search itself, since a pool can hold millions of descriptions and stores no
extents. The code here gives exactly the same answer, and saves time in four ways.

1. It sorts little. The results are cut into *chunks* of falling quality, and a filter that needs
   only the top k stops after the first few. From a large chunk it first drops what overlaps the
   results that are kept already, and sorts only the rest. That is this file's part.
2. It computes an extent from the conditions that it shares with the last one (prefix_cache.py).
3. It compares few pairs in full. It first tries the kept results that are likeliest to overlap
   (filter_kernel.py), and then rules out most of the others, 512 at a time (transposed.py).
4. On a tall table, it drops some results without computing their extents (`_has_shorter_twin` in
   filter_kernel.py).

The filter counts its word operations, and `mcts-plus` pays for them from its budget. To change a
shortcut or a threshold therefore changes what that search finds at a given budget.

The docstrings in these files say what each shortcut gains. That is the largest ratio of processor
time without it to time with it, on pools of `beam` and `mcts-plus` from the 18 tallest tables of
the suite `real`, at Θ = 0.5 unless another is named. Most gain nothing on the typical pool.
"""

import time
from collections.abc import Iterator
from itertools import chain

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.filter_kernel import BLOCK, CANDIDATE, STATE, Kept, filter_step, most_blocks
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.index import Index
from mcts4dm.engine.pool_arrays import PoolArrays
from mcts4dm.engine.prefix_cache import new_prefix_cache
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.ties import break_ties
from mcts4dm.engine.transposed import COUNTER_WORDS, LANES, block_words

# A table is tall if an extent has more words than this, which is about 45,000 rows. Only then does
# an extent cost more than the look-ups that may spare it.
TALL_WORDS = 700
# The memory for kept extents in `filter_all`, which may keep millions. Beyond it, that gives up.
_KEPT_BYTES = 1 << 31
# A chunk up to this size is simply sorted, which costs less than a pass to thin it out first.
_SMALL_CHUNK = 2048
_QUALITY_SAMPLE = 8192  # qualities from which the chunks' borders are taken. They may be rough
# Results for one call of the kernel. More save calls, and fewer look at the clock more often.
_STEP = 4096


class Ranking:
    """The subgroups that a search has found, ordered by quality, then length, then conditions.

    The pool is the store of those subgroups. A result is one that may be reported, as it beats the
    table's mean or its measure accepts it. The order is worked out one chunk at a time, since most
    redundancy filters stop early.

    Attributes:
        index: The table on which the descriptions were counted.
        store: The pool's descriptions and their counts.
        qualities: The quality at each position of the pool, or WORST where there is no result.
        results: The number of results.
    """

    def __init__(self, index: Index, store: PoolArrays, qualities: Array) -> None:
        self.index, self.store, self.qualities = index, store, qualities
        self.results = int(np.count_nonzero(qualities > WORST))
        self._sorted_chunks: list[Array] = []
        self._unsorted_chunks = _chunks_by_quality(qualities)

    def chunks(self) -> Iterator[Array]:
        """Yield all ranked subgroups, best first, in arrays of growing size.

        Each is given by its index among the descriptions that the search stored.
        """
        yield from self._sorted_chunks
        for chunk in self._unsorted_chunks:
            self._sorted_chunks.append(self._sorted(chunk))
            yield self._sorted_chunks[-1]

    def top(self, theta: float, limit: int) -> Array:
        """Return the store's indices of the first `limit` subgroups that the redundancy filter
        keeps.

        The filter goes through the subgroups best first, and keeps each whose rows have a Jaccard
        coefficient below `theta` with all kept before.
        """
        return self.filter_top(theta, limit).entries

    def filter_top(self, theta: float, limit: int, deadline: float = np.inf) -> "GreedyFilter":
        """Run the redundancy filter until it has kept `limit` subgroups, and return the filter.

        The filter goes through the subgroups best first, and keeps each whose rows have a Jaccard
        coefficient below `theta` with all kept before. The returned object holds the kept
        subgroups, their rows and the cost of filtering. Once `time.perf_counter()` has passed
        `deadline`, the filter stops with what it has kept.
        """
        allowance = Allowance()
        allowance.deadline = deadline
        greedy = GreedyFilter(self, theta, limit, allowance, may_skip_extents=True)
        self._filter_chunks(greedy, _chunks_by_quality(self.qualities), 0)
        return greedy

    def filter_all(self, theta: float, max_work: float, among: int | None = None) -> Array | None:
        """Run the redundancy filter on all subgroups, or on the best `among`.

        The filter goes through the subgroups best first, and keeps each whose rows have a Jaccard
        coefficient below `theta` with all kept before. Returns the store's indices of those kept,
        or None as soon as it is clear that this would take more than `max_work` operations on
        64-bit words, or too much memory.
        """
        left = min(among or self.results, self.results)
        greedy = GreedyFilter(self, theta, left + 1, Allowance(_KEPT_BYTES), may_skip_extents=False)
        costs_per_result = []
        for chunk in self.chunks():
            for step in np.split(chunk[:left], range(_STEP, min(len(chunk), left), _STEP)):
                left -= len(step)
                before = greedy.operations
                try:
                    greedy.drop_redundant(step, 0, keeps_rest=True)
                except OutOfMemory:
                    return None
                # The cost of a result grows as more are kept, so the least of the recent costs
                # gives a low forecast. A short step counts as a longer one, to keep it low.
                costs_per_result.append((greedy.operations - before) / max(len(step), 512))
                forecast = greedy.operations + min(costs_per_result[-3:]) * left
                is_forecast_trusted = greedy.operations > max_work / 10
                if is_forecast_trusted and forecast > max_work:
                    return None
            if not left:
                break
        return greedy.entries

    def _filter_chunks(self, greedy: "GreedyFilter", chunks: Iterator[Array], since: int) -> None:
        """Pass chunks of subgroups through the redundancy filter `greedy`, until that is finished.

        Each chunk is an unsorted array of indices into the store, and better chunks come first.
        They are known not to overlap the first `since` kept subgroups. Most of a large chunk
        overlaps what is kept already. That part is dropped in the order of the store, where
        neighbours share conditions, and is never sorted. That is up to 1.7 times as fast (on the
        table satimage).
        """
        for chunk in chunks:
            compared = since  # the kept results that this chunk is known not to overlap
            if len(chunk) > _SMALL_CHUNK:
                compared = len(greedy.entries)
                if compared > since:
                    chunk = greedy.drop_redundant(chunk, since, keeps_rest=False)
            if greedy.is_finished:
                return
            parts = self._split(chunk)
            if parts is None:
                greedy.drop_redundant(self._sorted(chunk), compared, keeps_rest=True)
            else:
                self._filter_chunks(greedy, parts, compared)
            if greedy.is_finished:
                return

    def _split(self, chunk: Array) -> Iterator[Array] | None:
        """Cut a large array of subgroups' indices into smaller ones of falling quality.

        Returns None if the array is small, or if equal qualities prevent a cut. To split and not to
        sort is up to 1.14 times as fast (on the table dis).
        """
        if len(chunk) <= _SMALL_CHUNK:
            return None
        parts = _chunks_by_quality(self.qualities[chunk])
        first = next(parts)
        if len(first) == len(chunk):
            return None
        return (chunk[part] for part in chain([first], parts))

    def _sorted(self, positions: Array) -> Array:
        """Return some indices of stored subgroups, sorted with the highest quality first.

        At equal quality the shorter description comes first, and then the conditions decide.
        """
        positions = positions[np.argsort(-self.qualities[positions])]
        spare = np.empty_like(positions)
        break_ties(self.store.descriptions, self.qualities[positions], positions, spare)
        return positions


def _chunks_by_quality(qualities: Array) -> Iterator[Array]:
    """Yield the positions of the qualities above WORST, in unsorted chunks of falling quality.

    The first chunk has about a thousand positions, and each doubles the number yielded so far.
    Equal qualities are always in one chunk.
    """
    stride = len(qualities) // _QUALITY_SAMPLE + 1
    sample = np.append(np.sort(qualities[::stride])[::-1], WORST)
    chunk_ends = _SMALL_CHUNK // 2 * 2 ** np.arange(32)
    borders = np.unique(sample[np.minimum(chunk_ends // stride, len(sample) - 1)])
    just_above_worst = np.nextafter(WORST, 0)
    upper = np.inf
    for lower in borders[::-1].clip(just_above_worst):
        chunk = np.flatnonzero((qualities >= lower) & (qualities < upper))
        if len(chunk):
            yield chunk
        upper = lower


class GreedyFilter:
    """One run of the redundancy filter: the results that it has kept, in arrays that grow.

    Args:
        ranking: The pool's results.
        theta: The Jaccard coefficient from which two extents are redundant.
        limit: The most results to keep.
        allowance: The memory limit and the deadline.
        may_skip_extents: Whether, on a tall table, to drop results without computing their extents.
    """

    def __init__(
        self,
        ranking: Ranking,
        theta: float,
        limit: int,
        allowance: Allowance,
        may_skip_extents: bool,
    ) -> None:
        self._limit, self._allowance = limit, allowance
        index, store = ranking.index, ranking.store
        # The kernel reads no weights or sums. Without them, one compilation serves every target.
        self._plain_index = index._replace(weights=None)
        self._plain_store = store._replace(target_stat=store.support)
        words = len(index.everything)
        state = np.zeros(1, STATE)
        state["theta"] = theta
        state["is_tall"] = may_skip_extents and words > TALL_WORDS
        self._state = state[0]
        # A larger hash table has fewer collisions, but takes longer to clear and to reach.
        hash_slots = min(8 * ranking.results, 256 * limit, 1 << 19) + 1
        self._kept = Kept(
            state=state,
            match_by_hash=np.zeros(hash_slots, np.int32),
            prefix_cache=new_prefix_cache(index, store.descriptions.shape[1]),
            batch=np.zeros(min(limit, _STEP), CANDIDATE),
            rows=np.empty(64 * words + (1 << 19), np.uint32),  # the largest extent, and 2 MB more
            counters=np.zeros(COUNTER_WORDS, np.int64),
            blocks=np.empty(0, BLOCK),
            transposed=np.empty((0, block_words(words)), np.int64),
            positions=np.empty(0, np.int64),
            positives=np.empty(0, np.int32),
            negatives=np.empty(0, np.int32),
            extents=np.empty((0, words), np.int64),
        )

    @property
    def entries(self) -> Array:
        """The kept subgroups, best first, as indices into the search's stored descriptions."""
        return self._kept.positions[: self._state["size"]]

    @property
    def extents(self) -> Array:
        """The rows of each kept result as a bitset, with shape (kept results, words)."""
        return self._kept.extents[: self._state["size"]]

    @property
    def is_finished(self) -> bool:
        """Whether the filter has kept as many results as it may, or has passed its deadline."""
        return len(self.entries) == self._limit or time.perf_counter() > self._allowance.deadline

    @property
    def operations(self) -> int:
        """The operations on 64-bit words that the filter has counted so far."""
        return int(self._state["work"])

    @property
    def work(self) -> int:
        """The filter's cost so far, in the units of a search's budget of work.

        One unit is three operations on 64-bit words.
        """
        return self.operations // 3

    def drop_redundant(self, positions: Array, since: int, keeps_rest: bool) -> Array:
        """Drop the subgroups whose Jaccard coefficient with a kept one is Θ or more.

        This stops early once enough are kept, or at the deadline. A pool position is an index into
        the stored descriptions that a search has found.

        Args:
            positions: The pool positions of the results. With `keeps_rest`, the best come first.
            since: How many of the first kept results they are known not to overlap.
            keeps_rest: Whether to keep each result that is not dropped.

        Returns:
            The positions that were neither dropped nor kept.
        """
        remaining = [positions[:0]]
        while len(positions) and not self.is_finished:
            self._make_room()
            # A long array goes in steps of up to three times the size, which saves calls.
            step = positions[: _STEP + min(len(positions) // 16, 2 * _STEP)].copy()
            done = filter_step(
                self._plain_index, self._plain_store, step, self._kept, since, keeps_rest
            )
            remaining.append(step[:done][step[:done] >= 0])
            positions = positions[done:]
        return np.concatenate(remaining)

    def _make_room(self) -> None:
        """Double the arrays of kept results if they are full. May raise OutOfMemory."""
        kept = self._kept
        if len(self.entries) < len(kept.positions):
            return

        def grown(array: Array, length: int) -> Array:
            """Return an array lengthened to `length` rows, within the memory limit."""
            return self._allowance.enlarge(array, length, exactly=True)

        capacity = min(max(2 * len(kept.positions), 64), self._limit)
        blocks = grown(kept.blocks, most_blocks(capacity, 64 * kept.extents.shape[1]))
        self._kept = kept._replace(
            blocks=blocks,
            transposed=grown(kept.transposed, len(blocks) if self._should_transpose() else 0),
            positions=grown(kept.positions, capacity),
            positives=grown(kept.positives, capacity),
            negatives=grown(kept.negatives, capacity),
            extents=grown(kept.extents, capacity),
        )

    def _should_transpose(self) -> bool:
        """Return whether enough subgroups may be kept to repay a second copy of their rows.

        That copy is transposed, so that a subgroup can be compared with 512 kept ones at once. It
        takes the memory of 512 bitsets at least, which on a table of many rows dwarfs a short
        answer. Where that is under 2 MB, it is 1.7 times as fast for a top 500 already (on the
        table epistasis).
        """
        is_block_small = self._kept.transposed.shape[1] < 1 << 18
        return self._limit > LANES or (self._limit > LANES // 4 and is_block_small)
