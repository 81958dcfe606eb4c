"""The compiled inner loop of the redundancy filter, which filtering.py introduces and drives.

For each *candidate*, a result that the filter is deciding on, the loop looks for a *match*: a kept
result whose rows overlap the candidate's by a Jaccard coefficient of Θ or more. A kept result is
known by its *rank*, its place in the order of keeping. To compare a candidate with every kept
result would take too long once thousands are kept, so the search has two stages.

1. Guess. Most candidates have a match, and any match will do. The loop tries the previous
   candidate's match, and then the matches of earlier candidates whose rows hashed alike.
2. Search. The kept results lie in *blocks* of up to 512. A block is skipped if its supports are
   too far from the candidate's. Otherwise its transposed bits (transposed.py) rule out most of its
   members at once, and their counts of positives and negatives most of the rest. The few that are
   left are compared in full.

The guesses and the bounds only save time: every match is confirmed by counting the common rows.
The numbers that are added to `state.work` estimate each step's cost in operations on 64-bit words.
In this file, `+ 0` widens a 32-bit integer, so that a variable or an argument has one type.
"""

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
from mcts4dm.engine.index import Index
from mcts4dm.engine.pool_arrays import PoolArrays, find
from mcts4dm.engine.prefix_cache import PrefixCache, cover_from
from mcts4dm.engine.rng import scramble
from mcts4dm.engine.transposed import LANES, put_in_lane, rule_out

_HASHES = 6  # guesses by hash for one candidate. Each that fails costs a full comparison
_FEW_KEPT = 64  # up to this many, a search of them all costs too little to be worth hashing
# The first kept results fill blocks in order. Later ones share a block with those of a like
# support, which leaves blocks partly empty and so pays only when there are several.
_UNGROUPED = 2 * LANES
_GROUPS_PER_DOUBLING = 3  # of the support. Supports in one group then differ by 26% at most
_GROUPS = 32 * _GROUPS_PER_DOUBLING  # enough for any support that fits in 32 bits
_SAFETY = 0.999999  # loosens a bound, so that rounding never rules out an overlap of exactly Θ

# The scalars of one run of the filter.
STATE = record(
    theta=np.float64,
    size=np.int64,  # the number of kept results
    blocks=np.int64,  # the number of blocks in use
    work=np.int64,  # word operations so far
    latest_match=np.int64,  # the rank of the kept result that matched last
    open_block=(np.int64, _GROUPS),  # by group of supports: its unfilled block plus one, or 0
    is_tall=np.bool_,  # whether extents cost so much that `_has_shorter_twin` is asked first
)
# Up to LANES kept results that are searched together. A member's place in its block is its lane.
BLOCK = record(
    size=np.int64,  # the number of members
    least_support=np.int64,
    most_support=np.int64,
    last_rank=np.int64,  # of the member that was kept last
    ranks=(np.int32, LANES),  # of the member in each lane
)
# A result that the filter is deciding on.
CANDIDATE = record(
    position=np.int64,  # in the pool
    offset=np.int64,  # in the array of positions that `filter_step` was given
    extent_at=np.int64,  # the row of `Kept.extents`, beyond the kept ones, that holds its extent
    support=np.int64,
    positives=np.int64,
    rows_at=np.int64,  # where its row numbers begin in `Kept.rows`
    match=np.int64,  # the rank of a kept result that overlaps it by Θ, or -1
    hashes_tried=np.int64,
    hash_slots=(np.int64, _HASHES),  # in `Kept.match_by_hash`, for each hash that was tried
    has_rows=np.bool_,  # whether its row numbers have been written to `Kept.rows`
)


