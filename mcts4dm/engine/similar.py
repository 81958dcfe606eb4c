"""Ranking a pool, and comparing extents by their Jaccard coefficient."""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, count_common, jaccard, lowest_bit
from mcts4dm.engine.conditions import compare, drop, length_of
from mcts4dm.engine.index import Index, cover, known_positives
from mcts4dm.engine.meter import UNLIMITED
from mcts4dm.engine.rng import scramble
from mcts4dm.engine.store import Store, find

SIEVE = record(theta=np.float64, limit=np.int64, size=np.int64, work=np.int64, max_work=np.int64)
_TURNS = 6


@by_pointer
class Kept(NamedTuple):
    """The descriptions that the greedy filter has kept so far."""

    state: Array  # one SIEVE record
    suspects: Array  # by a hash of some rows: the kept one that last matched an extent with them
    entries: Array
    tp: Array
    fp: Array
    hits: Array  # how many entries each has put out
    extents: Array


@inline
def _precedes(descriptions: Array, first: int, second: int) -> bool:
    longer = length_of(descriptions[first]) - length_of(descriptions[second])
    return longer < 0 if longer else compare(descriptions[first], descriptions[second]) < 0


@kernel
def break_ties(descriptions: Array, qualities: Array, entries: Array, spare: Array) -> None:
    """Merge-sort each run of entries of equal quality: the shorter first, then by conditions."""
    begin = 0
    while begin < len(entries):
        end = begin + 1
        while end < len(entries) and qualities[end] == qualities[begin]:
            end += 1
        width = 1
        while width < end - begin:
            for start in range(begin, end, 2 * width):
                middle, stop = min(start + width, end), min(start + 2 * width, end)
                left, right = start, middle
                for position in range(start, stop):
                    if right == stop or (
                        left < middle and _precedes(descriptions, entries[left], entries[right])
                    ):
                        spare[position] = entries[left]
                        left += 1
                    else:
                        spare[position] = entries[right]
                        right += 1
            for position in range(begin, end):
                entries[position] = spare[position]
            width *= 2
        begin = end


@inline
def _resembles(kept: Kept, other: int, extent: Array, size: int) -> bool:
    kept.state[0].work += len(extent) + 32
    common = count_common(extent, kept.extents[other])
    return jaccard(common, size, kept.tp[other] + kept.fp[other]) >= kept.state[0].theta


@inline
def _has_shorter_twin(store: Store, entry: int, spare: Array) -> bool:
    """Return whether the pool has the entry less one condition, with the same rows.

    That one ranks higher, so the filter has decided on these rows already.
    """
    for slot in range(length_of(store.descriptions[entry])):
        copy(store.descriptions[entry], spare)
        drop(spare, slot)
        twin = find(store, spare)[0]
        if 0 <= twin < store.size[0] and store.support[twin] == store.support[entry]:
            return True
    return False


@inline
def _find_similar(kept: Kept, extent: Array, tp: int, fp: int) -> int:
    """Return a kept description that resembles the extent, or -1.

    Counts alone rule most out, 64 at a time. The latest are tried first, as they are likeliest.
    """
    state = kept.state[0]
    share = np.float32(0.999 * state.theta / (1 + state.theta))  # of both sizes, that is in common
    own_tp, own_fp = np.float32(tp), np.float32(fp)
    for stop in range(state.size, 0, -64):
        start, possible = max(stop - 64, 0), 0
        tps, fps = kept.tp[start:stop], kept.fp[start:stop]
        for place in range(len(tps)):
            other_tp, other_fp = np.float32(tps[place]), np.float32(fps[place])
            at_most = min(own_tp, other_tp) + min(own_fp, other_fp)
            possible |= int(at_most >= share * (own_tp + own_fp + other_tp + other_fp)) << place
        state.work += 2 * len(tps)
        while possible:
            other = start + lowest_bit(possible)
            if _resembles(kept, other, extent, tp + fp):
                return other
            possible &= possible - 1
    return -1


@inline
def _signature(extent: Array, turn: int) -> int:
    """Hash an extent's first rows after a few fixed places. Similar extents often hash alike."""
    mixed = np.uint64(turn)
    for part in range(_TURNS - turn // 2):
        start: Any = (np.int64(scramble(turn * _TURNS + part) >> np.uint64(40)) * len(extent)) >> 18
        word, rest = start >> 6, extent[start >> 6] & (-1 << (start & 63))
        while not rest and word + 1 < min(len(extent), (start >> 6) + 16):
            word += 1
            rest = extent[word]
        mixed = scramble(mixed + np.uint64(64 * word + lowest_bit(rest)))
    return np.int64(mixed >> np.uint64(33))  # type: ignore[return-value]


@kernel
def sift(index: Index, store: Store, entries: Array, kept: Kept) -> int:
    """Keep each entry that resembles no kept one. Returns how many entries were looked at."""
    state, suspects, match = kept.state[0], kept.suspects, -1
    is_tall = (
        state.max_work == UNLIMITED and len(index.everything) > 64 + store.descriptions.shape[1]
    )
    for position in range(len(entries)):
        if state.size == min(state.limit, len(kept.entries)) or state.work > state.max_work:
            return position
        entry, extent = entries[position], kept.extents[state.size]
        tp = known_positives(index, store.tp[entry])
        fp = store.support[entry] - tp
        if is_tall and _has_shorter_twin(store, entry, extent[: store.descriptions.shape[1]]):
            continue
        cover(index, store.descriptions[entry], extent)
        state.work += (len(extent) + 100) * length_of(store.descriptions[entry])
        if match >= 0 and _resembles(kept, match, extent, tp + fp):
            kept.hits[match] += 1
            continue
        match, turns = -1, 0
        while match < 0 and turns < _TURNS and state.size > 64:
            suspect = suspects[(_signature(extent, turns) * len(suspects)) >> 31] + 0
            match = suspect if _resembles(kept, suspect, extent, tp + fp) else -1
            turns += 1
        match = match if match >= 0 else _find_similar(kept, extent, tp, fp)
        if match < 0:
            match = state.size
            kept.entries[match], kept.tp[match], kept.fp[match] = entry, tp, fp
            state.size += 1
        kept.hits[match] += 1
        for turn in range(turns):
            suspects[(_signature(extent, turn) * len(suspects)) >> 31] = match
    return len(entries)


@kernel
def match_hidden(
    index: Index,
    store: Store,
    entries: Array,
    hidden: Array,
    sizes: Array,
    extent: Array,
    positives_only: bool,
    best: Array,
) -> None:
    """Raise best[h] to the highest Jaccard coefficient of hidden extent h with any entry."""
    words = index.positive_words if positives_only else len(extent)
    for entry in entries:
        tp, is_covered = known_positives(index, store.tp[entry]), False
        size = tp if positives_only else store.support[entry] + 0
        for pattern in range(len(hidden)):
            if jaccard(min(size, sizes[pattern]), size, sizes[pattern]) > best[pattern]:
                if not is_covered:
                    cover(index, store.descriptions[entry], extent)
                    is_covered = True
                common = count_common(hidden[pattern, :words], extent)
                best[pattern] = max(best[pattern], jaccard(common, size, sizes[pattern]))
