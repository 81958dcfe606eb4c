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
_NEVER_SIMILAR = 2.0  # no Jaccard coefficient reaches it


@by_pointer
class Archive(NamedTuple):
    """The k best descriptions that SSDP's evolution has found.

    Attributes:
        state: One record: the position of the worst member, and how often a member was replaced.
        fitness: (k,) Each member's quality, positives and support. A free place has the quality
            WORST.
        descriptions: (k, width) Each member's packed conditions.
        extents: (k, words) Each member's rows, as a bitset.
        candidate: (words,) Scratch for the rows of the description that asks to enter.
        similarity: The Jaccard coefficient that SSDP+ keeps its members below. Above 1 it is off.
    """

    state: Array
    fitness: Array
    descriptions: Array
    extents: Array
    candidate: Array
    similarity: float


def new_archive(
    index: Index, k: int, width: int, similarity: float | None, allowance: Allowance
) -> Archive:
    """Allocate an empty archive for the k best descriptions of up to `width` conditions."""
    fitness = np.zeros(k, FITNESS)
    fitness["quality"] = WORST
    extents = allowance.enlarge(np.empty((0, len(index.everything)), np.int64), k)
    return Archive(
        state=np.zeros(1, _STATE),
        fitness=fitness,
        descriptions=blank(k, width),
        extents=extents,
        candidate=index.everything.copy(),
        similarity=similarity or _NEVER_SIMILAR,
    )


@inline
def _dominates(archive: Archive, member: int, new: Any, split: int) -> bool:
    """Return whether an archived pattern covers all a candidate's positives and no extra negative.

    `member` is its position in SSDP's top-k archive. The candidate's rows are in
    `archive.candidate`, and its counts in the record `new`. `split` is the 64-bit word of a bitset
    of rows at which the negatives begin.
    """
    held, extent = archive.fitness[member], archive.extents[member]
    return (
        held.target_stat >= new.target_stat
        and held.support - held.target_stat <= new.support - new.target_stat
        and is_subset(archive.candidate[:split], extent[:split])
        and is_subset(extent[split:], archive.candidate[split:])
    )


@inline
def _is_similar(archive: Archive, member: int, new: Any) -> bool:
    """Return whether an archived pattern and a candidate cover too nearly the same rows.

    That is a Jaccard coefficient of `archive.similarity` or more. `member` is the pattern's
    position in the top-k archive. The candidate's rows are in `archive.candidate`, and its support
    in `new`.
    """
    support = archive.fitness[member].support
    if jaccard(min(support, new.support), support, new.support) < archive.similarity:
        return False
    common = count_common(archive.extents[member], archive.candidate)
    return jaccard(common, support, new.support) >= archive.similarity


@routine
def admit(index: Index, archive: Archive, description: Array, new: Any, relevant_only: bool) -> int:
    """Replace the worst pattern of SSDP's top-k archive by `description`, if that is better.

    The record `new` holds its quality, positives and support. It is refused if an archived pattern
    that is no worse covers too similar rows, or with `relevant_only` if one covers all its
    positives and no extra negative. Worse patterns that are too similar are removed. Returns an
    estimate of the computing cost, to be charged to the budget.
    """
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
                fitness[member].quality = WORST
                state.worst = member

    fitness[state.worst] = new
    copy(description, archive.descriptions[state.worst])
    copy(archive.candidate, archive.extents[state.worst])
    state.changes += 1
    for member in range(len(fitness)):
        if fitness[member].quality < fitness[state.worst].quality:
            state.worst = member
    return work + 3 * len(fitness)
