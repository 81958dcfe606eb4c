"""The leaderboard: its tracks with a user's heuristics among the rivals, and its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from benchmarks.experiments import tracks
from benchmarks.experiments.experiment import Experiment
from benchmarks.scoring.statistics import handicapped
from mcts4dm.stats.intervals import student, wilson

QUICK = "A first look, on a few small tables and with little time: not for publication."
_QUICK_SECONDS = 0.12  # a run, which keeps the search of all tracks within a minute
_OUTSIDE = ("pysubgroup", "subdisc")  # which take longer than that to start


@dataclass(frozen=True)
class Column:
    """A column of the leaderboard, as a track declares it in tracks.toml.

    Attributes:
        heading: What the column is called.
        metric: The column of the run table that it sums up.
        shown_as: "mean" is the mean over the tables. "share of the best" first divides each run by
            the best run of its case. "rate" is the share of the runs in which it is above 0.
        decimals: Those of a mean.
        or_else: The metric that stands in for runs which were stored without `metric`.
    """

    heading: str
    metric: str
    shown_as: Literal["mean", "share of the best", "rate"] = "mean"
    decimals: int = 2
    or_else: str | None = None

    def values(self, runs: pd.DataFrame) -> pd.Series:
        """Return each run's value. A run that has none counts as 0."""
        values, other = runs.reindex(columns=[self.metric, self.or_else]).astype(float).T.to_numpy()
        found = pd.Series(values, runs.index).fillna(pd.Series(other, runs.index))
        if self.shown_as == "share of the best":
            found /= found.groupby([runs["experiment"], runs["case"]]).transform("max")
        return (found > 0).astype(float) if self.shown_as == "rate" else found.fillna(0)

    def text(self, values: pd.Series) -> str:
        """Return the mean of one algorithm's values with its 95% interval."""
        if self.shown_as == "rate":
            low, high = wilson(values.mean(), len(values))
            return f"{100 * values.mean():.0f} ({abs(100 * low):.0f}–{100 * high:.0f})"
        scale, digits = (1, self.decimals) if self.shown_as == "mean" else (100, 1)
        mean, _, high = student(values.mean(), values.var() / len(values), len(values) - 1)
        half = f" ± {scale * (high - mean):.{digits}f}" if len(values) > 1 else ""
        return f"{scale * mean:.{digits}f}{half}"


def _name(entry: Any) -> Any:
    return entry["name"] if isinstance(entry, dict) else entry


def experiment(files: Sequence[Path], chosen: Sequence[str], is_quick: bool) -> Experiment:
    def keys(track: str) -> dict[str, Any]:
        own = tracks.keys_of(track, "quick" if is_quick else None)
        own["algorithms"] = [*files, *own["algorithms"]]
        if files:
            del own["control"]  # which leaves it to the first of them
        if is_quick:
            own["algorithms"] = [each for each in own["algorithms"] if _name(each) not in _OUTSIDE]
            own |= {"name": f"{own['name']}-quick", "title": f"{track}, quick", "note": QUICK}
            own["budget"] = {"seconds": _QUICK_SECONDS}
        return own

    first, *others = (Experiment(**keys(track)) for track in chosen)
    first.studies += [study for each in others for study in each.studies]
    return first


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean on each track, with its 95% interval over the tables, as text.

    A run that failed counts as 0. A ‡ marks an algorithm that does not compare on every table.
    Its mean is over those where it does, if there are any.
    """
    studies, cells = runs["experiment"].str.removesuffix("-quick"), {}
    columns = ((t, Column(**keys)) for t in tracks.TRACKS for keys in tracks.columns_of(t))
    for track, column in columns:
        own = runs[studies == tracks.study_of(track)]
        tried = own[own["status"] != "skipped"]
        is_unfair = handicapped(tried)
        if len(tried := tried[~is_unfair | is_unfair.groupby(tried["algorithm"]).transform("all")]):
            values = column.values(own)[tried.index]
            tables = tried.index if column.shown_as == "rate" else tried["group"]
            by_table = values.groupby([tried["algorithm"], tables]).mean().groupby(level=0)
            order = by_table.mean().sort_values(ascending=False, kind="stable").index
            is_partial = handicapped(own).groupby(own["algorithm"]).any()
            marks = is_partial.map({True: "‡", False: ""})
            cells[column.heading] = (by_table.agg(column.text) + marks)[order]
    return pd.concat(cells, axis="columns").fillna("") if cells else pd.DataFrame()
