"""The sentences that a study opens on. They claim only what a test supports."""

from typing import Any

import pandas as pd

from benchmarks.reporting.settings import pooled_settings
from benchmarks.scoring import statistics
from benchmarks.scoring.catalogue import number
from benchmarks.scoring.pairs import ALIKE, BETTER, FEWEST_TABLES, OPEN, ROPE, WORSE
from benchmarks.storing.run_table import RunTable

_MOST_NAMED = 5  # rivals for each verdict. The table of the tests has them all


def headline(winners: pd.DataFrame, ranks: statistics.Ranks, table: RunTable, metric: str) -> str:
    """Return a study's verdict, and name the algorithms that went over their budget."""
    late = table.runs.groupby("algorithm", sort=False)["overrun"].max().dropna()
    cautions = (
        f" ‡ {name} overran its budget, taking up to {times:.1f} times as much"
        + ("." if name in ranks.mean else ", and is not ranked.")
        for name, times in late.items()
    )
    verdict, pooled = _verdict(winners, ranks, table, metric), pooled_settings(table)
    if pooled and len(ranks.mean) > 1:
        verdict += f" The ranks pool all values of {pooled}."
    return verdict + "".join(cautions)


def _verdict(winners: pd.DataFrame, ranks: statistics.Ranks, table: RunTable, metric: str) -> str:
    label, cases = table.metric(metric).short_label, len(winners)
    if not cases or ranks.mean.empty:
        return "No dataset has been finished by every algorithm yet."
    if table.runs["algorithm"].nunique() == 1:
        low, high = (number(value, metric) for value in winners["value"].agg(["min", "max"]))
        span = low if low == high else f"{low} to {high}"
        return f"{ranks.mean.index[0]} ran alone. Its {label} is {span}."
    if (pairs := ranks.of_subject) is None:
        return f"{_place(ranks.mean.index[0], ranks, winners, label)} {ranks.verdict}"
    subject = pairs["first"].iloc[0]
    if ranks.tables < FEWEST_TABLES:
        return f"{_place(subject, ranks, winners, label)} No winner is shown. {ranks.verdict}"
    place = _place(subject, ranks, winners, label)
    if ranks.winner:
        most = pairs["p_adjusted"].max()
        return f"{place} It wins: it is better than every other (p ≤ {most:.2g}, corrected)."
    return f"{place} No winner is shown. {_findings(subject, pairs)}"


def _place(subject: str, ranks: statistics.Ranks, winners: pd.DataFrame, label: str) -> str:
    """Return a sentence on where an algorithm stands, by its mean rank."""
    mean = ranks.mean.round(9)
    ahead = list(mean.index[mean < mean[subject]])
    place = len(ahead) + 1
    ending = {1: "st", 2: "nd", 3: "rd"}.get(place % 10 * (place % 100 // 10 != 1), "th")
    shared = "joint " * bool((mean == mean[subject]).sum() > 1)
    behind = f", behind {_some(ahead)}" if ahead else ""
    firsts = sum(subject in first for first in winners["first"])
    return (
        f"{subject} ranks {shared}{place}{ending} of {len(mean)} in {label}{behind}, "
        f"and is best, alone or tied, in {firsts} of {len(winners)} cases."
    )


def _some(names: list[str]) -> str:
    return "; ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def _findings(subject: str, pairs: pd.DataFrame) -> str:
    """Return each verdict of the tests. Every figure stands beside the rival that it is for."""

    def rival(pair: Any) -> str:
        figures = f"won {pair.wins}, lost {pair.losses}"
        figures += f", p = {pair.p_adjusted:.2g}" * (pair.verdict != ALIKE)
        return f"{pair.second} ({figures})"

    sentences = {
        WORSE: "is worse than",
        BETTER: "is better than",
        ALIKE: f"is within {ROPE:.0%} of",
        OPEN: "is not shown to differ from",
    }
    said: list[str] = []
    for verdict, words in sentences.items():
        if rivals := [rival(each) for each in pairs.itertuples() if each.verdict == verdict]:
            more = f" and {len(rivals) - _MOST_NAMED} more" * (len(rivals) > _MOST_NAMED)
            who = "It" if said else subject
            said.append(f"{who} {words} {'; '.join(rivals[:_MOST_NAMED])}{more}.")
    return " ".join(said)


def standing(ranks: statistics.Ranks) -> dict[str, str]:
    """Return a study's verdict in a few words, for the table that opens a report."""
    tied = [] if ranks.winner else list(ranks.contenders)
    is_untested = ranks.pairs is None or ranks.tables < FEWEST_TABLES
    return {
        "winner": ranks.winner or "",
        "tied": "; ".join(tied) if len(tied) <= 3 else f"{len(tied)} of {len(ranks.mean)}",
        "untested": "too few tables or algorithms to tell" if is_untested else "",
    }
