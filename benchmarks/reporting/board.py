"""The leaderboard's table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from benchmarks.experiments import tracks
from benchmarks.scoring.catalogue import metric_of
from benchmarks.scoring.statistics import handicapped, marked
from mcts4dm.stats.intervals import student, wilson

SIGNS = {
    "†": "Some runs failed, and count as the worst.",
    "‡": "Over its budget or not comparable on some tables: see the report.",
}


@dataclass(frozen=True)
class Column:
    """A column of the leaderboard, as a track declares it in tracks.toml.

    Attributes:
        heading: What the column is called.
        metric: The column of the run table that it sums up.
        shown_as: "mean" is the mean over the tables. "share of the best" first divides each run by
            the best run of its case. "rate" is the share of the runs in which it is above 0.
        decimals: Those of a mean.
    """

    heading: str
    metric: str
    shown_as: Literal["mean", "share of the best", "rate"] = "mean"
    decimals: int = 2

    def values(self, runs: pd.DataFrame) -> pd.Series:
        """Return each run's value. One that failed or has none gets the worst that is possible.

        Where there is no such limit, it gets the worst value of any run on the track.
        """
        found = runs.reindex(columns=[self.metric])[self.metric].astype(float)
        found = found.where(runs["status"] == "ok")
        if self.shown_as == "rate":
            return ((found > 0) | found.isna()).astype(float)
        if self.shown_as == "share of the best":
            fair = found.mask(handicapped(runs)).groupby([runs["experiment"], runs["case"]])
            found /= fair.transform("max")
        is_higher = metric_of(runs, self.metric).higher_is_better
        return found.fillna(min(0, found.min()) if is_higher else found.max())

    def text(self, values: pd.Series) -> str:
        """Return the mean of one algorithm's values with its 95% interval."""
        if self.shown_as == "rate":
            low, high = wilson(values.mean(), len(values))
            return f"{100 * values.mean():.0f} ({abs(100 * low):.0f}–{100 * high:.0f})"
        scale, digits = (1, self.decimals) if self.shown_as == "mean" else (100, 1)
        mean, _, high = student(values.mean(), values.var() / len(values), len(values) - 1)
        half = f" ± {scale * (high - mean):.{digits}f}" if len(values) > 1 else ""
        return f"{scale * mean:.{digits}f}{half}"


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean on each track, with its 95% interval over the tables, as text.

    A † marks an algorithm with failed runs, and a ‡ one that does not compare on every table. Its
    mean is over those where it does, if there are any.
    """
    studies, cells = runs["experiment"].str.removesuffix("-work").str.removesuffix("-quick"), {}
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
            has_failed = ~own["status"].isin(["ok", "skipped"])
            marks = _marks({"†": has_failed, "‡": marked(own)}, own["algorithm"])
            texts = by_table.agg(column.text)
            has_value = own[column.metric].notna() if column.metric in own else has_failed & False
            has_value = (has_value & (own["status"] == "ok")).groupby(own["algorithm"]).any()
            cells[column.heading] = (texts.where(has_value, "failed") + marks)[order]
    return pd.concat(cells, axis="columns").fillna("") if cells else pd.DataFrame()


def _marks(signs: Mapping[str, pd.Series], algorithms: pd.Series) -> pd.Series:
    """Return, for each algorithm, the signs that apply to any of its runs."""
    applies = pd.DataFrame(signs).groupby(algorithms).any()
    return applies.apply(lambda row: "".join(row.index[row]), axis="columns")
