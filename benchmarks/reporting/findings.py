"""What the runs found: their first subgroups in words, and any value above the best known."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.scoring.best_known import SHARES
from benchmarks.scoring.catalogue import METRICS, metric_of

_MOST_LINES = 1300  # of a study: with many runs, fewer subgroups of each are shown


def first_subgroups(runs: pd.DataFrame, metric: str) -> list[tuple[str, list[tuple[str, Any]]]]:
    """Return up to three leading subgroups of each algorithm on each dataset.

    They come from its first successful run there, as [(dataset label, [(algorithm, subgroups)])].
    If `metric` judges the union of a few subgroups, they are taken from those few.
    """
    good = runs[runs["status"] == "ok"]
    good = good[good["case"].isin(good.drop_duplicates("dataset")["case"])]
    first = good.drop_duplicates(["case", "algorithm"])
    count = min(max(_MOST_LINES // max(len(first), 1) // 2, 1), 3)
    column = "set" if metric_of(runs, metric).is_of_set else "subgroups"
    return [
        (str(case), [(row["algorithm"], row[column][:count]) for _, row in part.iterrows()])
        for case, part in first.groupby("case", sort=False)
    ]


def records(runs: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each algorithm that beats the best known value on a dataset."""
    for metric, share in SHARES.items():
        above = runs[runs[share] > 1 + 1e-6]  # by more than a rounding error
        for (case, algorithm), part in above.groupby(["dataset", "algorithm"], sort=False):
            yield (
                f"{algorithm} beats the best known {METRICS[metric].short_label} on {case}, "
                f"by {part[share].max() - 1:.3%}: {part.loc[part[share].idxmax(), metric]:.6g}."
            )
