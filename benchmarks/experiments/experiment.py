"""An experiment: a file or keyword arguments, with the other files that it includes."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Self

from benchmarks.experiments.files import built_in, read_spec
from benchmarks.experiments.grids import at
from benchmarks.experiments.spec import StudySpec
from benchmarks.experiments.study import Study
from benchmarks.experiments.tracks import tracks
from mcts4dm import InputError
from mcts4dm.errors import unknown


class Experiment:
    """A grid of runs: datasets by algorithms by task settings by budgets by seeds.

    Args:
        **keys: The keys of an experiment file, such as `datasets`, `algorithms`, `task`, `budget`
            and `seeds`. docs/reference/experiments.md lists them all.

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
        spec = StudySpec.read(keys)
        self.name = spec.name
        self.studies = _studies(_with_includes(spec, ()))

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Experiment":
        """Read an experiment.

        Args:
            source: The path of a TOML file, or a name from `mcts4dm list experiments`.

        Raises:
            InputError: If there is no such experiment, or it has a mistake.
        """
        path = _find(source, Path())
        with at(path.name):
            spec = read_spec(path)
            parts = _with_includes(spec, (path.resolve(),))
        return cls.of(spec.name, _studies(parts))

    @classmethod
    def of(cls, name: str, studies: Iterable[Study]) -> Self:
        """Return an experiment that consists of these studies."""
        experiment = cls.__new__(cls)
        experiment.name, experiment.studies = name, list(studies)
        return experiment

    def plan(self) -> list[dict[str, Any]]:
        """Return the labels of each run, without running or downloading anything.

        The user's own tables are read, so that a mistake in them shows.
        """
        for study in self.studies:
            study.check_tables(may_download=False)
        return [dict(run.labels) for study in self.studies for run in study.runs]


class _Part(NamedTuple):
    """A study of an experiment, and its file, which is None if it was given as keywords."""

    spec: StudySpec
    file: Path | None


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    """Return the file that a path or a built-in name stands for."""
    path = folder / source
    if path.is_file():
        return path
    if str(source) not in built_in():
        neighbours = (str(Path(source).with_name(file.name)) for file in path.parent.glob("*.toml"))
        raise unknown("experiment", str(source), [*built_in(), *neighbours])
    return built_in()[str(source)]


def _with_includes(spec: StudySpec, files: tuple[Path, ...]) -> list[_Part]:
    """Return the studies of the files that an experiment includes, followed by its own.

    `files` is the chain of includes that led to `spec`, by which a cycle is noticed.
    """
    includes = list(spec.include or ())
    if includes == ["tracks"] and not (spec.folder / "tracks").is_file():
        includes = [track.study for track in tracks().values()]
    parts = []
    for name in includes:
        path = _find(name, spec.folder)
        with at(path.name):
            if path.resolve() in files:
                raise InputError("It includes itself.")
            parts += _with_includes(read_spec(path), (*files, path.resolve()))
    if not spec.only_includes:
        parts.append(_Part(spec, files[-1] if files else None))
    return parts


def _studies(parts: list[_Part]) -> list[Study]:
    """Return a study for each distinct file. Files of one stem also get their folder's name."""
    specs = {file: spec for spec, file in parts}
    times = Counter(spec.name for spec in specs.values())
    studies: dict[str, Study] = {}
    for file, spec in specs.items():
        if file and times[spec.name] > 1 and spec.name == file.stem:
            spec = spec.changed(name=f"{file.parent.name}-{file.stem}")
        if spec.name in studies:
            raise InputError(f"Two studies are called {spec.name!r}. Give one another name.")
        if file is None:
            studies[spec.name] = Study(spec)
            continue
        with at(file.name):
            studies[spec.name] = Study(spec)
    return list(studies.values())
