"""The run store: DIR/store, with one record a run and one listing an experiment.

Each file is written whole or not at all, so whatever can be read is complete. A record is named by
its run's key. A listing gives the keys of an experiment's runs, with their names in the tables.
"""

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from benchmarks.keys import digest
from benchmarks.outputs import Outputs
from benchmarks.releases import release_of
from benchmarks.scoring import best_known
from benchmarks.scoring.catalogue import METRICS
from mcts4dm import InputError, __version__
from mcts4dm.base.log import log
from mcts4dm.budget import UNITS, overrun
from mcts4dm.entries.rules import RULES
from mcts4dm.output.files import TEMPORARY, write_atomically
from mcts4dm.output.text import to_csv

FORMAT = 1
NESTED = ["subgroups", "curve", "set"]
# The layout of runs.csv: its first columns, and others that it has even where no run has a value.
_FIRST = [
    *("dataset", "algorithm", "seed", "status", "seconds", "peak_mb", "evaluations", "pool_size"),
    *(
        "best_quality",
        "diversity",
        "redundancy",
        "qual_pool",
        "qual_top",
        "iterations",
        "language",
        "cause",
    ),
]
_ALWAYS = [
    "fold",
    "joint_quality",
    "holdout_joint",
    "set_conditions",
    "precision_top",
    "f1_top",
    "budget_used",
    "experiment",
    "pick",
    "pick_seconds",
    *("work", "cpu_seconds", "setup_seconds", "budget_work"),
]
_TIMES = ["seconds", "pick_seconds", "cpu_seconds", "setup_seconds"]
_WHOLE = [
    "results",
    "fold",
    "repeated_rows",
    "budget_iterations",
    "budget_evaluations",
    "budget_work",
]
_WHOLE += [name for name, each in METRICS.items() if each.form == "d"]


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._root = self.folder / "store"
        self.outputs = Outputs(self.folder)
        self._records: dict[str, dict[str, Any]] = {}

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the folder against other commands. The lock ends with its process."""
        lock = filelock.FileLock(self._root / "lock")
        try:
            for name in ("runs", "experiments"):
                (self._root / name).mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                log.info("Waiting for another command to finish with %s.", self.folder)
                lock.acquire()
            for leftover in self._root.rglob(f".*{TEMPORARY}"):
                leftover.unlink()
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror or error}. "
                "The finished runs are safe, and running again does the rest."
            ) from None
        finally:
            lock.release(force=True)

    def record(self, key: str) -> dict[str, Any] | None:
        if key not in self._records and (
            found := self._read(self._root / "runs" / f"{key}.json", "status")
        ):
            self._records[key] = found
        return self._records.get(key)

    def save(self, key: str, record: Mapping[str, Any]) -> None:
        self._write(self._root / "runs" / f"{key}.json", {"key": key, **record})
        self._records.pop(key, None)

    def set_aside(self, key: str) -> None:
        """Take a record out of the tables, and keep it in store/superseded."""
        (self._root / "superseded").mkdir(exist_ok=True)
        path = self._root / "runs" / f"{key}.json"
        path.replace(self._root / "superseded" / f"{key}-{path.stat().st_mtime_ns}.json")
        self._records.pop(key, None)

    def save_listing(self, listing: Mapping[str, Any]) -> None:
        """Replace the listing of that name."""
        self._write(self._root / "experiments" / f"{digest(listing['name'])}.json", listing)

    def listings(self) -> list[dict[str, Any]]:
        found = (self._read(path, "runs") for path in self._root.glob("experiments/*.json"))
        return sorted(filter(None, found), key=lambda listing: (listing["place"], listing["name"]))

    def table(self) -> pd.DataFrame:
        """A row for each finished run of each experiment."""
        rows = []
        for listing in self.listings():
            for key, labels in listing["runs"]:
                if record := self.record(key):
                    metrics = dict(record.get("metrics", {}))
                    support = metrics.pop("min_support", None)
                    rows.append(
                        {
                            **labels,
                            **{name: record[name] for name in ("status", "cause")},
                            **metrics,
                            **best_known.shares(record),
                            "budget_used": _budget_used(labels, metrics),
                            **_referee(labels, metrics, record["status"]),
                            **_own_metrics(listing, record),
                            "notes": " ".join(record.get("notes", ())) or None,
                            "min_support": labels["min_support"] or support,
                            "target": record.get("target"),
                            "key": key,
                            "stretch": record.get("stretch"),
                            "release": release_of(record),
                            **{name: record.get(name, []) for name in NESTED},
                        }
                    )
        runs = pd.DataFrame(rows)
        runs = runs.reindex(columns=list(dict.fromkeys([*_FIRST, *runs, *_ALWAYS])))
        measured = [name for name in _FIRST if name in METRICS and name not in _WHOLE]
        runs = runs.astype(dict.fromkeys([*measured, *_TIMES], float))
        return runs

    def stamp(self) -> str:
        """Return a digest that changes whenever the report would."""
        records = [(path.name, path.stat().st_mtime_ns) for path in self._root.glob("runs/*.json")]
        return digest(
            [
                __version__,
                sorted(records),
                json.dumps([each | {"command": 0} for each in self.listings()]),
            ]
        )

    def save_table(self, runs: pd.DataFrame) -> None:
        flat = runs.drop(columns=NESTED, errors="ignore")
        flat = flat.astype({name: "Int64" for name in _WHOLE if name in flat})
        self.outputs.claim("runs.csv")
        self.outputs.write("runs.csv", to_csv(flat))

    @staticmethod
    def _write(path: Path, content: Mapping[str, Any]) -> None:
        write_atomically(path, json.dumps({"format": FORMAT, **content}, default=str))

    @staticmethod
    def _read(path: Path, required: str) -> dict[str, Any] | None:
        try:
            content = json.loads(path.read_bytes())
            is_newer = content["format"] > FORMAT
            if not is_newer:
                content[required]
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            log.info("%s is damaged, and counts as missing.", path)
            return None
        if is_newer:
            raise InputError(f"{path} was written by a newer mcts4dm. Upgrade to read it.")
        return dict(content)


def _budget_used(labels: Mapping[str, Any], metrics: Mapping[str, Any]) -> float | None:
    """Return the share of its budget that a run used, by the limit that came nearest to its end."""
    shares = [
        metrics[unit] / labels[f"budget_{unit}"]
        for unit in UNITS
        if labels.get(f"budget_{unit}") and metrics.get(unit) is not None
    ]
    return max(shares, default=None)


def _referee(labels: Mapping[str, Any], metrics: Mapping[str, Any], status: str) -> dict[str, Any]:
    """Return the columns that mark a run which went over its budget."""
    limits = {unit: labels.get(f"budget_{unit}") for unit in UNITS}
    if status != "ok" or labels.get("language", "").startswith(RULES):
        return {"overrun": None}
    if (late := overrun(metrics, limits)) is None:
        return {"overrun": None}
    times, sentence = late
    return {"overrun": times, "handicap": f"{sentence} {metrics.get('handicap') or ''}".strip()}


def _own_metrics(listing: Mapping[str, Any], record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of the user's metrics, and the names of those that should be low."""
    known, values = listing.get("own_metrics", {}), record.get("own_metrics", {})
    found = {name: values.get(digest, math.nan) for name, (digest, _) in known.items()}
    lower = ",".join(name for name, (_, is_higher) in known.items() if not is_higher)
    return found | ({"lower_is_better": lower} if lower else {})
