"""What `compare` and `run` print when they end."""

from __future__ import annotations

from benchmarks.cli.terminal import print_table
from mcts4dm.base.lazy import pd

_SHOWN = {
    "best_quality": ("best", "#.4g"),
    "diversity": ("diversity", "#.4g"),
    "redundancy": ("redundancy", ".3f"),
    "redundancy_top": ("in top 10K", ".3f"),
    "qual_pool": ("qual_pool", ".2f"),
    "qual_top": ("qual_top", ".2f"),
    "f1_top": ("f1_top", ".2f"),
    "holdout_quality": ("unseen", "#.3g"),
    "joint_quality": ("set", ".3f"),
    "holdout_joint": ("set unseen", ".3f"),
    "seconds": ("seconds", ".3f"),
    "peak_mb": ("MB", ".1f"),
}


def print_outcome(runs: pd.DataFrame) -> None:
    if len(runs.groupby(["experiment", "case", "algorithm"])) <= 60:
        print_summary(runs)
    else:
        counts = pd.crosstab(runs["experiment"], runs["status"]).reindex(
            runs["experiment"].unique()
        )
        print_table(["experiment", *counts.columns], counts.itertuples(), ["experiment"])


def print_summary(runs: pd.DataFrame) -> None:
    """Means over the seeds that ended well."""
    shown = {name: how for name, how in _SHOWN.items() if name in runs and runs[name].notna().any()}
    rows, previous = [], None
    if runs.loc[runs["status"] == "ok", "redundancy"].notna().all():
        shown.pop("redundancy_top", None)
    for (_, case, algorithm), group in runs.groupby(
        ["experiment", "case", "algorithm"], sort=False
    ):
        good, statuses = group[group["status"] == "ok"], group["status"].value_counts()
        means = [(good[name].astype(float).mean(), form) for name, (_, form) in shown.items()]
        status = ", ".join(f"{times} {name}" for name, times in statuses.items())
        cells = ["-" if pd.isna(mean) else format(mean, form) for mean, form in means]
        rows.append(
            [case * (case != previous), algorithm, status, *cells, group["language"].iloc[0]]
        )
        previous = case
    text = ["dataset", "algorithm", "runs", "numbers as"]
    print_table([*text[:3], *(label for label, _ in shown.values()), text[3]], rows, text)
