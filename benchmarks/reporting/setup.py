"""What a study ran, in full: its budget, its tasks, its targets and each algorithm's settings."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.experiments.setting_names import TASK_KEYS
from benchmarks.labels import spell
from benchmarks.storing.store import Store
from mcts4dm.budget import UNITS

_TASK = (*TASK_KEYS, "set_size")


def setup(runs: pd.DataFrame, store: Store) -> Iterator[tuple[str, str]]:
    def values(column: str) -> str:
        held = runs[column].dropna().unique() if column in runs else ()
        return ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in held)

    def planned(key: str) -> dict[str, object]:
        return record.run if (record := store.record(key)) else {}

    limits = [f"{values(f'budget_{unit}')} {unit}" for unit in UNITS if values(f"budget_{unit}")]
    yield "budget", "; ".join(limits) or "none"
    yield "task", "; ".join(f"{key}: {values(key)}" for key in _TASK if values(key))
    holdout = planned(runs["key"].iloc[0]).get("holdout")
    unseen = f"; {runs['fold'].nunique()} folds" * bool(values("fold"))
    yield "seeds", values("seed") + unseen + f"; a hold-out of {holdout}" * bool(holdout)
    if values("target"):
        named = runs.dropna(subset="target").groupby("target", sort=False)["group"].unique()
        yield "targets", "; ".join(f"{each} ({', '.join(on)})" for each, on in named.items())
    for run in runs.drop_duplicates("algorithm").itertuples():
        given = planned(run.key).get("parameters") or {}
        shown = {key: value for key, value in given.items() if value is not None}  # type: ignore[attr-defined]
        yield run.algorithm, (run.parameters if run.own else spell(shown)) or "no settings given"
