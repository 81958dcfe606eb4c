"""From a search and a pick to its answer, for `mine`, `discover` and the harness alike."""

import copy
import time
from dataclasses import dataclass
from itertools import compress

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.clock import refunding_compilation
from mcts4dm.picks.choice import Pick, apply_pick
from mcts4dm.pool import Pool, Subgroup
from mcts4dm.problems.problem import Problem
from mcts4dm.runtime.searcher import Searcher
from mcts4dm.tables.repeats import repeats_notes

_NO_INTERVAL = (
    "Some subgroups have no interval, because one would not cover 95% of the time: they have too "
    "few rows, or too few in one arm, or a single row decides their slope."
)


@dataclass(frozen=True)
class Answer:
    """The subgroups that a search answers with.

    Attributes:
        pool: The pool that holds them: the search's, or its own list.
        entries: Their positions in that pool, in order.
        subgroups: Each with its figures on the searched rows.
        is_own: Whether they are the list that the search handed in.
        seconds: The time that it took to choose them, without any compiling.
        notes: What the user is told about them and about the search.
    """

    pool: Pool
    entries: Array
    subgroups: tuple[Subgroup, ...]
    is_own: bool
    seconds: float
    notes: tuple[str, ...]


def answer_of(
    search: Searcher,
    pick: Pick | None,
    problem: Problem | None = None,
    top_k: tuple[Array, float] | None = None,
) -> Answer:
    """Return what a pick chooses from a search's pool, or else its own list, or else its top k.

    `problem` may replace the search's with one that has another `top`, `theta` or `set_size`.
    A caller that has the `timed_pick` of the top k already passes it as `top_k`.
    """
    problem, own = problem or search.pool.problem, None if pick else search.own_list
    pool = copy.copy(search.pool if own is None else own)
    pool.problem = problem
    if own is not None:
        entries, seconds = np.arange(min(len(own), problem.top)), 0.0
    elif top_k and pick in (None, "top-k"):
        entries, seconds = top_k
    else:
        entries, seconds = timed_pick(pick or "top-k", pool)
    subgroups = [pool[entry] for entry in entries.tolist()]
    notes = [*(() if pick else search.list_notes()), *search.all_notes()]
    if pick == "evidence":
        notes += repeats_notes(problem.dataset) if subgroups else ["No subgroup beats chance."]
    if problem.display.shows == "estimate":
        has_estimate = np.array([each.estimate is not None for each in subgroups], bool)
        entries, subgroups = entries[has_estimate], list(compress(subgroups, has_estimate))
        notes += [_NO_INTERVAL] * any(each.estimate_low is None for each in subgroups)
    return Answer(pool, entries, tuple(subgroups), own is not None, seconds, tuple(notes))


def timed_pick(pick: Pick, pool: Pool) -> tuple[Array, float]:
    """Return the entries that a pick chooses, and the seconds that it took without compiling."""
    began, compiling = time.perf_counter(), list[float]()
    with refunding_compilation(compiling.append):
        entries = apply_pick(pick, pool)
    return entries, time.perf_counter() - began - sum(compiling)
