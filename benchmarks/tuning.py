"""Choosing an algorithm's settings from a grid, by its mean over tables and seeds."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.experiments.grids import expand, listed, spell
from benchmarks.scoring.statistics import relative_scores
from mcts4dm import InputError
from mcts4dm.entries.registry import resolve

Grids = Mapping[str, Any]  # by algorithm: a grid of its parameters, or a list of such


class Choice(NamedTuple):
    algorithm: str
    parameters: dict[str, Any]
    scores: pd.Series  # of each setting, best first: its mean share of the best setting's value
    edges: list[str]  # parameters whose best value is the least or the greatest that was tried


def entries(grids: Grids, tasks: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return an experiment's entry for each setting of each grid.

    `tasks` has, for some algorithms, what they change of the task.
    """
    return [
        {
            "name": name,
            "label": _label(name, each),
            "parameters": {key: [value] for key, value in each.items()},
            "task": tasks.get(name, {}),
        }
        for name in grids
        for each in _settings(grids[name])
    ]


def choose(grids: Grids, runs: pd.DataFrame, metric: str) -> Iterator[Choice]:
    """Yield the best setting of each algorithm that has a successful run."""
    for name, grid in grids.items():
        tried = {_label(name, each): each for each in _settings(grid)}
        own = runs[runs["algorithm"].isin(tried) & (runs["status"] != "skipped")]
        if (own["status"] == "ok").any():
            if own[metric].isna().all():
                raise InputError(f"These tables give no {metric}. Choose another --track.")
            means = relative_scores(own.assign(comparable=True), metric).mean()
            means = means.sort_values(ascending=False, kind="stable")
            best = tried[means.index[0]]
            edges = [key for key in best if _is_on_edge(name, key, best, list(tried.values()))]
            yield Choice(
                name,
                best,
                means.rename({label: spell(each) for label, each in tried.items()}),
                edges,
            )


def _settings(grid: Any) -> list[dict[str, Any]]:
    """Return the distinct settings of a grid, or of a list of grids."""
    return list({spell(each): each for part in listed(grid) for each in expand(part)}.values())


def _label(name: str, parameters: Mapping[str, Any]) -> str:
    return f"{resolve(name, parameters).name} ({spell(parameters)})"


def _is_on_edge(name: str, key: str, best: dict[str, Any], tried: list[dict[str, Any]]) -> bool:
    values = {each.get(key) for each in tried}
    numbers = sorted(v for v in values if isinstance(v, Real) and not isinstance(v, bool))  # type: ignore[type-var]
    if len(numbers) < 2 or best[key] not in (numbers[0], numbers[-1]):
        return False
    step = 1 if isinstance(best[key], int) else 1e-9
    try:  # the least value that there is, is no edge
        resolve(name, best | {key: best[key] + (step if best[key] == numbers[-1] else -step)})
    except InputError:
        return False
    return True
