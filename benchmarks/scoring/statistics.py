"""Means with their intervals, winners, and the tests of Demšar (2006) across datasets."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import scipy  # which loads its parts on first use

from benchmarks.experiments.outline import METRICS
from mcts4dm.picks.holdout import holm

ALPHA = 0.05
FEWEST_DATASETS = 6  # with five, Wilcoxon's smallest two-sided p is 0.0625
# For all tables. They may be near or below 0.
ON_ONE_SCALE = ("joint_quality", "holdout_joint", "holdout_area")


def summarise(runs: pd.DataFrame, metric: str, by: list[str]) -> pd.DataFrame:
    """For each group: the mean, range and 95% t interval of the good runs, and the failures."""
    is_good = runs["status"] == "ok"
    table = runs[by].assign(
        value=runs[metric].astype(float).where(is_good) if metric in runs else np.nan,
        failure=runs["status"].where(~is_good),
    )
    groups = table.groupby(by, sort=False)
    summary = (
        groups["value"]
        .agg(["mean", "min", "max", "count", "sem"])
        .rename(columns={"count": "runs"})
    )
    summary["ci95"] = summary.pop("sem") * scipy.special.stdtrit(summary["runs"] - 1, 1 - ALPHA / 2)
    summary["failed"], summary["failure"] = groups["failure"].count(), groups["failure"].first()
    return summary.reset_index()


def handicapped(runs: pd.DataFrame) -> pd.Series:
    """Which runs did not have the others' space or pooling, or could not take part."""
    return runs["handicap"].notna() if "handicap" in runs else pd.Series(False, runs.index)


def merits(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Cases by algorithms: each mean as a share of the case's best, and 0 where there is none.

    Left out are algorithms that were always skipped, and cases that an algorithm has yet to run.
    A cell that is not comparable is NaN.
    """
    tried = runs[runs["algorithm"].isin(runs.loc[runs["status"] != "skipped", "algorithm"])]
    summary = summarise(tried, metric, ["case", "algorithm"])
    order = {"index": tried["case"].unique(), "columns": tried["algorithm"].unique()}
    means, counts = (
        summary.pivot(index="case", columns="algorithm", values=name).reindex(**order)
        for name in ("mean", "runs")
    )
    is_unfair = handicapped(tried).groupby([tried["case"], tried["algorithm"]]).any().unstack()
    is_unfair = is_unfair.reindex(**order) == True  # noqa: E712 (some are missing)
    means = means.mask(is_unfair)
    means = means[counts.notna().all(axis=1) & means.notna().any(axis=1)]
    best = means.max(axis=1) if METRICS[metric][1] else means.min(axis=1)
    gap = means.sub(best, axis=0).abs()
    scale = 1 if metric in ON_ONE_SCALE else means.abs().clip(lower=best.abs(), axis=0)
    return (1 - (gap / scale).where(gap != 0, 0)).fillna(0).round(9).mask(is_unfair)


def winners(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """For each case: who is first, with what, and by how much ahead of the next."""
    means = summarise(runs, metric, ["case", "algorithm"]).set_index(["case", "algorithm"])["mean"]
    rows = []
    for case, shares in merits(runs, metric).iterrows():
        first, rest = shares.index[shares == 1], shares[shares < 1]
        value, second = means[case, first[0]], rest.idxmax() if len(rest) else ""
        other = means[case, second] if second else np.nan
        lead = abs(value - other) / abs(other) if other else np.nan
        rows.append((case, list(first), value, second, other, lead))
    return pd.DataFrame(rows, columns=["case", "first", "value", "next", "next_value", "lead"])


@dataclass(frozen=True)
class Ranks:
    """Without a test, `verdict` says why, and the rest but `mean` is empty."""

    mean: pd.Series  # best first
    verdict: str
    critical_difference: float | None = None
    pairs: pd.DataFrame | None = None
    contenders: tuple[str, ...] = ()  # the first in rank, and those that it is not shown to beat

    @property
    def winner(self) -> str | None:
        return self.contenders[0] if len(self.contenders) == 1 else None


def rank(runs: pd.DataFrame, metric: str) -> Ranks:
    # Cases that share a table are not independent, so each table counts once.
    shares = merits(runs, metric).dropna(axis="columns")
    table_of = runs.drop_duplicates("case").set_index("case")["group"]
    blocks = shares.groupby(table_of.reindex(shares.index)).mean().round(9)
    mean = blocks.rank(axis=1, ascending=False).mean().sort_values(kind="stable")
    datasets, algorithms = blocks.shape
    if algorithms < 2:
        return Ranks(mean, "With fewer than two algorithms there is nothing to test.")
    if datasets < FEWEST_DATASETS:
        return Ranks(
            mean,
            f"There are too few datasets for a test: {datasets}, where Friedman's and Wilcoxon's "
            f"need {FEWEST_DATASETS} to show a difference. The ranks only describe these runs.",
        )
    if (blocks.nunique(axis=1) == 1).all():
        return Ranks(mean, "All algorithms tie on every dataset, so there is nothing to test.")

    verdict = "Friedman's test needs three algorithms; Wilcoxon's compares these two."
    differ = True
    if algorithms > 2:
        test = scipy.stats.friedmanchisquare(*blocks.to_numpy().T)
        differ = test.pvalue < ALPHA
        finding = "the algorithms differ" if differ else "no difference is shown"
        verdict = (
            f"Friedman's test on {datasets} datasets: χ² = {test.statistic:.1f}, "
            f"p = {test.pvalue:.2g}; {finding}."
        )
    quantile = scipy.stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / np.sqrt(2)
    difference = float(quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * datasets)))
    verdict += f" Nemenyi's critical difference is {difference:.2f} ranks."
    pairs, leader = _pairwise(blocks[mean.index]), mean.index[0]
    shown = pairs[(pairs["first"] == leader) & (pairs["p_holm"] < ALPHA) & differ]
    # A test may find a difference, but the other way round from the ranks or the means.
    beaten = {
        row.second
        for row in shown.itertuples()
        if row.wins > row.losses and blocks[leader].mean() > blocks[row.second].mean()
    }
    return Ranks(mean, verdict, difference, pairs, tuple(a for a in mean.index if a not in beaten))


def _pairwise(blocks: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in combinations(blocks.columns, 2):
        gaps = (blocks[first] - blocks[second]).round(9).to_numpy()
        rows.append((first, second, (gaps > 0).sum(), (gaps < 0).sum(), _wilcoxon(gaps[gaps != 0])))
    pairs = pd.DataFrame(rows, columns=["first", "second", "wins", "losses", "p"])
    return pairs.assign(p_holm=holm(pairs["p"].to_numpy()))


def _wilcoxon(gaps: np.ndarray) -> float:
    method = "exact" if len(gaps) <= 50 else "auto"  # left to choose, scipy permutes for seconds
    return float(scipy.stats.wilcoxon(gaps, method=method).pvalue) if len(gaps) else 1.0
