"""Dividing the run table among the panels of a figure."""

import re

import pandas as pd

from benchmarks.experiments.grids import with_details
from benchmarks.experiments.outline import SWEPT


def split_panels(runs: pd.DataFrame, x: str | None = None) -> dict[str, pd.DataFrame]:
    """The runs by panel title: one panel a case, or one for the cases that differ only in `x`."""
    if x is None:
        return {str(case): part for case, part in runs.groupby("case", sort=False)}
    panels: dict[str, pd.DataFrame] = {}
    runs = (
        runs.assign(pick=runs["pick"].astype("string").fillna("none").astype(object))
        if "pick" in runs
        else runs
    )
    for group, part in runs[runs[x].notna()].groupby("group", sort=False) if x in runs else []:
        cases = part.drop_duplicates("case")
        named = [
            key
            for key in ("measure", "pick", *SWEPT)
            if key != x and key in cases and cases[key].nunique() > 1
        ]
        # A budget that belongs to one algorithm is part of its label, not of the case.
        named = [
            key for key in named if (part.groupby("case")[key].nunique(dropna=False) == 1).all()
        ]
        for values, panel in (
            part.groupby(named, sort=False, dropna=False) if named else [((), part)]
        ):
            details = {
                key: f"{v:g}" if isinstance(v, float) else v
                for key, v in zip(named, values, strict=True)
            }
            panels[with_details(str(group), details)] = panel
    return panels


def by_parameter(runs: pd.DataFrame, x: str | None) -> pd.DataFrame:
    """Return the runs in which a grid varies the parameter `x`, under labels that leave it out."""
    if x in SWEPT or x in runs or f"parameter_{x}" not in runs:
        return runs
    values = pd.to_numeric(runs[f"parameter_{x}"], errors="coerce")
    name = re.escape(str(x))
    labels = runs["algorithm"].str.replace(
        rf"(?<=\(){name}=[^,)]*(, )?|, {name}=[^,)]*", "", regex=True
    )
    varied = runs.assign(**{str(x): values}, algorithm=labels.str.removesuffix(" ()"))
    varied.attrs = {}  # which name the old labels
    return varied[values.notna()]


def by_setting(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One panel for each setting of the task, in which a case is named by its dataset alone."""
    pairs = zip(runs["case"], runs["dataset"], strict=True)
    settings = [case.removeprefix(dataset).strip(" ()") for case, dataset in pairs]
    panels = dict(list(runs.assign(case=runs["dataset"]).groupby(pd.Index(settings), sort=False)))
    is_even = len({tuple(part["case"].unique()) for part in panels.values()}) == 1
    return panels if is_even else {"": runs}
