"""What a study ran, in full: its budget, its tasks, its targets and each algorithm's settings."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.experiments.setting_names import TASK_KEYS
from benchmarks.labels import spell
from benchmarks.storing.store import Store
from mcts4dm.budget import UNITS

_TASK = (*TASK_KEYS, "set_size")


def setup(runs: pd.DataFrame, store: Store) -> Iterator[tuple[str, str]]:
    """Yield a heading and a text for a study's budget, task, seeds, targets and algorithms."""

    def values(column: str) -> str:
        """Return the distinct values of a column of the runs, with commas between them."""
        held = runs[column].dropna().unique() if column in runs else ()
        return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in held)

    def planned(key: str) -> dict[str, object]:
        """Return the stored settings of the run with this key, or {} if it has no record."""
        record = store.record(key)
        return record.run if record else {}

    limits = [f"{values(f'budget_{unit}')} {unit}" for unit in UNITS if values(f"budget_{unit}")]
    yield "budget", "; ".join(limits) or "none"
    yield "task", "; ".join(f"{key}: {values(key)}" for key in _TASK if values(key))
    holdout = planned(runs["key"].iloc[0]).get("holdout")
    seeds = values("seed")
    if values("fold"):
        seeds += f"; {runs['fold'].nunique()} folds"
    if holdout:
        seeds += f"; a hold-out of {holdout}"
    yield "seeds", seeds
    if values("target"):
        named = runs.dropna(subset="target").groupby("target", sort=False)["group"].unique()
        yield "targets", "; ".join(f"{target} ({', '.join(on)})" for target, on in named.items())
    for run in runs.drop_duplicates("algorithm").itertuples():
        given = planned(run.key).get("parameters") or {}
        shown = {key: value for key, value in given.items() if value is not None}  # type: ignore[attr-defined]
        yield run.algorithm, (run.parameters if run.own else spell(shown)) or "no settings given"
