"""The sentences that a study opens on. They claim only what a test supports."""

import math

import pandas as pd

from benchmarks.scoring import statistics
from benchmarks.scoring.catalogue import metric_of, number
from benchmarks.scoring.pairs import ALIKE, BETTER, FEWEST_TABLES, OPEN, ROPE, WORSE


def headline(
    winners: pd.DataFrame, ranks: statistics.Ranks, runs: pd.DataFrame, metric: str
) -> str:
    """Return a study's verdict, and name the algorithms that went over their budget."""
    overruns = runs.reindex(columns=["overrun"])["overrun"].astype(float)
    late = overruns.groupby(runs["algorithm"], sort=False).max().dropna()
    cautions = (
        f" ‡ {name} overran its budget, taking up to {times:.1f} times as much"
        + ("." if name in ranks.mean else ", and is not ranked.")
        for name, times in late.items()
    )
    return _verdict(winners, ranks, runs, metric) + "".join(cautions)


def _verdict(
    winners: pd.DataFrame, ranks: statistics.Ranks, runs: pd.DataFrame, metric: str
) -> str:
    label, cases = metric_of(runs, metric).short_label, len(winners)
    if not cases or ranks.mean.empty:
        return "No dataset has been finished by every algorithm yet."
    if runs["algorithm"].nunique() == 1:
        low, high = (number(value, metric) for value in winners["value"].agg(["min", "max"]))
        span = low if low == high else f"{low} to {high}"
        return f"{ranks.mean.index[0]} ran alone. Its {label} is {span}."
    if (pairs := ranks.of_subject) is None:
        return f"No winner is shown in {label}. {ranks.verdict}"
    subject = pairs["first"].iloc[0]
    firsts = sum(subject in first for first in winners["first"])
    standing = f"It is first, alone or tied, in {firsts} of {cases} cases."
    if ranks.winner:
        return (
            f"{subject} wins in {label}: it is better than every other algorithm "
            f"(p ≤ {pairs['p_adjusted'].max():.2g}, corrected). {standing}"
        )
    role = "The control" if ranks.control is not None else "The first in rank"
    return f"No winner is shown in {label}. {role} is {subject}. {_findings(pairs)} {standing}"


def _findings(pairs: pd.DataFrame) -> str:
    needed = pairs["tables_needed"].max()
    count = "over 1,000" if needed > 1000 or math.isnan(needed) else f"about {needed:.0f}"
    sentences = {
        BETTER: "It is better than {}.",
        WORSE: "It is worse than {}.",
        ALIKE: f"It and {{}} are alike, within {ROPE:.0%}.",
        OPEN: f"There are too few tables to tell it from {{}}: that would take {count}.",
    }
    named = pairs.groupby("verdict")["second"].agg("; ".join)
    return " ".join(text.format(named[each]) for each, text in sentences.items() if each in named)


def standing(ranks: statistics.Ranks) -> dict[str, str]:
    """Return a study's verdict in a few words, for the table that opens a report."""
    tied = [] if ranks.winner else list(ranks.contenders)
    is_untested = ranks.pairs is None or ranks.tables < FEWEST_TABLES
    return {
        "winner": ranks.winner or "",
        "tied": "; ".join(tied) if len(tied) <= 3 else f"{len(tied)} of {len(ranks.mean)}",
        "untested": "too few tables or algorithms to tell" if is_untested else "",
    }