@by_pointer
class Kept(NamedTuple):
    """The results that the redundancy filter has kept so far, with the kernel's scratch space.

    The last four arrays are indexed by rank. Their length is the capacity, of which `state.size`
    is in use.

    Attributes:
        state: One STATE record.
        match_by_hash: By a hash of an extent, the rank that last matched an extent with that hash.
        prefix_cache: The conditions that the latest candidates shared, with their extent.
        batch: CANDIDATE records of the results that wait for a search of the blocks.
        rows: The row numbers of those candidates, one after the other.
        counters: Scratch space for `rule_out`, which also leaves its answer there.
        blocks: BLOCK records.
        transposed: The extents of each block by row, with shape (blocks, `block_words`). It is
            empty if too few results will be kept to repay it.
        positions: Each kept result's position in the pool.
        positives: The number of positive rows that it covers.
        negatives: The number of other rows that it covers.
        extents: Its rows as a bitset, with shape (capacity, words).
    """

    state: Array
    match_by_hash: Array
    prefix_cache: PrefixCache
    batch: Array
    rows: Array
    counters: Array
    blocks: Array
    transposed: Array
    positions: Array
    positives: Array
    negatives: Array
    extents: Array


def most_blocks(kept: int, rows: int) -> int:
    """Return the most blocks that the redundancy filter needs to hold `kept` subgroups.

    A block is a group of up to 512 kept subgroups that are searched together. Blocks are grouped by
    support, so the table's number of `rows` bounds how many are partly filled.
    """
    partly_filled = _GROUPS_PER_DOUBLING * rows.bit_length() if kept > _UNGROUPED else 0
    return kept // LANES + 1 + partly_filled


@inline
def _overlaps(kept: Kept, rank: int, extent: Array, support: int) -> bool:
    """Return whether a subgroup is redundant with the one that the filter kept as number `rank`.

    It is if the Jaccard coefficient of their rows reaches the threshold Θ. `extent` is the
    subgroup's rows as a bitset, and `support` their number.
    """
    kept.state[0].work += 2 * len(extent) + 64
    common = count_common(extent, kept.extents[rank])
    other_support = kept.positives[rank] + kept.negatives[rank]
    return jaccard(common, support, other_support) >= kept.state[0].theta


@inline
def _has_shorter_twin(store: PoolArrays, position: int, spare: Array) -> bool:
    """Return whether a stored description has the same rows as a stored one with a condition less.

    `position` is the description's index in `store`. The shorter one ranks higher, so the
    redundancy filter has decided on these rows already, and they need not be computed. That is up
    to 2 times as fast (on the table connect-4). `spare` is scratch space for one description.
    """
    for slot in range(length_of(store.descriptions[position])):
        copy(store.descriptions[position], spare)
        drop(spare, slot)
        twin = find(store, spare)[0]
        # A view from `Pool.until` has a smaller size but shares the whole pool's hash table, so
        # `find` can return a description that was added later and is not part of the view.
        if 0 <= twin < store.size[0] and store.support[twin] == store.support[position]:
            return True
    return False


@inline
def _rows_end(candidate: Any) -> int:
    """Return where a candidate's row numbers end in `Kept.rows`, padded to a multiple of eight.

    A candidate is a subgroup that the redundancy filter is deciding on. `Kept.rows` lists the rows
    of several candidates, one after the other.
    """
    return candidate.rows_at + ((candidate.support + 7) & -8)


@inline
def _list_rows_once(kept: Kept, candidate: Any, rows: Array) -> None:
    """Write a candidate's row numbers to `rows`, its part of `Kept.rows`, unless they are there.

    `rule_out` reads rows in eights, so the list is padded with a row that no extent has. A
    candidate is a subgroup that the redundancy filter is deciding on.
    """
    if not candidate.has_rows:
        words = kept.extents.shape[1]
        fill(rows[candidate.support :], 64 * words)
        list_rows(kept.extents[candidate.extent_at], rows)
        kept.state[0].work += 5 * len(rows) + 16 * words
        candidate.has_rows = True


@inline
def _is_cheaper_by_row(support: int, members: int, words: int) -> bool:
    """Return whether a subgroup is compared with a block of others faster by row than by pair.

    A block holds up to 512 subgroups, here `members`. By row, eight 64-bit words are read for each
    of the subgroup's `support` rows, which say what members have that row. By pair, a bitset of
    `words` words is read for each member, with some overhead. To choose is up to 4.8 times as fast
    as always going by row (on the table twonorm).
    """
    return 8 * support < members * (words + 32)


