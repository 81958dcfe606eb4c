"""Comparing extents by their Jaccard coefficient."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import (
    copy,
    count,
    count_common,
    fill,
    jaccard,
    list_rows,
    lowest_bit,
    popcount,
)
from mcts4dm.engine.conditions import drop, length_of
from mcts4dm.engine.index import Index, cover, known_positives
from mcts4dm.engine.pool_arrays import PoolArrays, find
from mcts4dm.engine.prefix_cache import PrefixCache, cover_from
from mcts4dm.engine.rng import scramble
from mcts4dm.engine.transposed import LANES, enter, rule_out

_TURNS = 6
_UNGROUPED, _GROUPS = 2 * LANES, 96  # later extents share a slice with those of a like size
SIEVE = record(
    theta=np.float64,
    size=np.int64,
    slices=np.int64,
    work=np.int64,
    latest=np.int64,  # the kept description that matched last
    open=(np.int64, _GROUPS),  # by group of sizes: one more than its unfilled slice, or 0
    is_tall=np.bool_,
)
SLICE = record(
    size=np.int64,
    smallest=np.int64,  # support
    largest=np.int64,
    latest=np.int64,  # of its places
    places=(np.int32, LANES),  # of the kept description in each lane
)
CANDIDATE = record(
    entry=np.int64,
    position=np.int64,  # among the entries that are being sifted
    place=np.int64,  # of its extent, beyond those that are kept
    size=np.int64,
    target_stat=np.int64,
    first_row=np.int64,  # in `Kept.rows`
    match=np.int64,  # a kept description that resembles it, or -1
    turns=np.int64,
    signatures=(np.int64, _TURNS),
    is_listed=np.bool_,
)


@by_pointer
class Kept(NamedTuple):
    """The descriptions that the greedy filter has kept so far."""

    state: Array  # one SIEVE record
    suspects: Array  # by a hash of some rows: the kept one that last matched an extent with them
    stem: PrefixCache
    batch: Array  # CANDIDATE records
    rows: Array  # of the candidates
    counters: Array  # for `rule_out`
    slices: Array  # SLICE records
    bits: Array  # of each slice, as slices.py stores them. It may be empty
    entries: Array
    target_stat: Array
    fp: Array
    hits: Array  # how many entries each has put out
    extents: Array


def most_slices(kept: int, rows: int) -> int:
    """Return the number of slices that so many kept descriptions can take."""
    return kept // LANES + 1 + (3 * rows.bit_length() if kept > _UNGROUPED else 0)


@inline
def _resembles(kept: Kept, other: int, extent: Array, size: int) -> bool:
    kept.state[0].work += 2 * len(extent) + 64
    common = count_common(extent, kept.extents[other])
    return jaccard(common, size, kept.target_stat[other] + kept.fp[other]) >= kept.state[0].theta


@inline
def _has_shorter_twin(store: PoolArrays, entry: int, spare: Array) -> bool:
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
def _list(kept: Kept, candidate: Any, rows: Array) -> None:
    """List a candidate's rows, and fill up their last group of eight with a row that none has."""
    if not candidate.is_listed:
        fill(rows[candidate.size :], 64 * kept.extents.shape[1])
        list_rows(kept.extents[candidate.place], rows)
        kept.state[0].work += 5 * len(rows) + 16 * kept.extents.shape[1]
        candidate.is_listed = True


@routine
def _match(kept: Kept, candidate: Any, number: int, since: int) -> None:
    """Look in one slice for a kept description, from place `since` on, that resembles a candidate.

    The slice's bits rule most out, and their counts most of the rest.
    """
    state, extent, size = kept.state[0], kept.extents[candidate.place], candidate.size
    about, share = kept.slices[number], 0.999999 * state.theta / (1 + state.theta)
    is_sliced = len(kept.bits) > 0 and 8 * size < about.size * (len(extent) + 32)
    if is_sliced:
        rows = kept.rows[candidate.first_row : candidate.first_row + ((size + 7) & -8)]
        _list(kept, candidate, rows)
        needed = int(share * (size + max(about.smallest, state.theta * size))) + 1
        read = rule_out(kept.bits[number], rows, max(len(rows) - needed, 0), kept.counters)
        state.work += 10 * abs(read) + 200
        if read < 0:
            return
    for start in range((about.size - 1) & -64, -1, -64):
        left = ~kept.counters[start >> 6] if is_sliced else -1
        left &= (1 << (about.size - start)) - 1 if about.size - start < 64 else -1
        state.work += 20 * popcount(left)
        while left:
            other, left = about.places[start + lowest_bit(left)] + 0, left & (left - 1)
            at_most = min(candidate.target_stat, kept.target_stat[other]) + min(
                size - candidate.target_stat, kept.fp[other]
            )
            is_possible = at_most >= share * (size + kept.target_stat[other] + kept.fp[other])
            if is_possible and other >= since and _resembles(kept, other, extent, size):
                candidate.match = other
                return


