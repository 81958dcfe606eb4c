"""The leaderboard's tracks and the competitors' tuned settings, as read from their TOML files."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import listed, table
from mcts4dm.errors import unknown
from mcts4dm.tables.catalogue import catalogue


@functools.cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text(encoding="utf-8"))


TRACKS = tuple(name for name in _read("tracks") if name != "grids")


def columns_of(track: str) -> list[dict[str, Any]]:
    """Return the columns that a track adds to the leaderboard."""
    return list(_about(track)["columns"])


def _about(track: str) -> dict[str, Any]:
    if track not in TRACKS:
        raise unknown("track", track, TRACKS)
    return dict(_read("tracks")[track])


def study_of(track: str) -> str:
    return str(_about(track).get("study", track))


def keys_of(track: str, purpose: str | None = None) -> dict[str, Any]:
    """Return the keys of a track's study, changed for the `purpose` "quick" or "tuning"
    if given.
    """
    changes = _about(track).get(purpose or "", {})
    keys = {"name": study_of(track), **_read(f"studies/{study_of(track)}"), **changes}
    return {key: value for key, value in keys.items() if key != "folds" or "holdout" not in changes}


def entrants(track: str) -> dict[str, dict[str, Any]]:
    """Return the names of a track's algorithms, each with what its first entry changes of
    the task.
    """
    found: dict[str, dict[str, Any]] = {}
    for each in keys_of(track)["algorithms"]:
        entry = each if isinstance(each, dict) else {"name": each}
        found.setdefault(entry["name"], entry.get("task", {}))
    return found


def tuned_as(track: str) -> str:
    """Return the track whose tuned settings this one takes."""
    return str(_about(track).get("settings", track))


def grids(track: str) -> dict[str, Any]:
    """Return the settings that `tune` tries for each competitor on a track."""
    beyond = _about(track).get("beyond", {})
    shared = _read("tracks")["grids"]
    return {name: listed(grid) + beyond.get(name, []) for name, grid in shared.items()}


def settings(track: str) -> dict[str, dict[str, Any]]:
    """Return each competitor's tuned settings for a track, or else those for another track."""
    tuned = _read("tuned")
    return dict(tuned["sets"] | tuned["top-k"] | tuned.get(tuned_as(track), {}))


def with_tuned(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return an experiment's keys with tuned settings written out.

    An entry's own take precedence.
    """
    rest = {key: value for key, value in keys.items() if key != "tuned"}
    if not keys.get("tuned") or "algorithms" not in keys:
        return rest
    tuned = settings(_track_for(keys) if keys["tuned"] is True else str(keys["tuned"]))

    def entry(given: Any) -> Any:
        own = table(given) if isinstance(given, Mapping) else {"name": given}
        if not isinstance(own.get("name"), str) or own["name"] not in tuned:
            return given
        is_plain = own.pop("tuned", True) is False
        return own if is_plain else {**tuned[own["name"]], **own}

    return rest | {"algorithms": [entry(each) for each in listed(keys["algorithms"])]}


def _track_for(keys: Mapping[str, Any]) -> str:
    task = table(keys.get("task", {}))
    picks = set(map(str, listed(task.get("pick", "none"))))
    if picks == {"evidence"}:
        return "truth"
    if picks == {"cover"} or keys.get("folds"):
        return "sets"
    entries = listed(keys.get("datasets", ""))
    names = [each.get("name") if isinstance(each, Mapping) else each for each in entries]
    tables = [each for each in catalogue().values() if each.has_numeric_target]
    numeric = {name for each in tables for name in (each.name, each.suite)}
    is_numeric = all(isinstance(each, str) and each in numeric for each in names)
    return "top-k-numeric" if is_numeric else "top-k"
