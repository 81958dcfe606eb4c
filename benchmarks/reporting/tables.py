"""The tables of a study: each metric by dataset and algorithm, and the tests."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from benchmarks.reporting.table import Cell, Table
from benchmarks.scoring.catalogue import metric_of, number
from benchmarks.scoring.pairs import OPEN, ROPE
from benchmarks.scoring.statistics import by_table, handicapped, marked, mean_ranks, summarise

_SIGNS = {"†": "Some seeds failed.", "‡": "Over its budget, or not comparable."}
_FAILURES = {"timeout": "-", "skipped": "-", "memory": "m"}
_MEAN, _RANK = " mean", " rank"  # apart from any dataset of such a name


def metric_table(
    runs: pd.DataFrame, metric: str, name: str, note: str, published: Mapping[tuple[str, str], Any]
) -> Table:
    """Cases by algorithms, with the longer of the two down the side."""
    summary = summarise(runs, metric, ["case", "algorithm"])
    if metric.startswith("qual_"):
        summary = summary[summary["case"].isin(summary.loc[summary["runs"] > 0, "case"])]
    label, more_is_better = metric_of(runs, metric).label, metric_of(runs, metric).higher_is_better
    flagged, unfair = (
        set(runs.loc[rows, ["case", "algorithm"]].itertuples(index=False, name=None))
        for rows in (marked(runs), handicapped(runs))
    )
    pairs = zip(summary["case"], summary["algorithm"], strict=True)
    is_fair = (summary["failed"] == 0) & pd.Series(
        [pair not in unfair for pair in pairs], summary.index
    )
    best = (
        summary["mean"]
        .where(is_fair)
        .groupby(summary["case"])
        .transform("max" if more_is_better else "min")
    )
    has_intervals = not published and summary["algorithm"].nunique() <= 8  # or it would not fit
    cells = {}
    for row, top, may_win in zip(summary.itertuples(), best, is_fair, strict=True):
        text = shown = number(row.mean, metric)
        if not row.runs:
            text = row.failure if row.failed else "-"
        elif row.ci95 > abs(row.mean) * 1e-9 and has_intervals:
            decimals = len(shown.partition(".")[2])
            text += f" ± {row.ci95:.1e}" if "e" in shown else f" ± {row.ci95:.{decimals}f}"
        text += "†" * bool(row.runs and row.failed)
        text += "‡" * bool(row.runs and (row.case, row.algorithm) in flagged)
        if (row.case, row.algorithm) in published:
            text += f" ({published[row.case, row.algorithm]})"
        cells[row.case, row.algorithm] = Cell(
            text, bool(row.runs and may_win) and shown == number(top, metric)
        )

    cases, algorithms = list(summary["case"].unique()), list(summary["algorithm"].unique())
    if len(cases) > 1:
        cells |= _overall(runs, summary, metric)
        cases += [_MEAN, _RANK]
    if len(algorithms) > len(cases) - 2 * (len(cases) > 1):
        header = ["algorithm", *map(str.strip, cases)]
        rows = [
            [Cell(each), *(cells.get((case, each), Cell("")) for case in cases)]
            for each in algorithms
        ]
    else:
        header = ["dataset", *algorithms]
        rows = [
            [Cell(case.strip()), *(cells.get((case, each), Cell("")) for each in algorithms)]
            for case in cases
        ]
    has_folds = "fold" in runs and runs["fold"].notna().any()
    caption = f"{label}: mean over the {'folds' if has_folds else 'seeds'}"
    if published:
        caption += ", and in brackets the published value, where - is a time-out"
        summary = summary.assign(published=[published.get(key) for key in cells][: len(summary)])
    elif has_intervals and summary["ci95"].notna().any():
        caption += " ± the 95% interval"
    caption += "; the best in bold."
    if len(cases) > 1:
        caption += " The rank is the mean over the datasets."
    caption += explain_signs(rows)
    caption = caption if metric.startswith("qual_") else caption[0].upper() + caption[1:]
    return Table(name, f"{caption} {note}".strip(), header, rows, summary)


def _overall(runs: pd.DataFrame, summary: pd.DataFrame, metric: str) -> dict[Any, Cell]:
    """Each algorithm's mean over the cases, if it has a value in each, and its mean rank."""
    means = summary.pivot(index="case", columns="algorithm", values="mean").mean(skipna=False)
    ranks, cells = mean_ranks(by_table(runs, metric)), {}
    has_failed = summary.groupby("algorithm")["failed"].any()
    best = (
        means.mask(has_failed)
        .reindex(ranks.index)
        .agg("max" if metric_of(runs, metric).higher_is_better else "min")
    )
    for algorithm, mean in means.items():
        text, rank = number(mean, metric), ranks.get(algorithm)
        own = runs[runs["algorithm"] == algorithm]
        signs = "†" * any(own["status"] != "ok") + "‡" * any(marked(own))
        is_best = text == number(best, metric) != "-" and rank is not None and "†" not in signs
        cells[_MEAN, algorithm] = Cell(text + signs * (text != "-"), is_best)
        cells[_RANK, algorithm] = Cell("-" if rank is None else f"{rank:.2f}", rank == ranks.min())
    return cells


