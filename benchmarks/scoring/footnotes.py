"""Reading the referee's marks from a run table, alike for tables, figures and the terminal."""

import pandas as pd

FAILED = "†"
DIFFERS = "∗"  # from the control
_BY_KIND = {"overrun": "‡", "handicap": "§", "starved": "¶"}
SIGNS = {
    FAILED: "Some runs failed, or have no value.",
    "‡": "Over its budget.",
    "§": "Not comparable: it did not have the others' task.",
    "¶": "It had only a part of a core.",
}


def signs_of(runs: pd.DataFrame) -> str:
    """Return the sign of each kind of mark that any of some runs has."""
    kinds = ",".join(runs["marks"].dropna().unique())
    return "".join(sign for kind, sign in _BY_KIND.items() if kind in kinds)


def signs_by(runs: pd.DataFrame, keys: list[str]) -> dict[tuple[str, ...], str]:
    """Return the signs of each group of runs that has any, by its values of `keys`."""
    marked = runs.dropna(subset="marks")
    return {key: signs_of(part) for key, part in marked.groupby(keys)}


def unranked(runs: pd.DataFrame) -> set[str]:
    """Return the entries with a run that is not comparable. They are never first, or in bold."""
    return set(runs.loc[~runs["comparable"], "algorithm"])
