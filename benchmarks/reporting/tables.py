"""Tables of results, as LaTeX, Markdown and CSV."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.outputs import Outputs
from benchmarks.scoring.catalogue import metric_of, number
from benchmarks.scoring.pairs import OPEN, ROPE
from benchmarks.scoring.statistics import by_table, handicapped, marked, mean_ranks, summarise
from mcts4dm.output.text import printable, to_csv

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},  # after a line break, [ and * would be its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "Θ": r"$\Theta$",
    "χ": r"$\chi$",
    "≤": r"$\leq$",
    "±": r"$\pm$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
}
_PAGE_CHARACTERS, _PAGE_ROWS = 78, 44
_MEAN, _RANK = " mean", " rank"  # apart from any dataset of such a name


class Cell(NamedTuple):
    text: str
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    data: pd.DataFrame
    labels: int = 1  # the columns of text, at the left

    def write(self, outputs: Outputs) -> None:
        outputs.write(f"tables/{self.name}.csv", to_csv(self.data.round(8)))
        outputs.write(f"tables/{self.name}.md", self._markdown())
        outputs.write(f"tables/{self.name}.tex", self._latex())

    def _markdown(self) -> str:
        def write(cell: Cell) -> str:
            text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", _one_line(cell.text))
            text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            return f"**{text}**" if cell.is_best else text

        rule = ["---"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        lines = [
            [write(Cell(name)) for name in self.header],
            rule,
            *(list(map(write, row)) for row in self.rows),
        ]
        return (
            write(Cell(self.caption))
            + "\n\n"
            + "".join(f"| {' | '.join(line)} |\n" for line in lines)
        )

    def _latex(self) -> str:
        """One float, or as many as it takes to fit a page."""
        rows = [[Cell(name) for name in self.header], *self.rows]
        widths = [
            max(len(row[column].text) for row in rows) + 3 for column in range(len(self.header))
        ]
        labels, blocks = list(range(self.labels)), [[self.labels]]
        for column in range(self.labels + 1, len(widths)):
            if sum(widths[each] for each in [*labels, *blocks[-1], column]) > _PAGE_CHARACTERS:
                blocks.append([])
            blocks[-1].append(column)
        floats: list[str] = []
        for block in blocks:
            lines = [
                " & ".join(_latex_cell(row[column]) for column in labels + block) + r" \\"
                for row in rows
            ]
            for start in range(1, len(lines), _PAGE_ROWS):
                caption = "Continued." if floats else _latex_cell(Cell(self.caption))
                parts = [
                    r"\begin{table}[htbp]\centering\footnotesize",
                    rf"\caption{{{caption}}}" + rf"\label{{tab:{self.name}}}" * (not floats),
                    rf"\begin{{tabular}}{{{'l' * self.labels}{'r' * len(block)}}}",
                    *(
                        r"\toprule",
                        lines[0],
                        r"\midrule",
                        *lines[start : start + _PAGE_ROWS],
                        r"\bottomrule",
                    ),
                    "\\end{tabular}\n\\end{table}\n",
                ]
                floats.append("\n".join(parts))
        body = "".join(floats)
        engine = (
            ""
            if max(body, default=" ") <= "ÿ"
            else ", and XeLaTeX or LuaLaTeX with a font for its letters"
        )
        return f"% Needs \\usepackage{{booktabs}}{engine}.\n{body}"


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _latex_cell(cell: Cell) -> str:
    text = re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in _one_line(cell.text)))
    return rf"\textbf{{{text}}}" if cell.is_best else text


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
    for sign, meaning in (
        ("†", "Some seeds failed."),
        ("‡", "Over its budget, or not comparable."),
    ):
        if any(sign in cell.text for cell in cells.values()):
            caption += f" {sign} {meaning}"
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
