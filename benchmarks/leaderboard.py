"""The leaderboard: its tracks with a user's heuristics among the rivals, and its table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.experiments import tracks
from benchmarks.experiments.experiment import Experiment
from benchmarks.scoring.statistics import handicapped

QUICK = "A first look, on a few small tables and with little time: not for publication."
_QUICK_SECONDS = 0.15  # a run, which keeps the search of all tracks within a minute
_OUTSIDE = ("pysubgroup", "subdisc")  # which take longer than that to start
_COLUMNS = {  # the track, the metric and its form
    "Top k": ("top-k", "share", "{:.1%}"),
    "Top k, numeric": ("top-k-numeric", "share", "{:.1%}"),
    "Sets": ("sets", "holdout_joint", "{:.3f}"),
    "Their conditions": ("sets", "set_conditions", "{:.1f}"),
    "Truth": ("truth", "truth", "{:.2f}"),
    "Answers on noise": ("noise", "answered", "{:.0%}"),
}


def experiment(files: Sequence[Path], chosen: Sequence[str], is_quick: bool) -> Experiment:
    def keys(track: str) -> dict[str, Any]:
        own = tracks.keys_of(track, "quick" if is_quick else None)
        own["algorithms"] = [*files, *own["algorithms"]]
        if is_quick:
            own["algorithms"] = [each for each in own["algorithms"] if each not in _OUTSIDE]
            own |= {"name": f"{own['name']}-quick", "title": f"{track}, quick", "note": QUICK}
            own["budget"] = {"seconds": _QUICK_SECONDS}
        return own

    first, *others = (Experiment(**keys(track)) for track in chosen)
    first.studies += [study for each in others for study in each.studies]
    return first


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean on each track, as text. A run that failed counts as 0.

    An algorithm that could not take part everywhere in a track has a ‡ there.
    """
    runs = runs.assign(
        share=runs["diversity"]
        / runs.groupby(["experiment", "case"])["diversity"].transform("max"),
        truth=runs["f1_top"].fillna(runs["qual_top"]) if "f1_top" in runs else runs["qual_top"],
        answered=runs.reindex(columns=["set_subgroups"])["set_subgroups"] > 0,
    )
    studies, cells = runs["experiment"].str.removesuffix("-quick"), {}
    for name, (track, metric, form) in _COLUMNS.items():
        tried = runs[(studies == tracks.study_of(track)) & (runs["status"] != "skipped")]
        if len(tried):
            means = tried[metric].astype(float).fillna(0).groupby(tried["algorithm"]).mean()
            own = runs[studies == tracks.study_of(track)]
            is_partial = handicapped(own).groupby(own["algorithm"]).any()[means.index]
            cells[name] = means.sort_values(ascending=False).map(form.format)
            cells[name] += is_partial.map({True: "‡", False: ""})[cells[name].index]
    return pd.concat(cells, axis="columns").fillna("") if cells else pd.DataFrame()
