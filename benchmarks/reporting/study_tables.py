"""Which tables a study gets, under the names, captions and digits that its author asks for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.experiments.published import by_cell
from benchmarks.keys import digest
from benchmarks.record import own_columns
from benchmarks.reporting.metric_table import table
from benchmarks.reporting.settings import along, column_for, differing, key_of, setting_name
from benchmarks.reporting.tables import beside_published, pairs_table, ranks_table
from benchmarks.reporting.text_table import Table
from benchmarks.scoring.catalogue import METRICS, metric_of
from benchmarks.scoring.statistics import Ranks, rank

_USUAL = [name for name, each in METRICS.items() if each.has_table]
Listing = Mapping[str, Any]  # a study as the store keeps it, with the keys of its `[report]`


def file_name(name: str) -> str:
    """Return a name in letters that any system takes. Names that differ stay apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:40]
    return plain if plain == name.replace(".", "-") else f"{plain}-{digest(name)[:6]}".lstrip("-")


def runs_of(listing: Listing, everything: pd.DataFrame) -> pd.DataFrame:
    """Return a study's runs, with its author's choices among their `attrs`."""
    runs = everything[everything["experiment"] == listing["name"]].copy()
    runs.attrs = {key: listing[key] for key in ("names", "latex", "digits") if key in listing}
    runs.attrs["planned"] = planned_cases(listing)
    return runs


def planned_cases(listing: Listing) -> dict[str, str]:
    """Return the dataset of each case that a study is to run."""
    return {labels["case"]: labels["group"] for _, labels in listing["runs"]}


def has_values(runs: pd.DataFrame, metric: str) -> bool:
    return metric in runs and bool(runs.loc[runs["status"] == "ok", metric].notna().any())


def tests_by(runs: pd.DataFrame, metric: str, key: str) -> tuple[dict[Any, Ranks], list[str]]:
    """Return the ranks and tests at each value of a setting and of any other, and their names."""
    runs = along(runs, column := column_for(runs, key))
    keys = [column, *differing(runs, [column])]
    parts = runs.astype(dict.fromkeys(keys, object)).groupby(keys, sort=False, dropna=False)
    tests = {values: rank(part, metric) for values, part in parts}
    return tests, [setting_name(runs, each) for each in keys]


def study_tables(listing: Listing, runs: pd.DataFrame, ranks: Ranks) -> list[Table]:
    """Return a study's tables, that of its question first. `ranks` are in its metric."""
    prefix, captions = file_name(listing["name"]), listing.get("captions", {})

    def caption(name: str) -> str | None:
        asked = {file_name(key): text for key, text in captions.items()}
        return asked.get(name, asked.get(f"{prefix}-{name}"))

    made, raw = _tables(listing, runs, ranks, caption), listing.get("latex", {})
    return [replace(each, name=f"{prefix}-{each.name}", raw=raw) for each in made]


def _tables(listing: Listing, runs: pd.DataFrame, ranks: Ranks, caption: Any) -> Iterator[Table]:
    metric, by, note = listing.get("metric", "diversity"), listing.get("by", ""), listing["note"]
    own, published = (
        own_columns(runs, listing.get("own_metrics", ())),
        by_cell(listing["published"]),
    )
    asked = [
        name
        for name in dict.fromkeys([*listing.get("tables", [metric]), *own])
        if has_values(runs, name)
    ]

    def tests(name: str, of: str, found: Mapping[Any, Ranks], names: Any = ()) -> Iterator[Table]:
        if any(each.pairs is not None for each in found.values()):
            made = pairs_table(name, metric_of(runs, of).short_label, found, names)
            yield replace(made, caption=caption(name) or made.caption)

    for each in dict.fromkeys([metric, *asked]) if by else ():
        name = f"{file_name(each)}-by-{file_name(key_of(by))}"
        axes = ("algorithm", by) if listing.get("rows") == "algorithm" else (by, "algorithm")
        yield table(runs, each, *axes).as_text(name, caption(name), note=note)
        if each == metric or each in own:
            found, names = tests_by(runs, each, by)
            if max(len(one.mean) for one in found.values()) > 1:
                made = ranks_table(f"{name}-ranks", metric_of(runs, each).short_label, found, names)
                yield replace(made, caption=caption(made.name) or made.caption)
            yield from tests(f"{name}-tests", each, found, names)
    if ranks.control is not None:
        yield from tests("control", metric, {(): ranks})
    if made_too := beside_published(runs, metric, "published", published):
        yield replace(made_too, caption=caption("published") or made_too.caption)
    # At equal time the work tells how much was done, and at equal work the time does.
    beside = {"work": "budget_seconds", "seconds": "budget_work"}
    spent = [name for name, budget in beside.items() if runs[budget].notna().any()]
    for each in dict.fromkeys([*listing.get("tables", [metric, *_USUAL]), *own, *spent]):
        if has_values(runs, each):
            part = _with_truth(runs, each) if "qual_" in each else runs
            is_turned = part["algorithm"].nunique() > part["case"].nunique()
            is_turned = listing["rows"] == "algorithm" if "rows" in listing else is_turned
            made_now = table(
                part, each, *(("algorithm", "case") if is_turned else ("case", "algorithm"))
            )
            name, values = file_name(each), published if each == metric else {}
            yield made_now.as_text(name, caption(name), None, _note(note, runs), values)
    yield from tests("wilcoxon", metric, {(): replace(ranks, control=None)})
    for each in (name for name in own if name != metric):
        yield from tests(f"{file_name(each)}-tests", each, {(): rank(runs, each)})


def _with_truth(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Leave out the cases that a metric of recovery does not apply to."""
    is_good = runs["status"] == "ok"
    without = set(runs.loc[is_good, "case"]) - set(runs.dropna(subset=metric)["case"])
    part = runs[~runs["case"].isin(without)]
    planned = runs.attrs.get("planned", {})
    part.attrs["planned"] = {case: planned[case] for case in planned if case not in without}
    return part


def _note(note: str, runs: pd.DataFrame) -> str:
    """Return the experiment's note, and a sentence on which space each algorithm searched."""
    languages = runs.groupby("language", sort=False)["algorithm"].unique()
    spaces = (f"{language} ({'; '.join(names)})" for language, names in languages.items())
    return f"{note} Numbers are searched by {', '.join(spaces)}.".strip()
