"""The leaderboard's tables: each algorithm's figure on each track."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.experiments.tracks import tracks
from benchmarks.migrations import with_marks
from benchmarks.reporting.columns import Column
from benchmarks.reporting.tables import DIFFERS, differs_from_control, explain_signs
from benchmarks.reporting.text_table import Cell, Table
from benchmarks.scoring.signs import FAILED, SIGNS

QUICK = "A first look, on a few small tables and with little time: not for publication."
_SIGNS = SIGNS | {FAILED: "Some runs failed or were skipped, and count as the worst."}
Shown = list[tuple[Column, pd.DataFrame]]  # each column with its figures by algorithm


def board_tables(runs: pd.DataFrame, planned: Mapping[str, Any] | None = None) -> list[Table]:
    """Return the leaderboard, and after it the further tables that its tracks ask for.

    A single track has all its columns in one table. The first table's CSV file has all numbers.
    `planned` has the cases that each study is to run.
    """
    found = list(_columns(runs))
    for _, _, study in found:
        study.attrs["planned"] = (planned or {}).get(study["experiment"].iloc[0], {})
    shown = [(column, column.figures(*own)) for column, *own in found]
    runs = pd.concat([own for _, own, _ in found]) if found else runs
    parts: dict[str, Shown] = {"": []}
    for column, figures in shown:
        name = column.table if runs["experiment"].nunique() > 1 else ""
        parts.setdefault(name, []).append((column, figures))
    return [
        _table(f"leaderboard-{name}".rstrip("-"), part, part if name else shown, runs)
        for name, part in parts.items()
        if part
    ]


def _columns(runs: pd.DataFrame) -> Iterator[tuple[Column, pd.DataFrame, pd.DataFrame]]:
    """Yield each column with its own runs and all of its track's.

    Of a quick and a full run of a track, the later counts.
    """
    runs = with_marks(runs)
    studies = list(runs["experiment"].unique())
    for track in tracks().values():
        name = track.study
        for ending in ("", "-work"):
            held = [each for each in studies if each in (name + ending, f"{name}-quick{ending}")]
            for keys in track.columns if held else []:
                column = Column(**keys)
                if ending:
                    words, comma, unit = column.heading.partition(",")
                    column = replace(column, heading=f"{words} at equal work{comma}{unit}")
                study = runs[runs["experiment"] == held[-1]]
                yield from ((*each, study) for each in column.expanded(study))


def _side_by_side(shown: Shown, field: str) -> pd.DataFrame:
    cells = {column.heading: figures[field] for column, figures in shown}
    return pd.concat(cells, axis="columns").fillna("") if cells else pd.DataFrame()


def _table(name: str, shown: Shown, in_csv: Shown, runs: pd.DataFrame) -> Table:
    texts, told, best = (_side_by_side(shown, field) for field in ("text", "differs", "is_best"))
    rows = [
        [Cell(str(algorithm))]
        + [
            Cell(text + DIFFERS * bool(told.at[algorithm, at]), bool(best.at[algorithm, at]))
            for at, text in line.items()
        ]
        for algorithm, line in texts.iterrows()
    ]
    meanings = dict.fromkeys(column.meaning for column, _ in shown if column.meaning)
    sentences = [*meanings, "Intervals are 95%, and the best is in bold."]
    sentences += [_budget(runs), *_settings(runs)]
    sentences += [QUICK] * any("-quick" in each for each in runs["experiment"].unique())
    caption = " ".join(filter(None, sentences))
    caption += explain_signs(rows, _SIGNS | differs_from_control(runs))
    numbers = {
        column.heading if field == "value" else f"{column.heading} ({field})": figures[field]
        for column, figures in in_csv
        for field in ("value", "low", "high", "marks")
    }
    data = pd.concat(numbers, axis="columns").rename_axis("algorithm").reset_index()
    return Table(name, caption, ["Algorithm", *texts.columns], rows, data)


def _budget(runs: pd.DataFrame) -> str:
    """Return a sentence on the budgets of the tracks that have only one."""
    limits = runs.reindex(columns=["budget_seconds", "budget_work"]).astype(float)
    fixed = limits[limits.groupby(runs["experiment"]).transform("nunique").max(axis=1) == 1]
    words = [f"{each:g} s" for each in fixed["budget_seconds"].dropna().unique()]
    words += [f"{each:,.0f} units of work" for each in fixed["budget_work"].dropna().unique()]
    return f"Unless stated, a run has {' or '.join(words)}." if words else ""


def _settings(runs: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each of the user's entries that has settings its label does not show."""
    own = runs[runs["own"].eq(True)] if "own" in runs else runs[:0].assign(parameters="")
    for algorithm, given in own.groupby("algorithm", sort=False)["parameters"].unique().items():
        if unshown := [each for each in given if isinstance(each, str) and each not in algorithm]:
            yield f"{algorithm} has {' or '.join(unshown)}."
