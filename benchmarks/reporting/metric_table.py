"""The table of one metric's means, with the best in bold, the referee's marks and the tests."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from benchmarks.reporting.digits import Format, common_format
from benchmarks.reporting.latex import latex
from benchmarks.reporting.settings import (
    along,
    column_for,
    completed,
    differing,
    setting_name,
    setting_text,
)
from benchmarks.reporting.tables import DIFFERS, differs_from_control, explain_signs
from benchmarks.reporting.text_table import Cell, Table, markdown
from benchmarks.scoring.catalogue import METRICS, metric_of
from benchmarks.scoring.signs import FAILED, SIGNS, comparable, signs_of, unranked
from benchmarks.scoring.statistics import across_datasets, by_table, mean_ranks, told_from_control
from mcts4dm.errors import InputError, check_whole, unknown

_MOST_WITH_INTERVALS = 8  # algorithms, beyond which intervals would not fit
_OF_TABLES = {"case", "dataset", "group"}


class MetricTable:
    """The means of a metric, as `benchmarks.table` returns them.

    A *line* is the cells that are compared with each other: the algorithms at one dataset or
    setting, whether they stand in a row or in a column.

    Attributes:
        data: A DataFrame with a row for each cell: its keys, `mean`, `ci95` and counts of runs.
    """

    def __init__(self, runs: pd.DataFrame, metric: str, rows: str, columns: str) -> None:
        runs = completed(runs)
        self._metric, self._is_turned = metric_of(runs, metric), rows == "algorithm"
        keys = [column_for(runs, each) for each in (rows, columns)]
        if keys[0] == keys[1]:
            raise InputError(f"The rows and the columns cannot both be {rows!r}.")
        for key in (key for key in keys if key not in (*_OF_TABLES, "algorithm")):
            runs = along(runs, key)
        first, self._across = keys[::-1] if self._is_turned else keys
        others = ["algorithm"] * ("algorithm" not in keys and runs["algorithm"].nunique() > 1)
        self._down = [first, *others, *differing(runs, keys)]
        self._runs = runs.astype(dict.fromkeys(self._down[1:], object))
        self._runs = self._runs.fillna(dict.fromkeys(self._down[1:], "none"))
        self.data = across_datasets(self._runs, metric, [*self._down, self._across])

    def to_frame(self) -> pd.DataFrame:
        """Return the means as a DataFrame with the table's rows and columns."""
        lines = self.data.set_index(self._down).index.unique()
        wide = self.data.pivot(index=self._down, columns=self._across, values="mean")
        wide = wide.reindex(index=lines, columns=self.data[self._across].unique())
        return wide.T if self._is_turned else wide

    def to_markdown(self, caption: str | None = None, digits: int | None = None) -> str:
        """Return the table as Markdown.

        Args:
            caption: Text in the place of ours. An explanation of any marks follows it.
            digits: The decimals of each number. By default they follow the intervals.
        """
        return markdown(self.as_text("", caption, digits))

    def to_latex(
        self, caption: str | None = None, label: str | None = None, digits: int | None = None
    ) -> str:
        """Return the table as a LaTeX float, which needs booktabs and graphicx.

        Args:
            caption: Text in the place of ours. An explanation of any marks follows it.
            label: What `\\ref` calls it. The default is "tab:" and the metric's column.
            digits: The decimals of each number. By default they follow the intervals.
        """
        return latex(self.as_text(self._metric.name, caption, digits), label)

    def __repr__(self) -> str:
        return self.to_markdown()

    def as_text(
        self,
        name: str,
        caption: str | None = None,
        digits: int | None = None,
        note: str = "",
        published: Mapping[tuple[str, str], Any] | None = None,
    ) -> Table:
        """Return the cells as text. `published` values, by case and label, go in brackets."""
        digits = self._runs.attrs.get("digits") if digits is None else digits
        check_whole("digits", digits or 0, 0, 17)
        data, keys, published = self.data, [*self._down, self._across], published or {}
        members = list(data[self._across].unique())
        is_wide = len(members) > _MOST_WITH_INTERVALS and not self._is_turned
        is_exact = not (data["ci95"] > data["mean"].abs() * 1e-9).any()
        data = data.assign(ci95=float("nan")) if published or is_wide or is_exact else data
        runs_of, lines = dict(list(self._runs.groupby(self._down))), {}
        for line, part in data.groupby(self._down, sort=False):
            write = common_format(part["mean"], self._metric.name, part["ci95"], digits)
            lines[line] = cells = self._line(part, runs_of[line], write)
            for member in (each for each in cells if (*line, each) in published):
                text = f"{cells[member].text} ({published[(*line, member)]})"
                cells[member] = cells[member]._replace(text=text)
        labels = [list(map(setting_text, line)) for line in lines]
        grid = [[cells.get(each, Cell("")) for each in members] for cells in lines.values()]
        if has_overall := self._across == "algorithm" and self._is_by_table and len(lines) > 1:
            grid += self._overall(members, digits)
            labels += [[word] + [""] * (len(self._down) - 1) for word in ("mean", "rank")]
        header = [setting_name(self._runs, key) for key in keys]
        across = list(map(setting_text, members))
        if self._is_turned:
            down, across = across, [", ".join(filter(None, each)) for each in labels]
            labels, grid = [[each] for each in down], list(map(list, zip(*grid, strict=True)))
            header = [header[-1], ", ".join(header[:-1])]
        rows = [[*map(Cell, label), *line] for label, line in zip(labels, grid, strict=True)]
        if published:
            data = data.assign(
                published=list(map(published.get, data[keys].itertuples(False, None)))
            )
        if caption is None:
            has_intervals = data["ci95"].notna().any()
            caption = f"{self._caption(has_intervals, has_overall, bool(published))} {note}".strip()
        legend = explain_signs(rows, SIGNS | differs_from_control(self._runs), len(header) - 1)
        is_grouped = header[-1] not in ("algorithm", "dataset") and not self._is_by_table
        return Table(
            name,
            caption + legend,
            [*header[:-1], *across],
            rows,
            self.data.assign(**data[["published"]]) if published else self.data,
            labels=len(header) - 1,
            groups=[""] * (len(header) - 1) + [header[-1]] * len(across) if is_grouped else (),
            rules=[len(rows) - 2] * (has_overall and not self._is_turned),
            raw=self._runs.attrs.get("latex", {}),
        )

    @property
    def _is_by_table(self) -> bool:
        return self._down[0] in _OF_TABLES

    def _best(self, means: pd.Series) -> float:
        return float(means.max() if self._metric.higher_is_better else means.min())

    def _line(self, part: pd.DataFrame, runs: pd.DataFrame, write: Format) -> dict[Any, Cell]:
        """Return a line's cells. One that failed in part, or is not ranked, is never in bold."""
        part, out = part.set_index(self._across), unranked(self._runs)
        by_member = runs.groupby(self._across)
        is_fair = comparable(runs).groupby(runs[self._across]).all() & (part["failed"] == 0)
        best, told = write(self._best(part["mean"].where(is_fair))), set()
        if self._across == "algorithm" and "datasets" in part:
            told = told_from_control(runs, by_table(runs, self._metric.name))
        cells = {}
        for member, row in part.iterrows():
            own = by_member.get_group(member)
            if pd.isna(row["mean"]):
                cells[member] = Cell(row["failure"] + FAILED * bool(row["runs"] and row["failed"]))
                continue
            text = write(row["mean"]) + f" ± {write(row['ci95'])}" * pd.notna(row["ci95"])
            text += FAILED * bool(row["failed"]) + signs_of(own) + DIFFERS * (member in told)
            may_win = is_fair[member] and not out.intersection(own["algorithm"])
            cells[member] = Cell(text, bool(may_win) and write(row["mean"]) == best)
        return cells

    def _overall(self, algorithms: list[str], digits: int | None) -> list[list[Cell]]:
        """Return each algorithm's mean over the lines, if it has a value in each, and mean rank."""
        runs, metric = self._runs, self._metric.name
        wide = self.data.pivot(index=self._down, columns="algorithm", values="mean")
        means, blocks = wide.mean(skipna=False), by_table(runs, metric)
        if set(runs.attrs.get("planned", ())) - set(runs["case"]):
            means[:] = float("nan")
        ranks, told = mean_ranks(blocks), told_from_control(runs, blocks)
        has_failed = self.data.groupby("algorithm")["failed"].any()
        write = common_format(means, metric, self.data["ci95"], digits)
        best, cells = write(self._best(means.mask(has_failed).reindex(ranks.index))), []
        for algorithm in algorithms:
            text, rank = write(means[algorithm]), ranks.get(algorithm)
            signs = FAILED * bool(has_failed[algorithm])
            signs += signs_of(runs[runs["algorithm"] == algorithm])
            is_best = text == best != "-" and rank is not None and FAILED not in signs
            place = "-" if rank is None else f"{rank:.2f}" + DIFFERS * (algorithm in told)
            cells.append(
                (Cell(text + signs * (text != "-"), is_best), Cell(place, rank == ranks.min()))
            )
        return list(map(list, zip(*cells, strict=True)))

    def _caption(self, has_intervals: bool, has_overall: bool, has_published: bool) -> str:
        runs, label = self._runs, self._metric.label
        if label == self._metric.name and label not in METRICS:
            label = f"The metric {label}"
        elif label == getattr(METRICS.get(self._metric.name), "label", "") and label[:5] != "qual(":
            label = label[0].upper() + label[1:]
        elif label[:1].islower():
            label = f"The {label}"
        over = "folds" if "fold" in runs and runs["fold"].notna().any() else "seeds"
        if "datasets" in self.data:
            over = f"{self.data['datasets'].max()} datasets"
        caption = f"{label}: the mean over the {over}" + " ± its 95% interval" * bool(has_intervals)
        caption += ", and in brackets the published value, where - is a time-out" * has_published
        if self._metric.name not in METRICS and not self._metric.higher_is_better:
            caption += ". Lower is better"
        caption += ". The best is in bold."
        if has_overall:
            pooled = " and ".join(setting_name(runs, each) for each in differing(runs, []))
            caption += " The last mean and the rank are over the datasets"
            caption += f", with all values of {pooled} pooled." if pooled else "."
            ranked = len(by_table(runs, self._metric.name))
            if 0 < ranked < len({*runs["group"], *runs.attrs.get("planned", {}).values()}):
                caption += f" Only {ranked} of them can be ranked."
        if "is_level" in runs and runs["is_level"].any():
            level = "; ".join(runs.loc[runs["is_level"], "algorithm"].unique())
            caption += f" The setting does not apply to {level}."
        return caption


