"""The leaderboard: its tracks with a user's heuristics among the rivals, and its table."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.experiments import tracks
from benchmarks.experiments.experiment import Experiment
from benchmarks.scoring.statistics import handicapped
from mcts4dm.stats.intervals import student, wilson

QUICK = "A first look, on a few small tables and with little time: not for publication."
_QUICK_SECONDS = 0.12  # a run, which keeps the search of all tracks within a minute
_OUTSIDE = ("pysubgroup", "subdisc")  # which take longer than that to start


def _mean(values: pd.Series, digits: int, scale: int = 1) -> str:
    mean, _, high = student(values.mean(), values.var() / len(values), len(values) - 1)
    half = f" ± {scale * (high - mean):.{digits}f}" if len(values) > 1 else ""
    return f"{scale * mean:.{digits}f}{half}"


def _rate(values: pd.Series) -> str:
    low, high = wilson(values.mean(), len(values))
    return f"{100 * values.mean():.0f} ({abs(100 * low):.0f}–{100 * high:.0f})"


_PERCENT = partial(_mean, digits=1, scale=100)
_COLUMNS: dict[str, tuple[str, str, Callable[[pd.Series], str]]] = {  # track, metric and form
    "Top k, %": ("top-k", "share", _PERCENT),
    "Other measures, %": ("top-k-measures", "share", _PERCENT),
    "Numeric, %": ("top-k-numeric", "share", _PERCENT),
    "Sets": ("sets", "holdout_joint", partial(_mean, digits=2)),
    "Their conditions": ("sets", "set_conditions", partial(_mean, digits=0)),
    "Truth": ("truth", "truth", partial(_mean, digits=2)),
    "Noise, %": ("noise", "answered", _rate),
}


def _name(entry: Any) -> Any:
    return entry["name"] if isinstance(entry, dict) else entry


def experiment(files: Sequence[Path], chosen: Sequence[str], is_quick: bool) -> Experiment:
    def keys(track: str) -> dict[str, Any]:
        own = tracks.keys_of(track, "quick" if is_quick else None)
        own["algorithms"] = [*files, *own["algorithms"]]
        if files:
            del own["control"]  # which leaves it to the first of them
        if is_quick:
            own["algorithms"] = [each for each in own["algorithms"] if _name(each) not in _OUTSIDE]
            own |= {"name": f"{own['name']}-quick", "title": f"{track}, quick", "note": QUICK}
            own["budget"] = {"seconds": _QUICK_SECONDS}
        return own

    first, *others = (Experiment(**keys(track)) for track in chosen)
    first.studies += [study for each in others for study in each.studies]
    return first


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean on each track, with its 95% interval over the tables, as text.

    A run that failed counts as 0. A ‡ marks an algorithm that does not compare on every table.
    Its mean is over those where it does, if there are any.
    """
    runs = runs.assign(
        share=runs["diversity"]
        / runs.groupby(["experiment", "case"])["diversity"].transform("max"),
        truth=runs["f1_top"].fillna(runs["qual_top"]) if "f1_top" in runs else runs["qual_top"],
        answered=runs.reindex(columns=["set_subgroups"])["set_subgroups"] > 0,
    )
    studies, cells = runs["experiment"].str.removesuffix("-quick"), {}
    for name, (track, metric, spell) in _COLUMNS.items():
        own = runs[studies == tracks.study_of(track)]
        tried = own[own["status"] != "skipped"]
        is_unfair = handicapped(tried)
        if len(tried := tried[~is_unfair | is_unfair.groupby(tried["algorithm"]).transform("all")]):
            values = tried[metric].astype(float).fillna(0)
            tables = tried.index if track == "noise" else tried["group"]
            by_table = values.groupby([tried["algorithm"], tables]).mean().groupby(level=0)
            order = by_table.mean().sort_values(ascending=False, kind="stable").index
            is_partial = handicapped(own).groupby(own["algorithm"]).any()
            cells[name] = (by_table.agg(spell) + is_partial.map({True: "‡", False: ""}))[order]
    return pd.concat(cells, axis="columns").fillna("") if cells else pd.DataFrame()
