"""Dividing the run table among the panels of a figure."""

import pandas as pd

from benchmarks.experiments.outline import SWEPT
from benchmarks.labels import spell, with_details
from benchmarks.reporting.settings import (
    along,
    column_for,
    completed,
    differing,
    key_of,
    setting_text,
)


def split_panels(runs: pd.DataFrame, x: str | None = None) -> dict[str, pd.DataFrame]:
    """Return the runs by title: a panel for each case, or for those that differ only in `x`."""
    if x is None:
        return {str(case): part for case, part in runs.groupby("case", sort=False)}
    return {
        title: panel
        for group, part in completed(runs).groupby("group", sort=False)
        if part[x].notna().any()
        for title, panel in other_settings(part[part[x].notna()], x, str(group)).items()
    }


def other_settings(runs: pd.DataFrame, x: str, name: str = "") -> dict[str, pd.DataFrame]:
    """Return the runs by title, with a panel for each value of the settings other than `x`."""
    keys = differing(runs, [x])
    parts = runs.groupby(keys, sort=False, dropna=False) if keys else [((), runs)]
    panels = {}
    for values, part in parts:
        texts = ("none" if pd.isna(each) else setting_text(each) for each in values)
        details = dict(zip(map(key_of, keys), texts, strict=True))
        panels[with_details(name, details) if name else spell(details)] = part
    return panels


def lined_up(runs: pd.DataFrame, key: str) -> tuple[pd.DataFrame, str]:
    """Return the runs along a setting, and its column. Tables that lack it are left out."""
    column = column_for(runs := completed(runs), key)
    if column in SWEPT and not column.startswith("budget_"):
        return runs[runs[column].notna()], column
    return along(runs, column), column


def by_setting(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One panel for each setting of the task, in which a case is named by its dataset alone."""
    pairs = zip(runs["case"], runs["dataset"], strict=True)
    settings = [case.removeprefix(dataset).strip(" ()") for case, dataset in pairs]
    panels = dict(list(runs.assign(case=runs["dataset"]).groupby(pd.Index(settings), sort=False)))
    is_even = len({tuple(part["case"].unique()) for part in panels.values()}) == 1
    return panels if is_even else {"": runs}