def table(
    runs: pd.DataFrame,
    metric: str,
    rows: str = "dataset",
    columns: str = "algorithm",
    *,
    names: Mapping[str, str] | None = None,
    latex: Mapping[str, str] | None = None,
) -> MetricTable:
    """Make the table of a metric's means, with the report's bold, marks and tests.

    Seeds and folds are averaged first, and then the datasets unless they are the rows or columns.
    Any other setting in which the runs differ gets a column of labels, and is never pooled.

    Args:
        runs: The run table, from `read_runs` or from runs.csv.
        metric: Any numeric column.
        rows: "dataset", "algorithm", a key of the task, the budget, the generator or an algorithm,
            or any other column.
        columns: Likewise.
        names: What to call some columns in captions and headings. The report's are the default.
        latex: Raw LaTeX for some labels. All other text is escaped.

    Returns:
        An object with `to_frame()`, `to_markdown()` and `to_latex(caption=, label=, digits=)`.

    Raises:
        InputError: If a column is unknown, or the metric holds no numbers.

    Example:
        >>> import pandas as pd
        >>> runs = pd.DataFrame({"dataset": "t", "algorithm": [*"aab"], "score": [1, 2, 4]})
        >>> table(runs, "score").to_frame().to_dict("list")
        {'a': [1.5], 'b': [4.0]}
    """
    runs = runs.copy(deep=False)
    for key, given in (("names", names), ("latex", latex)):
        runs.attrs = runs.attrs | {key: runs.attrs.get(key, {}) | dict(given or {})}
    for name in (name for name in names or () if name not in runs):
        column_for(runs, name)
    made = MetricTable(runs, metric, rows, columns)
    for label in latex or ():
        text = made.as_text("")
        shown = [*text.header, *(cell.text for row in text.rows for cell in row[: text.labels])]
        if label not in shown and label not in text.caption:
            raise unknown("label", label, shown)
    return made