def beside_published(
    runs: pd.DataFrame, metric: str, name: str, published: Mapping[tuple[str, str], Any]
) -> Table | None:
    """Return a table in the layout of the paper's, or None if no case has published values.

    Each dataset has a line of published values and one of measured ones. The columns are grouped
    by algorithm.
    """
    runs = runs[runs["case"].isin({case for case, _ in published})]
    if runs.empty or metric not in runs:
        return None
    summary = summarise(runs, metric, ["case", "algorithm"]).set_index(["case", "algorithm"])
    family = dict(zip(runs["algorithm"], runs["family"], strict=True))
    groups = [each if label.startswith(f"{each} ") else "" for label, each in family.items()]
    late = set(runs.loc[marked(runs), ["case", "algorithm"]].itertuples(index=False, name=None))

    def measured(cell: tuple[str, str]) -> str:
        if cell not in summary.index:
            return ""
        row = summary.loc[cell]
        if not row["runs"]:
            return _FAILURES.get(row["failure"], str(row["failure"])) if row["failed"] else "n/a"
        return number(row["mean"], metric) + "†" * bool(row["failed"]) + "‡" * (cell in late)

    def theirs(value: Any) -> str:
        return value if isinstance(value, str) else number(value, metric)

    rows = []
    for case, support in runs.groupby("case", sort=False)["min_support"].first().items():
        cells = [(str(case), label) for label in family]
        first = [str(case), f"{support:g}", "paper", *(theirs(published.get(c, "")) for c in cells)]
        rows += [list(map(Cell, first)), list(map(Cell, ["", "", "ours", *map(measured, cells)]))]
    caption = (
        f"{metric_of(runs, metric).label}: the published values, and below them our means over the "
        "seeds. A dash is a time-out, and m is out of memory."
    )
    header = [label.removeprefix(f"{group} ") for label, group in zip(family, groups, strict=True)]
    data = summary.assign(published=[published.get(each) for each in summary.index]).reset_index()
    return Table(
        name,
        caption + explain_signs(rows),
        ["dataset", "min. supp.", "", *header],
        rows,
        data,
        labels=3,
        groups=["", "", "", *groups],
        rules=range(2, len(rows), 2),
        may_turn=True,
    )


def explain_signs(rows: list[list[Cell]], signs: Mapping[str, str] = _SIGNS) -> str:
    """Return a sentence for each sign that ends a value of a table."""
    marks = {sign for row in rows for cell in row[1:] for sign in cell.text}
    return "".join(f" {sign} {meaning}" for sign, meaning in signs.items() if sign in marks)


def pairs_table(pairs: pd.DataFrame, name: str, has_control: bool, metric: str = "") -> Table:
    rows = [
        [
            *(Cell(row.first), Cell(row.second), Cell(row.verdict, row.verdict != OPEN)),
            *(Cell(f"{row.wins}:{row.losses}"), Cell(f"{row.p_adjusted:.2g}")),
            Cell(f"{row.effect:.3f}" + f" [{row.low:.3f}, {row.high:.3f}]" * pd.notna(row.low)),
            Cell("> 1,000" if row.tables_needed > 1000 else f"{row.tables_needed:.0f}".strip("na")),
        ]
        for row in pairs.itertuples()
    ]
    subject, correction = (
        ("The control against each", "by Holm") if has_control else ("Each pair", "by sign flips")
    )
    subject += f" in {metric}" * bool(metric)
    caption = (
        f"{subject}: Wilcoxon's test across the datasets, corrected {correction}. The effect is "
        f"the typical gap as a share of the best, with its 95% interval. "
        f"Alike is within {ROPE:.0%}. The last column is how many tables it would take to tell."
    )
    header = ["first", "second", "the first is", "won:lost", "p", "effect", "tables"]
    return Table(name, caption, header, rows, pairs, 3)
