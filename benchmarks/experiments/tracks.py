"""The leaderboard's tracks and the competitors' tuned settings, as read from their TOML files."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import listed, table
from mcts4dm.errors import InputError, unknown
from mcts4dm.tables.catalogue import catalogue

_ENTRY_KEYS = ("name", "label", "budget", "seeds", "task", "parameters")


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
    """Return the keys of a track's study, or those for the `purpose` "quick" or "tuning"."""
    changes = _about(track).get(purpose or "", {})
    keys = {"name": study_of(track), **_read(f"studies/{study_of(track)}"), **changes}
    return {key: value for key, value in keys.items() if key != "folds" or "holdout" not in changes}


def entrants(track: str) -> dict[str, dict[str, Any]]:
    """Return a track's algorithms by name, with what the first entry changes of the task."""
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


def with_tuned(keys: Mapping[str, Any], base: Path) -> dict[str, Any]:
    """Return an experiment's keys with tuned settings written out.

    `tuned` is true, a track, a file that `tune` wrote, or a list of a track and such a file. An
    entry's own settings take precedence over the file's, and those over the ones that we ship.
    """
    rest = {key: value for key, value in keys.items() if key != "tuned"}
    if not keys.get("tuned") or "algorithms" not in keys:
        return rest
    named = [str(each) for each in listed(keys["tuned"]) if each is not True]
    files = [base / Path(each).expanduser() for each in named if each.endswith(".toml")]
    track = next((each for each in named if not each.endswith(".toml")), None) or _track_for(keys)
    tuned = settings(track)
    for file in files:
        tuned |= _from_file(file, tuned_as(track))

    def entry(given: Any) -> Any:
        own = table(given) if isinstance(given, Mapping) else {"name": given}
        name = own.get("name")
        name = Path(name).name if isinstance(name, str | Path) else None
        is_plain = own.pop("tuned", True) is False
        if name not in tuned or is_plain:
            return own if is_plain else given
        # A parameter may be called `label` or `budget`, and a list as its value is no grid.
        found = {k: [v] if isinstance(v, list) else v for k, v in tuned[name].items()}
        found = {k: v for k, v in found.items() if k not in own or k in _ENTRY_KEYS}
        return own | {"parameters": found | table(own.get("parameters", {}))}

    return rest | {"algorithms": [entry(each) for each in listed(keys["algorithms"])]}


def read_tuned(file: Path) -> dict[str, dict[str, dict[str, Any]]]:
    """Return what `tune` wrote: for each track, the settings of each algorithm."""
    try:
        found = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the tuned settings in {file.name}: {cause}.") from None
    for track, algorithms in found.items():
        parts = algorithms.values() if isinstance(algorithms, dict) else [None]
        if track not in TRACKS or not all(isinstance(each, dict) for each in parts):
            raise InputError(f"{file.name} is not a file of `mcts4dm tune`: {track!r} is no track.")
    return found


def _from_file(file: Path, track: str) -> dict[str, dict[str, Any]]:
    """Return a file's settings for a track. What it tuned only on another track has those.

    That does not hold for a competitor, which would lose the settings that we ship for the track.
    """
    found, shipped = read_tuned(file), settings(track)
    elsewhere = {k: v for each in found.values() for k, v in each.items() if k not in shipped}
    return elsewhere | found.get(track, {})


def _track_for(keys: Mapping[str, Any]) -> str:
    task = table(keys.get("task", {}))
    if task.get("measure") == "weighted-kl":
        return "distributions"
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
