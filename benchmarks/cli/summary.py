"""What `compare` and `run` print when they end."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks.cli.terminal import print_table
from mcts4dm.base.lazy import pd


def print_outcome(runs: pd.DataFrame, own: Sequence[str]) -> None:
    if len(runs.groupby(["experiment", "case", "algorithm"])) <= 60:
        print_summary(runs, own)
    else:
        counts = pd.crosstab(runs["experiment"], runs["status"]).reindex(
            runs["experiment"].unique()
        )
        print_table(["experiment", *counts.columns], counts.itertuples(), ["experiment"])


def print_summary(runs: pd.DataFrame, own: Sequence[str] = ()) -> None:
    """Print the means over the seeds that ended well. `own` names the user's metrics."""
    from benchmarks.scoring.catalogue import METRICS, number  # which imports numba
    from benchmarks.scoring.statistics import marked

    headed = {name: each.heading for name, each in METRICS.items() if each.heading}
    shown = {name: headed[name] for name in headed if name in runs and runs[name].notna().any()}
    shown |= {name: name for name in own if name in runs}
    rows, previous = [], None
    if runs.loc[runs["status"] == "ok", "redundancy"].notna().all():
        shown.pop("redundancy_top", None)
    for (_, case, algorithm), group in runs.groupby(
        ["experiment", "case", "algorithm"], sort=False
    ):
        good, statuses = group[group["status"] == "ok"], group["status"].value_counts()
        status = ", ".join(f"{times} {name}" for name, times in statuses.items())
        status += "‡" * bool(marked(good).any())
        cells = [number(good[name].astype(float).mean(), name) for name in shown]
        rows.append(
            [case * (case != previous), algorithm, status, *cells, group["language"].iloc[0]]
        )
        previous = case
    text = ["dataset", "algorithm", "runs", "numbers as"]
    print_table([*text[:3], *shown.values(), text[3]], rows, text)
    if any("‡" in row[2] for row in rows):
        print("‡ Over its budget, or not comparable: see the notes above.")
