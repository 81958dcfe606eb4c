"""The settings in which a study's runs differ, and lining the runs up along one of them."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from benchmarks.experiments.outline import SWEPT, TASK_KEYS
from mcts4dm.budget import UNITS
from mcts4dm.errors import unknown

_PREFIXES = ("parameter_", "measure_", "budget_")
# What a run table of one's own may lack, and the column or the value that stands in for it.
_STAND_INS = {"dataset": "case", "group": "dataset", "case": "dataset", "family": "algorithm"}


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a run table with the columns that tables and tests need."""
    if "algorithm" not in runs or not {"dataset", "case"} & set(runs):
        raise unknown("column", "dataset" if "algorithm" in runs else "algorithm", runs.columns)
    for name, other in _STAND_INS.items():
        runs = runs if name in runs else runs.assign(**{name: runs[other]})
    return (runs if "status" in runs else runs.assign(status="ok")).reset_index(drop=True)


def column_for(runs: pd.DataFrame, key: str) -> str:
    """Return the column that holds a key of the task, the budget, the generator or an algorithm."""
    names = [f"budget_{key}"] * (key in UNITS) + [key, *(each + key for each in _PREFIXES)]
    held = [name for name in names if name in runs and runs[name].notna().any()]
    if not held:
        known = ["dataset", "algorithm", *differing(runs, []), *_settings(runs), "seed"]
        raise unknown("column or setting", key, dict.fromkeys(map(key_of, known)))
    return next((name for name in held if name not in UNITS and runs[name].nunique() > 1), held[0])


def key_of(column: str) -> str:
    """Return the key by which an experiment file sets a column."""
    return re.sub(f"^({'|'.join(_PREFIXES)})", "", column)


def setting_name(runs: pd.DataFrame, column: str) -> str:
    """Return what headings and axes call a setting."""
    names = runs.attrs.get("names", {})
    is_share = column == "min_support" and pd.to_numeric(runs[column], "coerce").max() < 1
    ours = "minimum support (share of rows)" if is_share else SWEPT.get(column, key_of(column))
    return str(names.get(column) or names.get(key_of(column)) or ours.replace("case", "dataset"))


def setting_text(value: Any) -> str:
    return (
        f"{value:,.10g}"
        if isinstance(value, float | int) and not isinstance(value, bool)
        else str(value)
    )


def _settings(runs: pd.DataFrame) -> list[str]:
    own = [str(name) for name in runs if str(name).startswith(_PREFIXES) and name != "budget_used"]
    return [
        name for name in dict.fromkeys([*TASK_KEYS, *SWEPT, *own, "experiment"]) if name in runs
    ]


def differing(runs: pd.DataFrame, given: Sequence[str]) -> list[str]:
    """Return the settings that differ among runs of one algorithm, table, seed and `given` keys."""
    keys = [name for name in ("group", "algorithm", "seed", "fold") if name in runs]
    found: list[str] = []
    for name in (name for name in _settings(runs) if name not in given):
        repeats = runs.groupby(list(dict.fromkeys([*keys, *given, *found])), dropna=False)
        found += [name] * bool(repeats[name].nunique(dropna=False).max() > 1)
    return found


def along(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the runs so that each algorithm has one label for all values of a setting.

    If the setting is an entry's own, its labels lose it. The runs of the entries that do not vary
    it are repeated at each value, and are marked in the column `is_level`.
    """
    values = runs[column].astype(object)
    if runs.assign(of=values.fillna("")).groupby("algorithm")["of"].nunique().max() > 1:
        return runs.assign(**{column: values.fillna("none").infer_objects()})
    key, text = re.escape(key_of(column)), runs.reindex(columns=["parameters"])["parameters"]
    setting = rf"(?:^|(?<=\()){key}=[^,)]*(?:, )?|, {key}=[^,)]*"
    labels = runs["algorithm"].str.replace(setting, "", regex=True).str.removesuffix(" ()")
    # A label such as "beam {width}" has the value alone. Its entries then go by their family.
    others = text.fillna("").astype(str).str.replace(setting, "", regex=True)
    is_bare = (labels == runs["algorithm"]) & values.notna()
    for (family, rest), own in runs[is_bare].groupby([runs["family"], others]):
        if 1 < own["algorithm"].nunique() == own[column].nunique():
            is_taken = (labels.drop(own.index) == family).any()
            labels[own.index] = (
                f"{family} ({rest or key_of(column) + ' varied'})" if is_taken else family
            )
    lined = runs.assign(algorithm=labels, is_level=values.isna())
    lined.attrs = {key: v for key, v in runs.attrs.items() if key not in ("labels", "highlighted")}
    if values.nunique() < 2:
        return lined.assign(**{column: values.fillna("none").infer_objects()})
    level = [lined[values.isna()].assign(**{column: each}) for each in values.dropna().unique()]
    return pd.concat([lined[values.notna()], *level], ignore_index=True)
