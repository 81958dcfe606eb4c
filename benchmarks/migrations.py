"""All that reads what earlier releases stored. Every one of them wrote format 1."""

import contextlib
import re
from pathlib import Path
from typing import Any

import pandas as pd

from mcts4dm.marks import Conduct, Overrun, mark_columns, referee


def upgrade_record(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored run with the fields that a `Record` has today."""
    if "best" not in stored and stored.get("subgroups"):  # which were always the pool's top k
        stored["best"] = stored["subgroups"][0]["description"]
    return stored


def upgrade_listing(listing: dict[str, Any]) -> dict[str, Any]:
    """Return a stored study whose published values are by label, and no longer in lists.

    A list whose length does not fit cannot be matched, and is left out.
    """
    labels = list(dict.fromkeys(each["algorithm"] for _, each in listing["runs"]))
    published = {
        case: dict(zip(labels, values, strict=True)) if isinstance(values, list) else values
        for case, values in listing.get("published", {}).items()
        if isinstance(values, dict) or len(values) == len(labels)
    }
    return listing | {"published": published}


def upgrade_experiment(keys: dict[str, Any]) -> dict[str, Any]:
    """Return an experiment file's keys without the "wracc" that `compare` stored as its default."""
    task = keys.get("task")
    if keys.get("name") == "compare" and isinstance(task, dict) and task.get("measure") == "wracc":
        return keys | {"task": {key: value for key, value in task.items() if key != "measure"}}
    return keys


def with_marks(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a run table with `marks` and `comparable`, which a runs.csv before 0.5.0 lacks."""
    old = runs.reindex(columns=["experiment", "algorithm", "overrun", "handicap", "comparable"])
    old = old[old["comparable"].isna()]
    if old.empty and "marks" in runs:
        return runs
    found: dict[Any, Any] = {}
    for _, own in old.groupby(["experiment", "algorithm"], dropna=False):
        conducts = []
        for times, text in zip(
            own["overrun"].astype(float), own["handicap"].astype(object), strict=True
        ):
            rest = re.sub(r"^It overran .*?\.( |$)", "", text) if isinstance(text, str) else None
            conducts.append(Conduct(Overrun(times, str(text)) if times > 0 else None, rest))
        found |= dict(zip(own.index, map(mark_columns, referee(conducts)), strict=True))
    added = pd.DataFrame.from_dict(found, "index", columns=["marks", "comparable"])
    held = runs.reindex(columns=added.columns).astype(object)
    held.loc[added.index] = added.astype(object)
    return runs.assign(marks=held["marks"], comparable=held["comparable"].astype(bool))


def unlisted_outputs(folder: Path) -> list[str]:
    """Return our files in a folder that has no list of them, by their content or their names."""
    texts = {}
    for name in ("runs.csv", "report.html"):
        with contextlib.suppress(OSError):
            texts[name] = (folder / name).read_text(errors="replace")
    names = []
    if texts.get("runs.csv", "").startswith("dataset,algorithm,seed,status,seconds,"):
        names.append("runs.csv")
    if '<meta name="runs"' in texts.get("report.html", "")[:1000]:
        stems = set(re.findall(r"<code>((?:figures|tables)/[\w-]+)</code>", texts["report.html"]))
        files = (f"{path.parent.name}/{path.name}" for path in folder.glob("*/*.*"))
        ending = re.compile(r"(-[12]col(-page\d+)?\.(png|pdf)|\.(csv|md|tex))$")
        names += ["report.html", *(file for file in files if ending.sub("", file) in stems)]
    return names
