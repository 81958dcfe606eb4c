"""An experiment: a file or keyword arguments, with the other files that it includes."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import at, listed, table
from benchmarks.experiments.study import Study
from benchmarks.experiments.tracks import TRACKS, study_of, with_tuned
from benchmarks.migrations import upgrade_experiment
from mcts4dm import InputError
from mcts4dm.errors import check_whole, unknown

FORMAT = 1
BUILT_IN = Path(__file__).with_name("studies")
_KEYS = [
    *("format", "name", "title", "note", "include", "datasets", "algorithms", "task", "budget"),
    *("seeds", "timeout", "memory_mb", "holdout", "folds", "set_size", "metrics", "report"),
    *("tuned", "control", "only", "reproduces"),
]


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


class Experiment:
    """A grid of runs: datasets by algorithms by task settings by budgets by seeds.

    Args:
        **keys: The keys of an experiment file, such as `datasets`, `algorithms`, `task`, `budget`
            and `seeds`. docs/experiments.md lists them all.

    Attributes:
        name: The name under which its runs are listed in a folder.

    Raises:
        InputError: For any mistake that shows without reading the data.

    Example:
        >>> experiment = Experiment(datasets="tictactoe", algorithms="beam", seeds=3)
        >>> len(experiment.plan())
        3
    """

    def __init__(self, **keys: Any) -> None:
        self.name, self.studies = _read(keys, Path(), "experiment", ())

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Experiment":
        """Read an experiment.

        Args:
            source: The path of a TOML file, or a name from `mcts4dm list experiments`.

        Raises:
            InputError: If there is no such experiment, or it has a mistake.
        """
        experiment = cls.__new__(cls)
        experiment.name, experiment.studies = _read_file(source, Path(), ())
        return experiment

    def plan(self) -> list[dict[str, Any]]:
        """Return the labels of each run, without running or downloading anything.

        The user's own tables are read, so that a mistake in them shows.
        """
        for study in self.studies:
            study.read_data(may_download=False)
        return [dict(run.labels) for study in self.studies for run in study.runs]


def _read_file(
    source: str | os.PathLike[str], base: Path, parents: tuple[Path, ...]
) -> tuple[str, list[Study]]:
    path = base / source
    if not path.is_file():
        if str(source) not in built_in():
            raise unknown(
                "experiment", str(source), [*built_in(), *map(str, path.parent.glob("*.toml"))]
            )
        path = built_in()[str(source)]
    with at(path.name):
        if path.resolve() in parents:
            raise InputError("It includes itself.")
        try:
            keys = upgrade_experiment(tomllib.loads(path.read_text("utf-8-sig")))
        except UnicodeError:
            raise InputError("It is not in UTF-8. Save it in that encoding.") from None
        except (tomllib.TOMLDecodeError, OSError) as error:
            raise InputError(f"Not valid TOML: {error}") from None
        return _read(keys, path.parent, path.stem, (*parents, path.resolve()))


def _read(
    keys: Mapping[str, Any], base: Path, name: str, parents: tuple[Path, ...]
) -> tuple[str, list[Study]]:
    """Return an experiment's name and its studies: those of its includes, then its own."""
    check_whole("format", keys.get("format", FORMAT), 1)
    if keys.get("format", FORMAT) > FORMAT:
        raise InputError("It is written for a newer mcts4dm. Upgrade to run it.")
    keys = table(keys, _KEYS)
    name = str(keys.get("name", name))
    includes = listed(keys["include"]) if "include" in keys else []
    if includes == ["tracks"] and not (base / "tracks").is_file():
        includes = list(map(study_of, TRACKS))
    studies = [study for each in includes for study in _read_file(str(each), base, parents)[1]]
    if not includes or not set(keys) <= {
        "format",
        "name",
        "title",
        "note",
        "include",
        "reproduces",
    }:
        studies.append(Study(with_tuned(keys, base), base, name))
    return name, list({study.name: study for study in studies}.values())
