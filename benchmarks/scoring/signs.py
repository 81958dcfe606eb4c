"""Reading the referee's marks from a run table, alike for tables, figures and the terminal."""

import pandas as pd

from benchmarks.migrations import with_marks

FAILED = "†"
_BY_KIND = {"overrun": "‡", "handicap": "§", "starved": "¶"}
SIGNS = {
    FAILED: "Some runs failed, or have no value.",
    "‡": "Over its budget.",
    "§": "Not comparable: it did not have the others' task.",
    "¶": "It had only a part of a core.",
}


def signs_of(runs: pd.DataFrame) -> str:
    """Return the sign of each kind of mark that any of some runs has."""
    kinds = ",".join(with_marks(runs)["marks"].dropna().unique())
    return "".join(sign for kind, sign in _BY_KIND.items() if kind in kinds)


def signs_by(runs: pd.DataFrame, keys: list[str]) -> dict[tuple[str, ...], str]:
    """Return the signs of each group of runs that has any, by its values of `keys`."""
    marked = with_marks(runs).dropna(subset="marks")
    return {key: signs_of(part) for key, part in marked.groupby(keys)}


def comparable(runs: pd.DataFrame) -> pd.Series:
    """Return which runs may be compared with others."""
    return with_marks(runs)["comparable"].astype(bool)


def unranked(runs: pd.DataFrame) -> set[str]:
    """Return the entries with a run that is not comparable. They are never first, or in bold."""
    return set(runs.loc[~comparable(runs), "algorithm"])