@inline
def _counts_allow_match(kept: Kept, candidate: Any, rank: int, least_share: float) -> bool:
    """Return whether two subgroups' class counts allow their Jaccard coefficient to reach Θ.

    One is `candidate`, and the other is the one that the redundancy filter kept as number `rank`.
    They share at most the fewer of their positives and the fewer of their negatives, and must share
    `least_share` of their summed supports. This bound makes the filter up to 3 times as fast (on
    the table adult).
    """
    positives, negatives = kept.positives[rank], kept.negatives[rank]
    common_positives = min(candidate.positives, positives)
    common_negatives = min(candidate.support - candidate.positives, negatives)
    summed_supports = candidate.support + positives + negatives
    return common_positives + common_negatives >= least_share * summed_supports


@routine
def _search_block(kept: Kept, candidate: Any, block_number: int, since: int) -> None:
    """Search one block of up to 512 kept subgroups for one that makes `candidate` redundant.

    That takes a Jaccard coefficient of Θ or more between their rows. If one is found,
    `candidate.match` is set to its number in the order of keeping. The first `since` kept subgroups
    are known not to qualify.
    """
    state, block = kept.state[0], kept.blocks[block_number]
    extent, support = kept.extents[candidate.extent_at], candidate.support
    # Extents of a and b rows overlap by Θ if they have (a + b) Θ / (1 + Θ) rows in common.
    least_share = _SAFETY * state.theta / (1 + state.theta)
    is_by_row = len(kept.transposed) > 0 and _is_cheaper_by_row(support, block.size, len(extent))
    if is_by_row:
        rows = kept.rows[candidate.rows_at : _rows_end(candidate)]
        _list_rows_once(kept, candidate, rows)
        least_match_support = max(block.least_support, state.theta * support)
        # `_SAFETY` puts this product strictly below the common rows that an overlap of Θ needs.
        # The next whole number above it is thus no more than those, even at exactly Θ.
        least_common = int(least_share * (support + least_match_support)) + 1
        most_missing = max(len(rows) - least_common, 0)
        rows_read = rule_out(kept.transposed[block_number], rows, most_missing, kept.counters)
        state.work += 10 * abs(rows_read) + 200
        if rows_read < 0:
            return
    for first_lane in range((block.size - 1) & -64, -1, -64):  # 64 lanes at a time, from the last
        lanes = ~kept.counters[first_lane >> 6] if is_by_row else -1  # a bit for each to look at
        if block.size - first_lane < 64:
            lanes &= (1 << (block.size - first_lane)) - 1
        state.work += 20 * popcount(lanes)
        while lanes:
            rank = block.ranks[first_lane + lowest_bit(lanes)] + 0
            lanes &= lanes - 1
            is_possible = _counts_allow_match(kept, candidate, rank, least_share)
            if is_possible and rank >= since and _overlaps(kept, rank, extent, support):
                candidate.match = rank
                return


@routine
def _search_blocks(kept: Kept, batch: Array, since: int) -> None:
    """For each subgroup in `batch`, look for a kept subgroup that makes it redundant.

    That takes a Jaccard coefficient of Θ or more. The number of the one found is written to the
    field `match` of the CANDIDATE record. The first `since` kept subgroups are passed over.

    The kept lie in blocks of up to 512. The newest blocks come first, as their qualities are
    nearest to those in `batch`. Two subgroups overlap by Θ only if the ratio of their supports is Θ
    or more. To skip blocks by that is up to 1.5 times as fast (on the table kr-vs-k).
    """
    theta = _SAFETY * kept.state[0].theta
    for block_number in range(kept.state[0].blocks - 1, -1, -1):
        block = kept.blocks[block_number]
        if block.last_rank < since:
            continue
        low, high = block.least_support * theta, block.most_support / theta
        for candidate in batch:
            # `&` makes one branch of three, none of which the processor could predict.
            if (candidate.match < 0) & (low <= candidate.support) & (candidate.support <= high):
                _search_block(kept, candidate, block_number, since)


