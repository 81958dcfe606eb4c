"""SSDP's archive: the k best individuals that no other member makes irrelevant."""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, count_common, is_subset, jaccard
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.growth import Allowance
from mcts4dm.engine.index import Index, counting_work, cover
from mcts4dm.engine.quality import WORST

FITNESS = record(quality=np.float64, target_stat=np.int64, support=np.int64)
_STATE = record(worst=np.int64, changes=np.int64)


@by_pointer
class Archive(NamedTuple):
    state: Array
    fitness: Array  # a free place has the quality WORST
    descriptions: Array
    extents: Array
    candidate: Array  # scratch: an extent
    similarity: float  # SSDP+'s threshold; above 1 it is off


def new_archive(
    index: Index, k: int, width: int, similarity: float | None, allowance: Allowance
) -> Archive:
    fitness = np.zeros(k, FITNESS)
    fitness["quality"] = WORST
    extents = allowance.enlarge(np.empty((0, len(index.everything)), np.int64), k)
    state = np.zeros(1, _STATE)
    return Archive(
        state, fitness, blank(k, width), extents, index.everything.copy(), similarity or 2.0
    )


@inline
def _dominates(archive: Archive, member: int, new: Any, split: int) -> bool:
    """Whether the member covers all the candidate's positives, and no negative that it does not."""
    held, extent = archive.fitness[member], archive.extents[member]
    return (
        held.target_stat >= new.target_stat
        and held.support - held.target_stat <= new.support - new.target_stat
        and is_subset(archive.candidate[:split], extent[:split])
        and is_subset(extent[split:], archive.candidate[split:])
    )


@inline
def _is_similar(archive: Archive, member: int, new: Any) -> bool:
    support = archive.fitness[member].support
    if jaccard(min(support, new.support), support, new.support) < archive.similarity:
        return False
    common = count_common(archive.extents[member], archive.candidate)
    return jaccard(common, support, new.support) >= archive.similarity


@routine
def admit(index: Index, archive: Archive, description: Array, new: Any, relevant_only: bool) -> int:
    """Let an individual replace the worst member, if it may. Returns the work done."""
    state, fitness = archive.state[0], archive.fitness
    if new.quality <= fitness[state.worst].quality:
        return 1
    cover(index, description, archive.candidate)
    work = counting_work(index, len(description))
    for member in range(len(fitness)):
        work += 2
        if fitness[member].quality > WORST:
            if relevant_only and _dominates(archive, member, new, index.positive_words):
                return work
            if archive.similarity <= 1 and fitness[member].quality >= new.quality:
                work += 3 + len(archive.candidate) // 16
                if _is_similar(archive, member, new):
                    return work
    if archive.similarity <= 1:
        for member in range(len(fitness)):
            if WORST < fitness[member].quality < new.quality and _is_similar(archive, member, new):
                fitness[member].quality, state.worst = WORST, member

    fitness[state.worst] = new
    copy(description, archive.descriptions[state.worst])
    copy(archive.candidate, archive.extents[state.worst])
    state.changes += 1
    for member in range(len(fitness)):
        if fitness[member].quality < fitness[state.worst].quality:
            state.worst = member
    return work + 3 * len(fitness)
