"""Copying the runs, figures and tables of finished studies to where they are published."""

import json
import shutil
from pathlib import Path

import pandas as pd

from benchmarks.experiments.files import built_in
from benchmarks.running.forecast import DURATIONS
from benchmarks.scoring.catalogue import METRICS
from benchmarks.storing.record import WHOLE
from mcts4dm.output.files import write_atomically

_PUBLISHED = {"figures": "*-2col*.png", "tables": "*.md"}  # one format of each
_OF_THE_STORE = ["key", "stretch", "target"]  # which is not published


def publish(folder: Path, destination: Path) -> pd.DataFrame:
    """Publish the studies of a folder, and return all the runs that are now published."""
    runs = _read(folder)
    studies = set(runs["experiment"])
    if (destination / "runs.csv").exists():
        earlier = _read(destination)
        runs = pd.concat([earlier[~earlier["experiment"].isin(studies)], runs])
    names = {*runs["experiment"], *built_in()}
    for kind, pattern in _PUBLISHED.items():
        (destination / kind).mkdir(parents=True, exist_ok=True)
        for file in (destination / kind).iterdir():
            owners = (name for name in names if file.name.startswith(f"{name}-"))
            if max(owners, key=len, default=None) in studies:
                file.unlink()
        for file in (folder / kind).glob(pattern):
            if not file.name.startswith("leaderboard"):  # which is of this folder's tracks alone
                shutil.copy(file, destination / kind)
    runs = runs.drop(columns=_OF_THE_STORE, errors="ignore")
    for name in {*METRICS, *runs.filter(like="@")} & {*runs} - {*WHOLE}:
        is_measured = name == "budget_used" or (
            name in METRICS and METRICS[name].unit in ("s", "MB")
        )
        digits = 4 if is_measured else 6
        runs[name] = pd.to_numeric(runs[name]).map(f"{{:.{digits}g}}".format, na_action="ignore")
    write_atomically(destination / "runs.csv", runs.to_csv(index=False, lineterminator="\n"))
    return pd.read_csv(destination / "runs.csv", low_memory=False)


def record_durations(runs: pd.DataFrame) -> None:
    """Keep the mean time of the runs that had no time limit, for `run --dry-run`."""
    known = json.loads(DURATIONS.read_text(encoding="utf-8"))
    limits = runs.reindex(columns=["budget_seconds", "budget_work"])
    free = runs[limits.isna().all(axis="columns")]
    longest = free.groupby("experiment")["seconds"].transform("max")
    seconds = free["seconds"].fillna(longest.where(free["status"] == "timeout", 0))
    for study, own in seconds.groupby(free["experiment"]):
        known[study] = own.groupby(free["dataset"]).mean().round(2).to_dict()
    lines = (f"{json.dumps(study)}: {json.dumps(known[study])}" for study in sorted(known))
    write_atomically(DURATIONS, "{\n" + ",\n".join(lines) + "\n}\n")


def _read(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "runs.csv", dtype=str, keep_default_na=False)