@inline
def _min_hash(extent: Array, attempt: int) -> int:
    """Return a 31-bit hash of a bitset, which similar bitsets often share, as in MinHash.

    It hashes the first set bit after each of a few fixed places. Each `attempt` has its own places,
    and later attempts have fewer, so that less similar bitsets hash alike too.
    """
    mixed = np.uint64(attempt)
    for part in range(_HASHES - attempt // 2):
        fraction = np.int64(scramble(attempt * _HASHES + part) >> np.uint64(40))  # in 24 bits
        first_bit: Any = (fraction * len(extent)) >> 18  # that fraction of 64 bits a word
        word = first_bit >> 6
        last_word = min(len(extent), word + 16) - 1  # so that a sparse bitset is not read whole
        bits = extent[word] & (-1 << (first_bit & 63))
        while not bits and word < last_word:
            word += 1
            bits = extent[word]
        mixed = scramble(mixed + np.uint64(64 * word + lowest_bit(bits)))
    return np.int64(mixed >> np.uint64(33))  # type: ignore[return-value]


@inline
def _guess_match(kept: Kept, candidate: Any, most_hashes: int) -> bool:
    """Return whether a few guesses find a kept subgroup that makes `candidate` redundant.

    If so, `candidate.match` is set to its number. The first guess is the kept subgroup that matched
    last, which makes the filter up to 1.2 times as fast (on the table churn). Up to `most_hashes`
    more are those that matched earlier candidates whose rows hashed alike, which makes it up to 2
    times as fast (twonorm).
    """
    state, extent = kept.state[0], kept.extents[candidate.extent_at]
    candidate.hashes_tried = 0
    guess = state.latest_match
    while not (state.size and _overlaps(kept, guess, extent, candidate.support)):
        if candidate.hashes_tried == most_hashes:
            return False
        slot = (_min_hash(extent, candidate.hashes_tried) * len(kept.match_by_hash)) >> 31
        guess = kept.match_by_hash[slot] + 0
        candidate.hash_slots[candidate.hashes_tried] = slot
        candidate.hashes_tried += 1
        state.work += 150
    candidate.match = guess
    return True


@inline
def _remember_match(kept: Kept, candidate: Any) -> None:
    """Record the kept result that matched a candidate, as a guess for later candidates.

    A candidate is a subgroup that the redundancy filter is deciding on. Its match is a kept
    subgroup whose rows overlap its own by a Jaccard coefficient of Θ or more.
    """
    kept.state[0].latest_match = candidate.match
    for attempt in range(candidate.hashes_tried):
        kept.match_by_hash[candidate.hash_slots[attempt]] = candidate.match


@inline
def _add_to_block(kept: Kept, candidate: Any, rank: int) -> None:
    """Put a newly kept subgroup in the unfilled block for its support, or in a new block.

    A block is a group of up to 512 kept subgroups that are searched together. `rank` is the
    subgroup's number in the order of keeping. To group the blocks by support is 1.2 times as fast
    with 30,000 kept (on the table german, at Θ = 0.8).
    """
    state, support = kept.state[0], candidate.support
    group = 0
    if rank >= _UNGROUPED:
        group = int(_GROUPS_PER_DOUBLING * math.log2(support)) + 1
    if state.open_block[group] == 0:
        kept.blocks[state.blocks].least_support = support
        state.blocks += 1
        state.open_block[group] = state.blocks
    block_number = state.open_block[group] - 1
    block = kept.blocks[block_number]
    if len(kept.transposed):
        rows = kept.rows[candidate.rows_at : _rows_end(candidate)]
        _list_rows_once(kept, candidate, rows)
        put_in_lane(kept.transposed[block_number], block.size, rows[:support])
    block.least_support = min(block.least_support, support)
    block.most_support = max(block.most_support, support)
    block.ranks[block.size] = rank
    block.last_rank = rank
    block.size += 1
    if block.size == LANES:
        state.open_block[group] = 0


@inline
def _keep(kept: Kept, candidate: Any) -> None:
    """Append the subgroup `candidate` to those that the redundancy filter has kept.

    `candidate.match`, the number of the kept subgroup that overlaps it, is set to its own number.
    """
    state = kept.state[0]
    rank = state.size
    candidate.match = rank
    kept.positions[rank] = candidate.position
    kept.positives[rank] = candidate.positives
    kept.negatives[rank] = candidate.support - candidate.positives
    _add_to_block(kept, candidate, rank)
    copy(kept.extents[candidate.extent_at], kept.extents[rank])
    state.size += 1


@inline
def _batch_size(kept: Kept, since: int) -> int:
    """Return how many subgroups the redundancy filter should compare with the kept ones at once.

    The first `since` kept subgroups need no comparison. The size is 1 until about 2,000 others do.
    Beyond that they outgrow the processor's cache, and a batch loads each only once. That is 1.1
    times as fast with 5,000 kept (on the table twonorm, at Θ = 0.8). The size never exceeds the
    room that is left for kept subgroups.
    """
    size = kept.state[0].size
    wanted = max((size - since) // 32 - 64, 1)
    return min(wanted, len(kept.batch), len(kept.positions) - size)


@kernel
def filter_step(
    index: Index, store: PoolArrays, positions: Array, kept: Kept, since: int, keeps_rest: bool
) -> int:
    """Run the redundancy filter over some subgroups, and return how many it went through.

    A subgroup is dropped if its rows overlap a kept one's by a Jaccard coefficient of Θ or more.
    This returns early if the arrays of `kept` are full.

    Args:
        index: The table.
        store: The pool.
        positions: The pool positions of the results. Each that is dropped or kept is set to -1.
        kept: The results that are kept so far.
        since: How many of the first kept results are known not to overlap any of `positions`.
        keeps_rest: Whether to keep each result that is not dropped.
    """
    state = kept.state[0]
    width = store.descriptions.shape[1]
    done = 0
    while done < len(positions) and state.size < len(kept.positions):
        kept_before = state.size
        batch_size = _batch_size(kept, since)
        most_hashes = _HASHES if kept_before > since + _FEW_KEPT else 0

        # Fill the batch with candidates for which no match can be guessed.
        waiting = 0
        rows_at = 0
        while done < len(positions) and waiting < batch_size:
            position = positions[done]
            if rows_at + store.support[position] + 8 > len(kept.rows):
                break
            candidate = kept.batch[waiting]
            candidate.position = position
            candidate.offset = done
            candidate.extent_at = kept_before + waiting
            candidate.support = store.support[position]
            candidate.rows_at = rows_at
            candidate.match = -1
            candidate.has_rows = False
            positions[done] = -1
            done += 1
            extent = kept.extents[candidate.extent_at]
            if state.is_tall and _has_shorter_twin(store, position, extent[:width]):
                continue
            applied = cover_from(index, kept.prefix_cache, store.descriptions[position], extent)
            state.work += (len(extent) + 150) * applied + 200
            if _guess_match(kept, candidate, most_hashes):
                _remember_match(kept, candidate)
            else:
                candidate.positives = count(extent[: index.positive_words])
                waiting += 1
                rows_at += candidate.support + 8  # with room for the padding

        # Search for their matches, and decide on them in order.
        _search_blocks(kept, kept.batch[:waiting], since)
        for number in range(waiting):
            candidate = kept.batch[number]
            if candidate.match < 0 and state.size > kept_before:  # some of this batch were kept
                _search_blocks(kept, kept.batch[number : number + 1], kept_before)
            if candidate.match < 0 and keeps_rest:
                _keep(kept, candidate)
            if candidate.match < 0:
                positions[candidate.offset] = candidate.position
            else:
                _remember_match(kept, candidate)
    return done
