"""The sentence that a study opens on. It names a winner only where a test supports it."""

import pandas as pd

from benchmarks.experiments.outline import METRICS
from benchmarks.reporting.tables import number
from benchmarks.scoring import statistics


def headline(
    winners: pd.DataFrame, ranks: statistics.Ranks, runs: pd.DataFrame, metric: str
) -> str:
    label, cases = METRICS[metric][0].split(" (")[0], len(winners)
    if not cases or ranks.mean.empty:
        return "No dataset has been finished by every algorithm yet."
    if runs["algorithm"].nunique() == 1:
        low, high = (number(value, metric) for value in winners["value"].agg(["min", "max"]))
        span = low if low == high else f"{low} to {high}"
        return f"{ranks.mean.index[0]} ran alone. Its {label} is {span}."
    if ranks.pairs is None:
        return f"No winner is shown in {label}. {ranks.verdict}"
    if ranks.winner is None:
        named = ", ".join(ranks.contenders[:4])
        named += f" and {len(ranks.contenders) - 4} more" * (len(ranks.contenders) > 4)
        return f"No winner is shown in {label}: the tests do not tell {named} apart."
    firsts = sum(ranks.winner in first for first in winners["first"])
    p = ranks.pairs.loc[ranks.pairs["first"] == ranks.winner, "p_holm"].max()
    return (
        f"{ranks.winner} wins in {label}: it beats every other algorithm (Wilcoxon with Holm's "
        f"correction, p ≤ {p:.2g}), and is first, alone or tied, in {firsts} of {cases} cases."
    )


def standing(ranks: statistics.Ranks) -> dict[str, str]:
    """The same in a few words, for the table that opens a report."""
    tied = [] if ranks.winner else list(ranks.contenders)
    return {
        "winner": ranks.winner or "",
        "tied": "; ".join(tied) if len(tied) <= 3 else f"{len(tied)} of {len(ranks.mean)}",
        "untested": "too few datasets or algorithms to test" if ranks.pairs is None else "",
    }
