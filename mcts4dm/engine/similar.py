"""Ranking a pool, and comparing extents by their Jaccard coefficient."""

from typing import NamedTuple

import numpy as np

from mcts4dm.engine.bits import count_common, jaccard
from mcts4dm.engine.conditions import compare, length_of
from mcts4dm.engine.index import Index, cover
from mcts4dm.engine.jit import inline, kernel, record
from mcts4dm.engine.store import Store
from mcts4dm.typing import Array

SIEVE = record(theta=np.float64, limit=np.int64, size=np.int64, work=np.int64, max_work=np.int64)


class Kept(NamedTuple):
    """The descriptions that the greedy filter has kept so far."""

    state: Array  # one SIEVE record
    entries: Array
    tp: Array
    fp: Array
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
def _resembles(kept: Kept, other: int, extent: Array, tp: int, fp: int) -> bool:
    state = kept.state[0]
    size, other_size = tp + fp, kept.tp[other] + kept.fp[other]
    at_most = min(tp, kept.tp[other]) + min(fp, kept.fp[other])
    state.work += 8
    if jaccard(at_most, size, other_size) < state.theta:
        return False
    state.work += len(extent) + 32
    return jaccard(count_common(extent, kept.extents[other]), size, other_size) >= state.theta


@kernel
def sift(index: Index, store: Store, entries: Array, kept: Kept) -> int:
    """Keep each entry that resembles no kept one. Returns how many entries were looked at."""
    state, suspect = kept.state[0], -1
    for position in range(len(entries)):
        if state.size == min(state.limit, len(kept.entries)) or state.work > state.max_work:
            return position
        entry, extent = entries[position], kept.extents[state.size]
        tp, fp = store.tp[entry] + 0, store.support[entry] - store.tp[entry]
        cover(index, store.descriptions[entry], extent)
        state.work += (len(extent) + 100) * length_of(store.descriptions[entry])
        # The one that displaced the last entry, or one of like quality, is the likeliest match.
        if suspect >= 0 and _resembles(kept, suspect, extent, tp, fp):
            continue
        other = state.size - 1
        while other >= 0 and not _resembles(kept, other, extent, tp, fp):
            other -= 1
        if other >= 0:
            suspect = other
        else:
            kept.entries[state.size], kept.tp[state.size], kept.fp[state.size] = entry, tp, fp
            state.size += 1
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
        size, is_covered = (store.tp[entry] if positives_only else store.support[entry]) + 0, False
        for pattern in range(len(hidden)):
            if jaccard(min(size, sizes[pattern]), size, sizes[pattern]) > best[pattern]:
                if not is_covered:
                    cover(index, store.descriptions[entry], extent)
                    is_covered = True
                common = count_common(hidden[pattern, :words], extent)
                best[pattern] = max(best[pattern], jaccard(common, size, sizes[pattern]))
