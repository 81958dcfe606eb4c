"""The leaderboard's experiment: its tracks, with a user's heuristics among the rivals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.experiments import tracks
from benchmarks.experiments.experiment import Experiment
from benchmarks.experiments.grids import varying
from benchmarks.reporting.board import QUICK
from mcts4dm import InputError

_QUICK_SECONDS = 0.1  # a run, which keeps the search of all tracks within a minute
_OUTSIDE = ("pysubgroup", "subdisc")  # which take longer than that to start


def _name(entry: Any) -> Any:
    return entry["name"] if isinstance(entry, dict) else entry


def experiment(
    entries: Sequence[Any],
    chosen: Sequence[str],
    is_quick: bool,
    work: int | None = None,
    metrics: Sequence[str] = (),
    tuned: Path | None = None,
) -> Experiment:
    """Return the experiment of some tracks with the user's entries.

    `work` replaces the seconds, and leaves out a track that has several budgets.
    """

    def keys(track: str) -> dict[str, Any]:
        own = tracks.keys_of(track, "quick" if is_quick else None)
        own["algorithms"] = [*entries, *own["algorithms"]]
        if tuned:
            own["tuned"] = [own["tuned"], str(tuned)]
        if entries:
            del own["control"]  # which leaves it to the first of them
        if is_quick:
            own["algorithms"] = [each for each in own["algorithms"] if _name(each) not in _OUTSIDE]
            own |= {"name": f"{own['name']}-quick", "title": f"{track}, quick", "note": QUICK}
            if not varying(own["budget"]):
                own["budget"] = {"seconds": _QUICK_SECONDS}
        if work:
            own |= {"name": f"{own['name']}-work", "title": f"{own['title']}, at equal work"}
            own |= {"budget": {"work": work}, "note": QUICK if is_quick else ""}
        if metrics:
            own["metrics"] = {**own.get("metrics", {}), "own": list(metrics)}
        return own

    if work:
        timed = [each for each in chosen if varying(tracks.keys_of(each)["budget"])]
        if timed == list(chosen):
            raise InputError(f"The track {timed[0]} compares budgets of time, and takes no --work.")
        chosen = [each for each in chosen if each not in timed]
    first, *others = (Experiment(**keys(track)) for track in chosen)
    first.studies += [study for each in others for study in each.studies]
    return first
