"""The elite: the search's running copy of its answer, the best non-redundant patterns so far.

The redundancy filter gives each rank to the best pattern that overlaps none above it by theta
(Jaccard). Running it after every move would be too slow, so the elite is updated one pattern at a
time, and only now and then replaced by the filter's exact result.

A member that is at least as good as a pattern and redundant with it is that pattern's *blocker*. In
this file, `positives` is a pattern's count of positive rows, or 0 if rows have weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, count_common, jaccard
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.index import Index
from mcts4dm.engine.quality import WORST

LARGEST_ELITE = 1000  # a move may be compared with every member, so more would slow the climbs
_MEMBER = record(quality=np.float64, positives=np.int64, support=np.int64)
_STATE = record(
    size=np.int64,  # the number of members
    suspect=np.int64,  # the rank of the last blocker found
)
_SKETCH_WORDS = 16  # about 1,000 rows: quick to compare, and enough to rule out most overlaps


@by_pointer
class Elite(NamedTuple):
    """The current top k non-redundant patterns, in arrays that compiled code updates.

    Each of these patterns, a *member*, stays in one row of the arrays, its *place*. So a change of
    rank does not move its data.

    Attributes:
        state: One record of `_STATE`.
        places: (capacity,) The place of the member of each rank, best first, and then the free
            ones.
        members: (capacity,) By place, the quality, positives and support.
        descriptions: (capacity, width) By place, the packed conditions.
        extents: (capacity, words) By place, the covered rows as a bitset.
        sketches: (capacity + 1, _SKETCH_WORDS) Evenly spaced words of each extent. The last row is
            for the pattern being compared.
        theta: The Jaccard overlap from which two patterns are redundant.
    """

    state: Array
    places: Array
    members: Array
    descriptions: Array
    extents: Array
    sketches: Array
    theta: float


def new_elite(index: Index, capacity: int, width: int, theta: float) -> Elite:
    """Allocate an empty running top k, with k = `capacity`.

    A description has up to `width` conditions. Two patterns count as redundant if the Jaccard
    overlap of their rows is `theta` or more.
    """
    return Elite(
        state=np.zeros(1, _STATE),
        places=np.arange(capacity),
        members=np.zeros(capacity, _MEMBER),
        descriptions=blank(capacity, width),
        extents=np.zeros((capacity, len(index.everything)), np.int64),
        sketches=np.zeros((capacity + 1, _SKETCH_WORDS), np.int64),
        theta=theta,
    )


def reset(
    elite: Elite, descriptions: Array, qualities: Array, counts: tuple[Any, Array], extents: Array
) -> None:
    """Replace the contents of `elite`, the running top k, by the given patterns.

    The arrays have one item for each pattern, best first. `counts` is a pair of arrays: the
    positive rows and all the rows that each covers. `extents` has those rows as bitsets.
    """
    size = len(qualities)
    members = elite.members[:size]
    elite.state["size"] = size
    elite.places[:] = np.arange(len(elite.places))
    elite.descriptions[:size], elite.extents[:size] = descriptions, extents
    spaced_words = (2 * np.arange(_SKETCH_WORDS) + 1) * extents.shape[1] // (2 * _SKETCH_WORDS)
    elite.sketches[:size] = extents[:, spaced_words]
    members["quality"], members["positives"], members["support"] = qualities, *counts


@inline
def floor(elite: Elite) -> float:
    """Return the quality that a pattern must beat to enter `elite`, the current top k.

    That is the lowest quality in it, or WORST (below any quality) while it has fewer than k.
    """
    last = len(elite.places) - 1
    return elite.members[elite.places[last]].quality if elite.state[0].size > last else WORST


@inline
def _overlap(elite: Elite, place: int, extent: Array, positives: int, support: int) -> int:
    """Return how many rows a pattern shares with one in the top k, if they are redundant.

    It returns 0 if their Jaccard overlap is below `elite.theta`. The pattern covers the bitset
    `extent`, with `support` rows of which `positives` are positive. The other one is in row `place`
    of the arrays of `elite`. A sample of the words of `extent`, used for a quick estimate, must be
    in the last row of `elite.sketches`, where `find_blocker` puts it.
    """
    member = elite.members[place]
    # The counts of positives and of negatives alone bound the intersection.
    at_most = min(positives, member.positives) + min(
        support - positives, member.support - member.positives
    )
    if jaccard(at_most, support, member.support) < elite.theta:
        return 0
    if len(extent) > 2 * _SKETCH_WORDS:
        # Estimate the intersection from the sketches, plus two standard errors. That rules out
        # most members, and the next run of the exact filter mends a rare mistake.
        seen = count_common(elite.sketches[len(elite.places)], elite.sketches[place]) + 1
        at_most = int((seen + 2 * math.sqrt(seen)) * len(extent) / _SKETCH_WORDS)
        if at_most * (1 + elite.theta) < elite.theta * (support + member.support):
            return 0
    common = count_common(extent, elite.extents[place])
    return common if jaccard(common, support, member.support) >= elite.theta else 0


@routine
def find_blocker(
    elite: Elite, blockers: int, extent: Array, value: float, positives: int, support: int
) -> tuple[int, int]:
    """Look in `elite`, the current top k, for a pattern that makes a new one redundant.

    The new pattern covers the bitset `extent` and has the quality `value`. Another makes it
    redundant if it is at least as good and their Jaccard overlap reaches `elite.theta`. Only the
    first `blockers` ranks are searched.

    Returns how many rows are in the intersection and in the union of the two, or (0, 0) if none is
    found.
    """
    state = elite.state[0]
    blockers = min(blockers, state.size)
    for word in range(_SKETCH_WORDS):
        elite.sketches[len(elite.places), word] = extent[
            (2 * word + 1) * len(extent) // (2 * _SKETCH_WORDS)
        ]
    for turn in range(-1, blockers):
        rank = state.suspect if turn < 0 else turn  # the last one found is the likeliest
        place = elite.places[rank]
        if turn >= 0 and elite.members[place].quality < value:
            break
        if rank < blockers and elite.members[place].quality >= value:
            common = _overlap(elite, place, extent, positives, support)
            if common:
                state.suspect = rank
                return common, support + elite.members[place].support - common
    return 0, 0


@routine
def admit(
    elite: Elite, description: Array, extent: Array, value: float, positives: int, support: int
) -> bool:
    """Offer a pattern to `elite`, the current top k, and return whether it was added.

    The pattern covers the bitset `extent` and has the quality `value`. It is refused if it is too
    poor for the top k, or overlaps too much with one there that is at least as good. If it is
    added, worse patterns that overlap it too much are removed.
    """
    state, places = elite.state[0], elite.places
    if (
        value <= floor(elite)
        or find_blocker(elite, len(places), extent, value, positives, support)[0]
    ):
        return False
    # Move the members that stay to the front, so that the places of the others become free.
    size = 0
    for rank in range(state.size):
        place = places[rank]
        if elite.members[place].quality >= value or not _overlap(
            elite, place, extent, positives, support
        ):
            places[size], places[rank] = place, places[size]
            size += 1
    # Take a free place, or else the worst member's, and sort it in by insertion.
    rank = min(size, len(places) - 1)
    state.size = rank + 1
    place = places[rank]
    while rank > 0 and elite.members[places[rank - 1]].quality < value:
        places[rank] = places[rank - 1]
        rank -= 1
    places[rank] = place
    member = elite.members[place]
    member.quality, member.positives, member.support = value, positives, support
    copy(description, elite.descriptions[place])
    copy(extent, elite.extents[place])
    copy(elite.sketches[len(places)], elite.sketches[place])
    return True
