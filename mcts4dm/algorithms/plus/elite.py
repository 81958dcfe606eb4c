"""The elite: the search's running copy of its answer, the best non-redundant patterns so far.

The filter gives each rank to the best pattern that resembles none above it. So a climb aims at a
rank, and must avoid the members above that rank, which are its blockers.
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

LARGEST_ELITE = 1000
_MEMBER = record(quality=np.float64, target_stat=np.int64, support=np.int64)
_STATE = record(size=np.int64, suspect=np.int64)
_SKETCH = 16  # words


@by_pointer
class Elite(NamedTuple):
    state: Array  # one record
    places: Array  # by rank: the row of the arrays below. The free rows follow
    members: Array
    descriptions: Array
    extents: Array
    sketches: Array  # a few words of each extent. The last row is for the pattern at hand
    theta: float


def new_elite(index: Index, capacity: int, width: int, theta: float) -> Elite:
    extents = np.zeros((capacity, len(index.everything)), np.int64)
    members, state = np.zeros(capacity, _MEMBER), np.zeros(1, _STATE)
    sketches = np.zeros((capacity + 1, _SKETCH), np.int64)
    places, descriptions = np.arange(capacity), blank(capacity, width)
    return Elite(state, places, members, descriptions, extents, sketches, theta)


def reset(
    elite: Elite, descriptions: Array, qualities: Array, counts: tuple[Any, Array], extents: Array
) -> None:
    """Replace the members by those that the filter has kept."""
    size, members = len(qualities), elite.members[: len(qualities)]
    elite.state["size"], elite.places[:] = size, np.arange(len(elite.places))
    elite.descriptions[:size], elite.extents[:size] = descriptions, extents
    elite.sketches[:size] = extents[
        :, (2 * np.arange(_SKETCH) + 1) * extents.shape[1] // (2 * _SKETCH)
    ]
    members["quality"], members["target_stat"], members["support"] = qualities, *counts


@inline
def floor(elite: Elite) -> float:
    """Return the quality that a pattern must beat to enter the elite."""
    last = len(elite.places) - 1
    return elite.members[elite.places[last]].quality if elite.state[0].size > last else WORST


@inline
def _overlap(elite: Elite, place: int, extent: Array, target_stat: int, support: int) -> int:
    """Return the rows that an extent shares with a member if the two are similar, and else 0."""
    member = elite.members[place]
    at_most = min(target_stat, member.target_stat) + min(
        support - target_stat, member.support - member.target_stat
    )
    if jaccard(at_most, support, member.support) < elite.theta:
        return 0
    if len(extent) > 2 * _SKETCH:  # a sample rules most out. A review mends a rare mistake
        seen = count_common(elite.sketches[len(elite.places)], elite.sketches[place]) + 1
        at_most = int((seen + 2 * math.sqrt(seen)) * len(extent) / _SKETCH)
        if at_most * (1 + elite.theta) < elite.theta * (support + member.support):
            return 0
    common = count_common(extent, elite.extents[place])
    return common if jaccard(common, support, member.support) >= elite.theta else 0


@routine
def find_blocker(
    elite: Elite, blockers: int, extent: Array, value: float, target_stat: int, support: int
) -> tuple[int, int]:
    """Look among the first `blockers` members for one that is similar and at least as good.

    Returns the sizes of its intersection and its union with the extent, or (0, 0) if there is none.
    """
    state = elite.state[0]
    blockers = min(blockers, state.size)
    for word in range(_SKETCH):
        elite.sketches[len(elite.places), word] = extent[
            (2 * word + 1) * len(extent) // (2 * _SKETCH)
        ]
    for turn in range(-1, blockers):
        rank = state.suspect if turn < 0 else turn  # the last one found is the likeliest
        place = elite.places[rank]
        if turn >= 0 and elite.members[place].quality < value:
            break
        if rank < blockers and elite.members[place].quality >= value:
            common = _overlap(elite, place, extent, target_stat, support)
            if common:
                state.suspect = rank
                return common, support + elite.members[place].support - common
    return 0, 0


@routine
def admit(
    elite: Elite, description: Array, extent: Array, value: float, target_stat: int, support: int
) -> bool:
    """Add a pattern if the filter would keep it, and remove the worse members that resemble it."""
    state, places = elite.state[0], elite.places
    if (
        value <= floor(elite)
        or find_blocker(elite, len(places), extent, value, target_stat, support)[0]
    ):
        return False
    size = 0
    for rank in range(state.size):
        place = places[rank]
        if elite.members[place].quality >= value or not _overlap(
            elite, place, extent, target_stat, support
        ):
            places[size], places[rank] = place, places[size]
            size += 1
    rank = min(size, len(places) - 1)
    state.size, place = rank + 1, places[rank]
    while rank > 0 and elite.members[places[rank - 1]].quality < value:
        places[rank] = places[rank - 1]
        rank -= 1
    places[rank] = place
    member = elite.members[place]
    member.quality, member.target_stat, member.support = value, target_stat, support
    copy(description, elite.descriptions[place])
    copy(extent, elite.extents[place])
    copy(elite.sketches[len(places)], elite.sketches[place])
    return True
