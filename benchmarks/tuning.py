"""Choosing an algorithm's settings from a grid, by its mean over tables and seeds."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.experiments.grids import expand, listed
from benchmarks.experiments.outline import ReportSpec
from benchmarks.experiments.spec import AlgorithmSpec, BudgetSpec, DatasetSpec, StudySpec
from benchmarks.experiments.tracks import Track
from benchmarks.labels import spell
from benchmarks.scoring.statistics import relative_scores
from mcts4dm import InputError
from mcts4dm.entries.registry import resolve
from mcts4dm.errors import check_whole

Grids = Mapping[str, Any]  # by algorithm: a grid of its parameters, or a list of such


class Choice(NamedTuple):
    """The outcome of tuning one algorithm.

    Attributes:
        algorithm: Its name or its file.
        parameters: Its best setting.
        scores: For each setting, best first, its mean share of the best setting's value.
        edges: The parameters whose best value is the least or the greatest that was tried.
    """

    algorithm: str
    parameters: dict[str, Any]
    scores: pd.Series
    edges: list[str]


def study_spec(
    track: Track, grids: Grids, seeds: int, budget: BudgetSpec, datasets: Sequence[DatasetSpec]
) -> StudySpec:
    """Return the study that tries each combination of parameters on a leaderboard contest.

    `grids` has the values to try, by algorithm. Where `budget` and `datasets` are empty, the
    contest's budget and its tables for tuning apply.
    """
    check_whole("seeds", seeds, 1, 100_000)
    spec = track.spec(track.tuning)
    tasks = track.entrants()
    algorithms = []
    for name, grid in grids.items():
        for setting in settings_of(grid):
            parameters = {key: [value] for key, value in setting.items()}
            keys = {"label": _label(name, setting), "task": tasks.get(name)}
            algorithms.append(AlgorithmSpec.read({"name": name, "parameters": parameters, **keys}))
    return spec.changed(
        name=f"tune-{track.name}",
        title=f"Tuning for {track.name}",
        note="",
        datasets=tuple(datasets) or spec.datasets,
        algorithms=tuple(algorithms),
        budget=budget if budget.given else spec.budget,
        seeds=seeds,
        tuned=(),
        control=None,
        report=ReportSpec.read({"tables": [metric_of(track)]}),
    )


def metric_of(track: Track) -> str:
    """Return the name of the metric that tuning optimises for a leaderboard contest."""
    report = track.spec(track.tuning).report
    return report.metric or report.tables[0]


def choose(grids: Grids, runs: pd.DataFrame, metric: str) -> Iterator[Choice]:
    """Yield each algorithm's best setting by `metric`, from the runs of a tuning study.

    An algorithm without a successful run is left out.
    """
    for name, grid in grids.items():
        tried = {_label(name, setting): setting for setting in settings_of(grid)}
        its_runs = runs[runs["algorithm"].isin(tried) & (runs["status"] != "skipped")]
        if not (its_runs["status"] == "ok").any():
            continue
        if its_runs[metric].isna().all():
            raise InputError(f"These tables give no {metric}. Choose another --track.")
        means = relative_scores(its_runs.assign(comparable=True), metric).mean()
        means = means.sort_values(ascending=False, kind="stable")
        best = tried[means.index[0]]
        scores = means.rename({label: spell(setting) for label, setting in tried.items()})
        yield Choice(name, best, scores, edges_of(name, best, list(tried.values())))


def settings_of(grid: Any) -> list[dict[str, Any]]:
    """Return the distinct settings of a grid, or of a list of grids."""
    settings = (setting for part in listed(grid) for setting in expand(part))
    return list({spell(setting): setting for setting in settings}.values())


def edges_of(name: str, best: dict[str, Any], tried: list[dict[str, Any]]) -> list[str]:
    """Return the parameters whose best value is the least or the greatest of those tried.

    A wider grid might do better there. A value at the end of what the algorithm allows is no edge.
    """
    edges = []
    for key, value in best.items():
        values = {setting.get(key) for setting in tried}
        numbers = [
            float(option)
            for option in values
            if isinstance(option, Real) and not isinstance(option, bool)
        ]
        if len(numbers) < 2 or value not in (min(numbers), max(numbers)):
            continue
        step = 1 if isinstance(value, int) else 1e-9
        try:
            resolve(name, best | {key: value + step if value == max(numbers) else value - step})
        except InputError:
            continue
        edges.append(key)
    return edges


def _label(name: str, parameters: Mapping[str, Any]) -> str:
    """Return the label of one setting in a tuning study, such as `beam (width=5)`."""
    return f"{resolve(name, parameters).name} ({spell(parameters)})"
