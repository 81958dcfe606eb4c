"""A column of the leaderboard, and how it sums up the runs of a track."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from benchmarks.scoring.catalogue import metric_of
from benchmarks.scoring.signs import FAILED, comparable, signs_by, unranked
from benchmarks.scoring.statistics import NOT_RUN, told_from_control
from mcts4dm.stats.intervals import student, wilson

TRUE_PATTERNS = "the true patterns"


def _unfinished(runs: pd.DataFrame, study: pd.DataFrame) -> list[str]:
    """Return the algorithms that lack a case of a column's runs, or one that nobody has begun."""
    cases = runs.groupby("algorithm", sort=False)["case"].nunique()
    if set(study.attrs.get("planned", ())) - set(study["case"]):
        return list(cases.index)
    return list(cases.index[cases < runs["case"].nunique()])


@dataclass(frozen=True)
class Column:
    """A column of the leaderboard, as a track declares it in tracks.toml.

    Attributes:
        heading: What the column is called. With `each`, a name in braces stands for its value.
        metric: The column of the run table that it sums up.
        meaning: A sentence for the caption.
        shown_as: "mean" is the mean over the tables, "percent" a hundred times that, and "median"
            their median. "share of the best" first divides each run by the best run of its case.
            "rate" is the share of the runs in which the metric is above 0. "first time" is the
            median of each table's shortest time, where a run without one never got there.
        decimals: Those of a mean or a median.
        where: Keeps the runs that have these values. "max" stands for the greatest.
        each: Makes a column for each combination of values of these columns of the run table.
        table: The name of a further table that shows it, in place of the first.
        ceiling: The metric that holds what the true patterns score, for a row of its own.
    """

    heading: str
    metric: str
    meaning: str = ""
    shown_as: Literal["mean", "percent", "median", "share of the best", "rate", "first time"] = (
        "mean"
    )
    decimals: int = 2
    where: Mapping[str, Any] = field(default_factory=dict)
    each: Sequence[str] = ()
    table: str = ""
    ceiling: str | None = None

    def expanded(self, runs: pd.DataFrame) -> Iterator[tuple["Column", pd.DataFrame]]:
        """Yield the columns that this one stands for, each with its runs, if it has any."""
        for name, value in self.where.items():
            held = runs.reindex(columns=[name])[name].astype(object)
            held = held.where(held.notna(), "none")
            runs = runs[held == (runs[name].max() if value == "max" else value)]
        if not (runs["status"] != "skipped").any():
            return
        for values, own in runs.groupby(list(self.each)) if self.each else [((), runs)]:
            named = dict(zip(self.each, values, strict=True))
            yield replace(self, heading=self.heading.format(**named)), own

    def figures(self, runs: pd.DataFrame, study: pd.DataFrame) -> pd.DataFrame:
        """Return each algorithm's `value`, its limits, its `marks` and its `text`, best first.

        `runs` are this column's, and `study` all of its track's. An algorithm that is not ranked
        in the track comes last. `differs` tells whether one is shown to differ from the control.
        """
        tried = runs[runs["algorithm"].isin(runs.loc[runs["status"] != "skipped", "algorithm"])]
        out = unranked(study)
        tables = tried.index if self.shown_as == "rate" else tried["group"]
        cells = self._values(runs)[tried.index].groupby([tried["algorithm"], tables])
        by_table = cells.min() if self.shown_as == "first time" else cells.mean()
        longest = runs["budget_seconds"].max() if "budget_seconds" in runs else math.nan
        found = {name: self._summary(own, longest) for name, own in by_table.groupby(level=0)}
        unfinished = _unfinished(tried, study)
        for name in unfinished:
            found[name] = {"value": math.nan, "low": math.nan, "high": math.nan, "text": NOT_RUN}
        is_higher = metric_of(runs, self.metric).higher_is_better
        figures = pd.DataFrame.from_dict(found, "index")
        figures = figures.sort_values("value", ascending=not is_higher, kind="stable")

        figures = figures.iloc[figures.index.isin(out).argsort(kind="stable")]
        algorithms, is_good = runs["algorithm"], runs["status"] == "ok"
        if self.shown_as != "first time":
            is_good &= runs.reindex(columns=[self.metric])[self.metric].notna()
        has_failed = (~is_good).groupby(algorithms).any()
        signs = signs_by(study[study["algorithm"].isin(out)], ["algorithm"])
        signs = signs_by(runs, ["algorithm"]) | signs
        figures["marks"] = [
            FAILED * bool(has_failed[a]) + signs.get((a,), "") for a in figures.index
        ]
        texts = figures["text"].where(is_good.groupby(algorithms).any()[figures.index], "failed")
        figures["text"] = texts + figures["marks"]

        blocks = by_table.unstack(level=0).dropna(axis="columns")
        blocks = blocks.drop(columns=[*out, *unfinished], errors="ignore")
        is_tested = self.shown_as in ("mean", "percent", "share of the best")
        told = told_from_control(runs, blocks * (1 if is_higher else -1)) if is_tested else set()
        figures["differs"] = figures.index.isin(told)
        firsts = texts[figures.index.isin(blocks.columns) & (texts != "failed")].str.split().str[0]
        best = firsts.index[firsts == next(iter(firsts), None)]
        figures["is_best"] = figures.index.isin(best)
        return pd.concat([figures, *self._ceiling(runs)])

    def _ceiling(self, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
        if self.ceiling in runs and runs[self.ceiling].notna().any():
            tables = runs.dropna(subset=self.ceiling).drop_duplicates(["case", "seed"])
            values = tables[self.ceiling].astype(float).groupby(tables["group"]).mean()
            plain = {"marks": "", "differs": False, "is_best": False}
            yield pd.DataFrame([self._summary(values, math.nan) | plain], [TRUE_PATTERNS])

    def _values(self, runs: pd.DataFrame) -> pd.Series:
        """Return each run's value. One that failed or has none gets the worst that is possible.

        Where there is no such limit, it gets the worst value of any run on the track. So does one
        that was skipped, since a mean never leaves a table out.
        """
        found = runs.reindex(columns=[self.metric])[self.metric].astype(float)
        found = found.where(runs["status"] == "ok")
        if self.shown_as == "rate":
            return ((found > 0) | found.isna()).astype(float)
        if self.shown_as == "first time":
            return found.fillna(math.inf)
        if self.shown_as == "share of the best":
            fair = found.where(comparable(runs)).groupby(runs["case"]).transform("max")
            found /= fair.fillna(found.groupby(runs["case"]).transform("max"))
        is_higher = metric_of(runs, self.metric).higher_is_better
        return found.fillna(min(0, found.min()) if is_higher else found.max())

    def _summary(self, values: pd.Series, longest: float) -> dict[str, Any]:
        """Return one algorithm's figure with its 95% interval, as numbers and as text."""
        mean, low, high = values.mean(), math.nan, math.nan
        if self.shown_as in ("median", "first time"):
            mean = values.median()
            text = f"> {longest:g}" if mean == math.inf else f"{mean:.{self.decimals}f}"
        elif self.shown_as == "rate":
            low, high = (abs(100 * each) for each in wilson(mean, len(values)))
            mean *= 100
            text = f"{mean:.0f} ({low:.0f}–{high:.0f})"
        else:
            scale, digits = (1, self.decimals) if self.shown_as == "mean" else (100, 1)
            limits = student(mean, values.var() / len(values), len(values) - 1)
            mean, low, high = (scale * each for each in limits)
            text = f"{mean:.{digits}f}" + f" ± {high - mean:.{digits}f}" * (len(values) > 1)
        return {"value": mean, "low": low, "high": high, "text": text}
