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
_STORE_COLUMNS = ["key", "stretch", "target"]  # columns that are not published


def publish(folder: Path, destination: Path) -> pd.DataFrame:
    """Copy the runs, figures and tables of the experiments in `folder` to `destination`.

    They replace earlier ones of the same experiments. Return all runs that `destination` now has.
    """
    runs = _read_as_text(folder)
    studies = set(runs["experiment"])
    if (destination / "runs.csv").exists():
        earlier = _read_as_text(destination)
        runs = pd.concat([earlier[~earlier["experiment"].isin(studies)], runs])
    names = {*runs["experiment"], *built_in()}
    for kind, pattern in _PUBLISHED.items():
        (destination / kind).mkdir(parents=True, exist_ok=True)
        for file in (destination / kind).iterdir():
            owners = (name for name in names if file.name.startswith(f"{name}-"))
            # One study's name may begin with another's, so the longest name owns the file.
            if max(owners, key=len, default=None) in studies:
                file.unlink()
        for file in (folder / kind).glob(pattern):
            if not file.name.startswith("leaderboard"):  # which is of this folder's tracks alone
                shutil.copy(file, destination / kind)
    runs = runs.drop(columns=_STORE_COLUMNS, errors="ignore")
    for name in {*METRICS, *runs.filter(like="@")} & {*runs} - {*WHOLE}:
        is_measured = name == "budget_used" or (
            name in METRICS and METRICS[name].unit in ("s", "MB")
        )
        digits = 4 if is_measured else 6  # further digits of a time or of memory are noise
        runs[name] = pd.to_numeric(runs[name]).map(f"{{:.{digits}g}}".format, na_action="ignore")
    write_atomically(destination / "runs.csv", runs.to_csv(index=False, lineterminator="\n"))
    return pd.read_csv(destination / "runs.csv", low_memory=False)


def record_durations(runs: pd.DataFrame) -> None:
    """Keep the mean time of the runs that had no time limit, for `run --dry-run`."""
    known = json.loads(DURATIONS.read_text(encoding="utf-8"))
    limits = runs.reindex(columns=["budget_seconds", "budget_work"])
    untimed = runs[limits.isna().all(axis="columns")]
    longest = untimed.groupby("experiment")["seconds"].transform("max")
    seconds = untimed["seconds"].fillna(longest.where(untimed["status"] == "timeout", 0))
    for study, study_seconds in seconds.groupby(untimed["experiment"]):
        known[study] = study_seconds.groupby(untimed["dataset"]).mean().round(2).to_dict()
    lines = (f"{json.dumps(study)}: {json.dumps(known[study])}" for study in sorted(known))
    write_atomically(DURATIONS, "{\n" + ",\n".join(lines) + "\n}\n")


def _read_as_text(folder: Path) -> pd.DataFrame:
    """Read a folder's runs.csv with every cell as text, so that none changes."""
    return pd.read_csv(folder / "runs.csv", dtype=str, keep_default_na=False)
