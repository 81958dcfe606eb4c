"""Values to measure a run against on the named datasets: the best known, and fixed references.

`python -m benchmarks.scoring.best_known DIR...` takes what the runs in those folders beat into
best_known.json. With `--references` first, it fills references.json from the study `references`.
A reference that exists is never changed, so that scores of different years compare.
"""

import functools
import json
import math
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from benchmarks.migrations import upgrade_record
from mcts4dm.output.files import write_atomically
from mcts4dm.tables.catalogue import catalogue

FILE = Path(__file__).with_suffix(".json")
REFERENCES = FILE.with_name("references.json")
# For each metric with best known values, the column that holds a run's share of that value.
SHARES = {"best_quality": "best_share", "diversity": "diversity_share"}
# What must be the same for two values to compare.
_SETTINGS = {
    "best_quality": ("measure", "min_support", "max_length"),
    "diversity": ("measure", "min_support", "max_length", "top", "theta"),
}


@functools.cache
def entries(file: Path = FILE) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Read best_known.json or references.json, and return its items by what they apply to.

    The key is a tuple of dataset checksum, metric and task settings. The first file has the best
    scores seen so far, and the second has fixed scores that are never updated.
    """
    return {_key(entry): entry for entry in json.loads(file.read_text(encoding="utf-8"))}


def shares(record: Mapping[str, Any]) -> dict[str, float]:
    """Return a run's scores divided by the stored scores for the same dataset and task.

    `best_share` and `diversity_share` divide the best quality and the top k's summed quality by the
    best known. `reference_share` divides that sum by a fixed reference value, and `seconds_to_90`
    is the time to reach 90% of that value. Keys without a stored score are absent.
    """
    found: dict[str, float] = {}
    for new in _as_entries(record):
        known = entries().get(_key(new))
        if known:
            found[SHARES[new["metric"]]] = round(new["value"] / known["value"], 9)
        reference = entries(REFERENCES).get(_key(new))
        if reference:
            enough = (
                point for point in record["curve"] if point["diversity"] >= 0.9 * reference["value"]
            )
            found["reference_share"] = round(new["value"] / reference["value"], 9)
            if record["run"]["metrics"]["curves"]:
                found["seconds_to_90"] = min(map(time_to_answer, enough), default=math.nan)
    return found


def time_to_answer(checkpoint: Mapping[str, Any]) -> float:
    """Return the seconds searched up to a checkpoint, plus those to select its subgroups."""
    return float(checkpoint["seconds"] + (checkpoint.get("answer_seconds") or 0))


def _key(entry: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return what identifies a best known value: dataset checksum, metric and task settings."""
    return tuple(entry[name] for name in ("checksum", "metric", *_SETTINGS[entry["metric"]]))


def _as_entries(record: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a run's best quality and diversity, in the form of the items of best_known.json.

    A run yields nothing unless it searched a whole table with a standard task, and succeeded.
    """
    run = record.get("run", {})
    if record["status"] != "ok" or run["holdout"] or run.get("fold") or not record.get("best"):
        return
    task = run["task"]
    metrics = record["metrics"]
    labels = record["labels"]
    if task["measure"] not in ("wracc", "impact") or task.get("direction", "high") != "high":
        return
    if task.get("pick") not in (None, "top-k") or task.get("value_sets"):
        return
    settings = {**task, **metrics}  # which have the measure and the support that were used
    for metric, names in _SETTINGS.items():
        entry = {"dataset": labels["dataset"], "metric": metric, "value": metrics[metric]}
        entry |= {name: settings[name] for name in names}
        if metric == "best_quality":
            entry["proved"] = metrics.get("upper_bound") == metrics[metric]
            entry["description"] = record["best"]
        else:
            entry["by"] = f"{labels['family']} {labels.get('parameters', '')}".strip()
            entry["seconds"] = round(metrics["seconds"] or 0, 1)
        yield entry | {"checksum": record["checksum"][:16]}


def take_in(folders: list[str], file: Path = FILE) -> None:
    """Update best_known.json or references.json with the best runs in some output folders."""
    known = dict(entries(file))
    fixed = set(known) if file == REFERENCES else set()

    def merit(entry: Mapping[str, Any]) -> tuple[float, bool]:
        """Return a sort key: the higher value wins, and of equal values one proved optimal."""
        return entry.get("value", 0), entry.get("proved", False)

    for path in (path for folder in folders for path in Path(folder).glob("store/runs/*.json")):
        for new in _as_entries(upgrade_record(json.loads(path.read_bytes()))):
            is_wanted = file == FILE or (new["metric"] == "diversity" and _key(new) not in fixed)
            is_better = merit(new) > merit(known.get(_key(new), {}))
            if is_wanted and is_better and new["dataset"] in catalogue():
                known[_key(new)] = new
    ordered = sorted(
        known.values(), key=lambda known_entry: (known_entry["dataset"], _key(known_entry))
    )
    lines = (json.dumps(known_entry, ensure_ascii=False) for known_entry in ordered)
    write_atomically(file, "[\n" + ",\n".join(lines) + "\n]\n")
    entries.cache_clear()


if __name__ == "__main__":
    if sys.argv[1] == "--references":
        take_in(sys.argv[2:], REFERENCES)
    else:
        take_in(sys.argv[1:])
