"""The tables of a study's tests and of published values, and the signs that all tables use."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from benchmarks.reporting.digits import common_format
from benchmarks.reporting.settings import setting_text
from benchmarks.reporting.text_table import Cell, Table
from benchmarks.scoring.catalogue import metric_of
from benchmarks.scoring.pairs import OPEN, ROPE
from benchmarks.scoring.signs import FAILED, SIGNS, signs_by
from benchmarks.scoring.statistics import (
    NO_VALUE,
    Ranks,
    summarise,
)

DIFFERS = "∗"
_FAILURES = {"timeout": "-", "skipped": "-", "memory": "m", NO_VALUE: "n/a"}


def differs_from_control(runs: pd.DataFrame) -> dict[str, str]:
    """Return the sign for a significant difference from the control, with its meaning."""
    named = runs["control"].dropna().unique() if "control" in runs else []
    control = named[0] if len(named) == 1 else "the control"
    return {DIFFERS: f"Differs from {control} (Wilcoxon's test with Holm's correction, p < 0.05)."}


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

    write = common_format(summary["mean"], metric, digits=runs.attrs.get("digits"))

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
        caption + explain_signs(rows, labels=3),
        ["dataset", "min. supp.", "", *header],
        rows,
        data,
        labels=3,
        groups=["", "", "", *groups],
        rules=range(2, len(rows), 2),
        may_turn=True,
    )


def explain_signs(rows: list[list[Cell]], signs: Mapping[str, str] = SIGNS, labels: int = 1) -> str:
    """Return a sentence for each sign that ends a value of a table."""
    marks = {sign for row in rows for cell in row[labels:] for sign in cell.text}
    return "".join(f" {sign} {meaning}" for sign, meaning in signs.items() if sign in marks)


def pairs_table(name: str, label: str, tests: Mapping[Any, Ranks], by: Sequence[str] = ()) -> Table:
    """Return the tests of a metric: of the control against each other entry, or of all pairs.

    `tests` has them for each tuple of values of the settings that `by` names.
    """
    has_control = all(each.control is not None for each in tests.values())
    rows, parts = [], []
    for values, found in tests.items():
        if (pairs := found.control if has_control else found.pairs) is None:
            continue
        parts.append(pairs.assign(**dict(zip(by, values, strict=True)))[[*by, *pairs]])
        rows += [
            [
                *(Cell(setting_text(each)) for each in (*values, row.first, row.second)),
                Cell("undecided") if row.verdict == OPEN else Cell(row.verdict, is_best=True),
                *(Cell(f"{row.wins}:{row.losses}"), Cell(_p_value(row.p_adjusted))),
                Cell(
                    f"{row.effect:z.3f}" + f" [{row.low:z.3f}, {row.high:z.3f}]" * pd.notna(row.low)
                ),
            ]
            for row in pairs.itertuples()
        ]
    subject, correction = (
        ("The control against each", "by Holm") if has_control else ("Each pair", "by sign flips")
    )
    caption = (
        f"{subject} in {label}: Wilcoxon's test across the datasets, corrected {correction}"
        f"{' within each setting' * bool(by)}. The effect is the typical gap as a share of the "
        f"best, with its 95% interval. Alike is within {ROPE:.0%}."
    )
    header = [*by, "first", "second", "the first is", "won:lost", "p", "effect"]
    return Table(name, caption, header, rows, pd.concat(parts), len(by) + 3)


def ranks_table(name: str, label: str, tests: Mapping[Any, Ranks], by: Sequence[str]) -> Table:
    """Return the mean ranks in a metric, best first. `tests` and `by` are as for `pairs_table`."""
    ranks = pd.DataFrame([each.mean for each in tests.values()]).reset_index(drop=True)
    ranks = ranks[ranks.mean().sort_values(kind="stable").index]
    rows = [
        [Cell(setting_text(each)) for each in values]
        + [Cell("-" if pd.isna(each) else f"{each:.2f}", each == line.min()) for each in line]
        for values, (_, line) in zip(tests, ranks.iterrows(), strict=True)
    ]
    data = pd.concat([pd.DataFrame(list(tests), columns=by), ranks], axis="columns")
    caption = f"The mean rank in {label} over the datasets. The best is 1, and is in bold."
    return Table(name, caption, [*by, *ranks], rows, data, len(by))


def _p_value(p: float) -> str:
    return f"{p:.4f}" if p >= 0.0001 else "< 0.0001"
