"""All that reads what earlier releases stored. Every one of them wrote format 1."""

import contextlib
import re
from collections.abc import Collection, Mapping
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, digest_of, in_unit
from mcts4dm.marks import Conduct, Overrun, mark_columns, referee

# Before 0.4.0, a column with both 0.0 and -0.0 was digested by the one that numpy's sort kept,
# which depends on its version and the processor. Two named tables have many such columns. Here are
# the signs of their attributes' zeros under each sort, and their checksums, current and former.
_SIGNS = {
    "texture": [
        "+++++--+++++++++++++++--+++-++++-+-+++++",
        "++++++-+++++++++++++++--+++++-++-+-+++++",
        "++++++-+++++-++++++-++--+-++++++++-+++++",
        "+++++--++++++++++++++++-+-+---++++-+++++",
        "+++++--+++++-+++++++++--++++-+++++-+++++",
    ],
    "waveform": [
        "+++-+--+----+-+--+++--++-+-+++++----++-+",
        "++++---+----+-+++-++--+--+-++--+++---+--",
        "-++-+-+--+----+-+-++-+-+-+++---+-++++---",
        "-+-++---+-----+++++-+-+-+-+-+++---+---++",
        "+-++----++--+-++++++-+++-++-++---+---++-",
    ],
}
_FORMER = {
    "4d2f07d8331dcc35": "213fcc77cb78c2bf 3a88f3d770fcdf53 2356c0298adfdc1a "
    "aed397a632884c09 5f97301ebbc24ebd",
    "3bab89c8b5218666": "634f066a354f75e6 a20e2fce19fd7619 f8312b16a3603217 "
    "959ae3c31d0cad2b 780dc837f655b3bc",
}
_CURRENT = {each: current for current, formers in _FORMER.items() for each in formers.split()}
# Former checksums may digest so many cells in all, and each counts for at least the smaller number.
_MOST_CELLS, _LEAST_CELLS = 32_000_000, 1_000_000


def former_checksums(dataset: Dataset) -> set[str]:
    """Return the other checksums under which releases before 0.4.0 may have stored a table.

    They also digested dates in the unit that pandas chose. We try the zeros as this machine read
    them, the listed signs, and every combination if there are few.
    """
    numbers = {each.name: each.values for each in dataset.attributes} | {"": dataset.values}
    kinds = {name: values.dtype.kind for name, values in numbers.items() if values is not None}
    with_zero = [name for name in kinds if kinds[name] == "f" and not np.all(numbers[name])]  # type: ignore[arg-type]
    choices: list[Collection[str] | None] = [None]
    for signs in _SIGNS.get(dataset.name, ()):
        choices.append({name for name, sign in zip(numbers, signs, strict=False) if sign == "-"})
    cells = max(dataset.rows * len(dataset.attributes), _LEAST_CELLS)
    if 2 ** len(with_zero) * cells <= _MOST_CELLS:
        choices += [
            names for n in range(len(with_zero) + 1) for names in combinations(with_zero, n)
        ]

    def as_digested(unit: str | None, negative: Any, name: str, values: Array) -> Array:
        if values.dtype.kind == "f" and negative is not None:
            return np.where(values == 0, -0.0 if name in negative else 0.0, values)
        return in_unit(values, unit) if unit else values

    units = ("ns", None, "us", "ms", "s") if "M" in kinds.values() else ("ns",)
    found = {digest_of(dataset, partial(as_digested, u, each)) for u in units for each in choices}
    return found - {dataset.checksum}


def upgrade_record(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored run with the fields that a `Record` has today."""
    if "best" not in stored and stored.get("subgroups"):  # which were always the pool's top k
        stored["best"] = stored["subgroups"][0]["description"]
    if (former := (stored.get("checksum") or "")[:16]) in _CURRENT:
        stored["checksum"] = _CURRENT[former]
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


def as_keyed(task: Mapping[str, Any]) -> dict[str, Any]:
    """Return a task without the unused settings that the first release lacked, as keys have it."""
    return {key: value for key, value in task.items() if value or key not in ("pick", "value_sets")}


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
