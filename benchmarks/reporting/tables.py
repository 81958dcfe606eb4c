"""The tables of a study: each metric by dataset and algorithm, and the tests."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from benchmarks.reporting.text_table import Cell, Table
from benchmarks.scoring.catalogue import METRICS, Metric, metric_of
from benchmarks.scoring.pairs import OPEN, ROPE
from benchmarks.scoring.signs import FAILED, SIGNS, comparable, signs_by, unranked
from benchmarks.scoring.statistics import (
    NO_VALUE,
    by_table,
    mean_ranks,
    summarise,
    told_from_control,
)

DIFFERS = "∗"
Format = Callable[[float], str]
_MOST_DIGITS = 8
_FAILURES = {"timeout": "-", "skipped": "-", "memory": "m", NO_VALUE: "n/a"}
_MEAN, _RANK = " mean", " rank"  # apart from any dataset of such a name


def metric_table(
    runs: pd.DataFrame, metric: str, name: str, note: str, published: Mapping[tuple[str, str], Any]
) -> Table:
    """Return a metric by case and algorithm, with the longer of the two down the side."""
    summary = summarise(runs, metric, ["case", "algorithm"])
    if metric.startswith("qual_"):
        summary = summary[summary["case"].isin(summary.loc[summary["runs"] > 0, "case"])]
    cases, algorithms = list(summary["case"].unique()), list(summary["algorithm"].unique())
    is_turned = len(algorithms) > len(cases)
    overall = common_format(summary["mean"], metric)
    formats = {
        case: common_format(part["mean"], metric) if is_turned else overall
        for case, part in summary.groupby("case")
    }
    has_intervals = not published and len(algorithms) <= 8  # or it would not fit
    cells = _cells(runs, summary, metric, formats, has_intervals)
    for key in cells.keys() & published.keys():
        cells[key] = cells[key]._replace(text=f"{cells[key].text} ({published[key]})")
    if has_overall := len(cases) > 1:
        cells |= _overall(runs, summary, metric, overall)
        cases += [_MEAN, _RANK]
    grid = [[cells.get((case, each), Cell("")) for each in algorithms] for case in cases]
    across, down = algorithms, list(map(str.strip, cases))
    if is_turned:
        across, down, grid = down, across, [list(column) for column in zip(*grid, strict=True)]
    rows = [[Cell(label), *line] for label, line in zip(down, grid, strict=True)]

    has_folds = "fold" in runs and runs["fold"].notna().any()
    label = metric_of(runs, metric).label
    caption = label if label.startswith("qual(") else label[0].upper() + label[1:]
    caption += f": mean over the {'folds' if has_folds else 'seeds'}"
    if published:
        caption += ", and in brackets the published value, where - is a time-out"
        keys = zip(summary["case"], summary["algorithm"], strict=True)
        summary = summary.assign(published=[published.get(key) for key in keys])
    elif any("±" in cell.text for cell in cells.values()):
        caption += " ± the 95% interval"
    caption += "; the best in bold." + " The rank is the mean over the datasets." * has_overall
    caption += explain_signs(rows, SIGNS | differs_from_control(runs))
    header = ["algorithm" if is_turned else "dataset", *across]
    rules = [len(rows) - 2] * (has_overall and not is_turned)
    return Table(name, f"{caption} {note}".strip(), header, rows, summary, rules=rules)


def common_format(values: pd.Series, metric: str) -> Format:
    """Return a function that writes all these values with the same decimals.

    The largest gets the metric's usual digits, and the smallest at least two. Values that lie too
    far apart for that get an exponent.
    """
    form = METRICS[metric].form if metric in METRICS else Metric.form
    sizes = values.abs()[values.abs() > 0]
    if not form.endswith("f") and len(sizes):
        digits = 3 if form == "d" else int(form[-2])
        low, high = (math.floor(math.log10(each)) for each in (sizes.min(), sizes.max()))
        decimals = max(digits - 1 - high, 1 - low, 0)
        is_plain = max(high, 0) + decimals < _MOST_DIGITS
        form = f",.{decimals}f" if is_plain else ".2e"
    elif not form.endswith("f"):
        form = ".0f"
    return lambda value: "-" if pd.isna(value) else re.sub(r"e\+?(-?)0?", r"e\1", f"{value:{form}}")


def differs_from_control(runs: pd.DataFrame) -> dict[str, str]:
    """Return the sign for a significant difference from the control, with its meaning."""
    named = runs["control"].dropna().unique() if "control" in runs else []
    control = named[0] if len(named) == 1 else "the control"
    return {DIFFERS: f"Differs from {control} (Wilcoxon's test with Holm's correction, p < 0.05)."}


def _cells(
    runs: pd.DataFrame,
    summary: pd.DataFrame,
    metric: str,
    formats: Mapping[Any, Format],
    has_intervals: bool,
) -> dict[Any, Cell]:
    signs, out = signs_by(runs, ["case", "algorithm"]), unranked(runs)
    unfair = set(runs.loc[~comparable(runs), ["case", "algorithm"]].itertuples(False, None))
    keys = list(zip(summary["case"], summary["algorithm"], strict=True))
    is_fair = (summary["failed"] == 0) & pd.Series([k not in unfair for k in keys], summary.index)
    pick = "max" if metric_of(runs, metric).higher_is_better else "min"
    best = summary["mean"].where(is_fair).groupby(summary["case"]).transform(pick)
    has_intervals &= (summary["ci95"] > summary["mean"].abs() * 1e-9).any()
    cells = {}
    for key, row, top, may_win in zip(keys, summary.itertuples(), best, is_fair, strict=True):
        write = formats[row.case]
        if not row.runs:
            cells[key] = Cell(row.failure)
            continue
        text = write(row.mean) + f" ± {write(row.ci95)}" * bool(has_intervals and row.runs > 1)
        text += FAILED * bool(row.failed) + signs.get(key, "")
        cells[key] = Cell(text, may_win and key[1] not in out and write(row.mean) == write(top))
    return cells


def _overall(
    runs: pd.DataFrame, summary: pd.DataFrame, metric: str, write: Format
) -> dict[Any, Cell]:
    """Return each algorithm's mean over the cases, if it has a value in each, and its mean rank."""
    means = summary.pivot(index="case", columns="algorithm", values="mean").mean(skipna=False)
    blocks, cells = by_table(runs, metric), {}
    ranks, told = mean_ranks(blocks), told_from_control(runs, blocks)
    has_failed = summary.groupby("algorithm")["failed"].any()
    pick = "max" if metric_of(runs, metric).higher_is_better else "min"
    best = means.mask(has_failed).reindex(ranks.index).agg(pick)
    marks = signs_by(runs, ["algorithm"])
    for algorithm, mean in means.items():
        text, rank = write(mean), ranks.get(algorithm)
        signs = FAILED * bool(has_failed[algorithm]) + marks.get((algorithm,), "")
        is_best = text == write(best) != "-" and rank is not None and FAILED not in signs
        cells[_MEAN, algorithm] = Cell(text + signs * (text != "-"), is_best)
        place = "-" if rank is None else f"{rank:.2f}" + DIFFERS * (algorithm in told)
        cells[_RANK, algorithm] = Cell(place, rank == ranks.min())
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
    signs = signs_by(runs, ["case", "algorithm"])

    write = common_format(summary["mean"], metric)

    def measured(cell: tuple[str, str]) -> str:
        if cell not in summary.index:
            return ""
        row = summary.loc[cell]
        if not row["runs"]:
            return _FAILURES.get(row["failure"], str(row["failure"]))
        return write(row["mean"]) + FAILED * bool(row["failed"]) + signs.get(cell, "")

    def theirs(value: Any) -> str:
        return value if isinstance(value, str) else write(value)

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


def explain_signs(rows: list[list[Cell]], signs: Mapping[str, str] = SIGNS) -> str:
    """Return a sentence for each sign that ends a value of a table."""
    marks = {sign for row in rows for cell in row[1:] for sign in cell.text}
    return "".join(f" {sign} {meaning}" for sign, meaning in signs.items() if sign in marks)


def pairs_table(pairs: pd.DataFrame, name: str, has_control: bool, metric: str = "") -> Table:
    rows = [
        [
            *(Cell(row.first), Cell(row.second), Cell(row.verdict, row.verdict != OPEN)),
            *(Cell(f"{row.wins}:{row.losses}"), Cell(_p_value(row.p_adjusted))),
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


def _p_value(p: float) -> str:
    return f"{p:.4f}" if p >= 0.0001 else "< 0.0001"