@routine
def _match_all(kept: Kept, batch: Array, since: int) -> None:
    """Match candidates with each slice that holds sizes like theirs. The latest are likeliest."""
    theta = 0.999999 * kept.state[0].theta
    for number in range(kept.state[0].slices - 1, -1, -1):
        about = kept.slices[number]
        low, high = about.smallest * theta, about.largest / theta
        for candidate in batch[: len(batch) * (about.latest >= since)]:
            if (candidate.match < 0) & (low <= candidate.size) & (candidate.size <= high):
                _match(kept, candidate, number, since)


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


@inline
def _guess(kept: Kept, candidate: Any, has_suspects: bool) -> bool:
    """Return whether the latest match, or one of the suspects, resembles a candidate."""
    state, extent, suspects = kept.state[0], kept.extents[candidate.place], kept.suspects
    candidate.turns, suspect = 0, state.latest
    while not (state.size and _resembles(kept, suspect, extent, candidate.size)):
        if candidate.turns == _TURNS * has_suspects:
            return False
        signature = (_signature(extent, candidate.turns) * len(suspects)) >> 31
        candidate.signatures[candidate.turns], suspect = signature, suspects[signature] + 0
        candidate.turns += 1
        state.work += 150
    candidate.match = suspect
    return True


@inline
def _note_match(kept: Kept, candidate: Any) -> None:
    kept.state[0].latest = candidate.match
    kept.hits[candidate.match] += 1
    for turn in range(candidate.turns):
        kept.suspects[candidate.signatures[turn]] = candidate.match


@inline
def _keep(kept: Kept, candidate: Any) -> None:
    state = kept.state[0]
    place = candidate.match = state.size
    kept.entries[place], kept.target_stat[place] = candidate.entry, candidate.target_stat
    kept.fp[place] = candidate.size - candidate.target_stat
    group = int(3 * math.log2(candidate.size)) + 1 if place >= _UNGROUPED else 0
    if state.open[group] == 0:
        state.slices += 1
        state.open[group], kept.slices[state.slices - 1].smallest = state.slices, candidate.size
    about = kept.slices[state.open[group] - 1]
    if len(kept.bits):
        rows = kept.rows[candidate.first_row : candidate.first_row + ((candidate.size + 7) & -8)]
        _list(kept, candidate, rows)
        enter(kept.bits[state.open[group] - 1], about.size, rows[: candidate.size])
    about.smallest = min(about.smallest, candidate.size)
    about.largest = max(about.largest, candidate.size)
    about.places[about.size] = about.latest = place
    about.size += 1
    state.open[group] *= about.size < LANES
    copy(kept.extents[candidate.place], kept.extents[place])
    state.size += 1


@kernel
def sift(
    index: Index, store: PoolArrays, entries: Array, kept: Kept, since: int, keeps: bool
) -> int:
    """Replace by -1 each entry that resembles a kept one, and if `keeps` is set, keep the others.

    No entry resembles one of the first `since` kept. Once the slices outgrow the processor's cache,
    the candidates go through each of them as a batch. Returns how many entries were looked at.
    """
    state, done = kept.state[0], 0
    while done < len(entries) and state.size < len(kept.entries):
        before, waiting, first_row = state.size, 0, 0
        most = min(max((before - since) // 32 - 64, 1), len(kept.batch), len(kept.entries) - before)
        while done < len(entries) and waiting < most:
            candidate, entry, extent = (
                kept.batch[waiting],
                entries[done],
                kept.extents[before + waiting],
            )
            if first_row + store.support[entry] + 8 > len(kept.rows):
                break
            candidate.entry, candidate.position, candidate.place = entry, done, before + waiting
            candidate.size, candidate.first_row = store.support[entry], first_row
            candidate.match, candidate.is_listed, entries[done] = -1, False, -1
            done += 1
            if state.is_tall and _has_shorter_twin(store, entry, extent[: len(kept.stem.latest)]):
                continue
            applied = cover_from(index, kept.stem, store.descriptions[entry], extent)
            state.work += (len(extent) + 150) * applied + 200
            if _guess(kept, candidate, before > since + 64):
                _note_match(kept, candidate)
            else:
                candidate.target_stat = count(extent[: index.positive_words])
                waiting, first_row = waiting + 1, first_row + candidate.size + 8
        _match_all(kept, kept.batch[:waiting], since)
        for place in range(waiting):
            candidate = kept.batch[place]
            if candidate.match < 0 and state.size > before:
                _match_all(kept, kept.batch[place : place + 1], before)
            if candidate.match < 0 and keeps:
                _keep(kept, candidate)
            if candidate.match < 0:
                entries[candidate.position] = candidate.entry
            else:
                _note_match(kept, candidate)
    return done


@kernel
def match_hidden(
    index: Index,
    store: PoolArrays,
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
        target_stat, is_covered = known_positives(index, store.target_stat[entry]), False
        size = target_stat if positives_only else store.support[entry] + 0
        for pattern in range(len(hidden)):
            if jaccard(min(size, sizes[pattern]), size, sizes[pattern]) > best[pattern]:
                if not is_covered:
                    cover(index, store.descriptions[entry], extent)
                    is_covered = True
                common = count_common(hidden[pattern, :words], extent)
                best[pattern] = max(best[pattern], jaccard(common, size, sizes[pattern]))
