"""From a search and a pick to its answer, for `mine`, `discover` and the harness alike."""

import copy
import time
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.clock import refunding_compilation
from mcts4dm.picks.chance import dependence_notes
from mcts4dm.picks.choice import Pick, apply_pick
from mcts4dm.pool import Pool, Subgroup, subgroup_of
from mcts4dm.problems.problem import Problem
from mcts4dm.regions import Classifier, Region, parts_of
from mcts4dm.runtime.searcher import Searcher

_NO_INTERVAL = (
    "Some subgroups have no interval, because one would not cover 95% of the time: they have too "
    "few rows, or too few in one arm, or a single row decides their slope."
)


@dataclass(frozen=True)
class Answer:
    """The subgroups that a search answers with.

    Attributes:
        entries: Their positions in the search's pool, in order, unless they are its own list.
        subgroups: Each with its figures on the searched rows.
        is_own: Whether they are the list that the search handed in.
        seconds: The time that it took to choose them, without any compiling.
        notes: What the user is told about them and about the search.
    """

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

    An own list is cut only at a `top` that the user has given.
    `problem` may replace the search's with one that has another `top`, `theta` or `set_size`.
    A caller that has the `timed_pick` of the top k already passes it as `top_k`.
    """
    problem, own = problem or search.pool.problem, None if pick else search.own_subgroups()
    if own is not None:
        subgroups = own[: problem.settings.top]
        entries, seconds = np.arange(len(subgroups)), 0.0
    else:
        pool = copy.copy(search.pool)
        pool.problem = problem
        if top_k and pick in (None, "top-k"):
            entries, seconds = top_k
        else:
            entries, seconds = timed_pick(pick or "top-k", pool)
        subgroups = [pool[entry] for entry in entries.tolist()]
    notes = [*(() if pick else search.list_notes()), *search.all_notes()]
    if search.own_regions and pick:
        notes.append("A pick chooses from the pool, which cannot hold unions or classifiers.")
    elif search.own_regions:
        began = time.perf_counter()
        subgroups, left_out = _within_limits(problem, search.own_regions)
        entries, seconds = np.arange(len(subgroups)), time.perf_counter() - began
        notes += left_out
    if pick == "evidence":
        if not subgroups:
            notes.append("No subgroup beats chance.")
        notes += dependence_notes(problem.dataset)
    if problem.display.shows == "estimate":
        has_estimate = np.array([each.estimate is not None for each in subgroups], bool)
        entries, subgroups = entries[has_estimate], list(compress(subgroups, has_estimate))
        notes += [_NO_INTERVAL] * any(each.estimate_low is None for each in subgroups)
    return Answer(entries, tuple(subgroups), own is not None, seconds, tuple(notes))


def _within_limits(problem: Problem, regions: list[Region]) -> tuple[list[Subgroup], list[str]]:
    """Return the first subgroups of a list that keep the task's limits, and a note on any other."""
    kept: list[Subgroup] = []
    notes: list[str] = []
    for region in dict.fromkeys(regions):
        if isinstance(region, Classifier):  # which may have learned more since the last answer
            region = replace(region, rows={})
        if max(map(len, parts_of(region)), default=0) > problem.max_length:
            why = f"it restricts more than max_length = {problem.max_length} attributes at once"
        elif (
            not problem.min_support <= (rows := problem.extent(region).sum()) < problem.dataset.rows
        ):
            why = f"it covers {rows:,} of {problem.dataset.rows:,} rows"
            why += f", and min_support is {problem.min_support}" * bool(rows < problem.min_support)
        else:
            kept.append(subgroup_of(problem, region))
            if len(kept) == problem.settings.top:
                break
            continue
        notes = notes or [f"{region!s:.200} was left out of the answer: {why}."]
    return kept, notes


def timed_pick(pick: Pick, pool: Pool) -> tuple[Array, float]:
    """Return the entries that a pick chooses, and the seconds that it took without compiling."""
    began, compiling = time.perf_counter(), list[float]()
    with refunding_compilation(compiling.append):
        entries = apply_pick(pick, pool)
    return entries, time.perf_counter() - began - sum(compiling)
