"""The footnote symbols that flag failed and unfair runs in tables, figures and the terminal."""

import pandas as pd

FAILED = "†"
STARVED = "¶"
DIFFERS = "∗"  # significantly, from the control
# The symbol for each kind of mark that the referee gives to an unfair run.
_BY_KIND = {"overrun": "‡", "handicap": "§", "starved": STARVED}
FOOTNOTES = {
    FAILED: "Some runs failed, or have no value.",
    "‡": "Over its budget.",
    "§": "Not comparable: it did not have the others' task.",
    STARVED: "It had only a part of a core.",
}


def symbols_of(runs: pd.DataFrame) -> str:
    """Return the footnote symbols for the kinds of unfairness among these runs, as one string."""
    kinds = ",".join(runs["marks"].dropna().unique())
    return "".join(symbol for kind, symbol in _BY_KIND.items() if kind in kinds)


def symbols_by(runs: pd.DataFrame, keys: list[str]) -> dict[tuple[str, ...], str]:
    """Group the runs by the columns `keys`, and return each flagged group's footnote symbols."""
    marked = runs.dropna(subset="marks")
    return {key: symbols_of(part) for key, part in marked.groupby(keys)}


def unranked(runs: pd.DataFrame) -> set[str]:
    """Return the entries with a run that is not comparable. They are never first, or in bold."""
    return set(runs.loc[~runs["comparable"], "algorithm"])
