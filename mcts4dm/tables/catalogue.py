"""The named datasets, and getting their files."""

import functools
import hashlib
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import platformdirs

from mcts4dm.base.log import log
from mcts4dm.dataset import Kind
from mcts4dm.errors import InputError
from mcts4dm.tables.download import DownloadError, download


@dataclass(frozen=True)
class Named:
    name: str
    kind: Kind | None = None  # of all its attributes
    rows: int = 0
    attributes: int = 0
    min_support: int | None = None  # these two are the paper's
    iterations: int | None = None
    address: str = ""  # of the folder that holds its files
    files: dict[str, str] = field(default_factory=dict)  # with their SHA-256
    target: str | None = None
    last_targets: int = 0  # how many of its last columns are targets, if it has several
    target_kind: str | None = None  # of those
    classes: Sequence[
        str
    ] = ()  # that its label leaves out. They take equal blocks of rows, in turn
    drop: str = ""  # a pattern of column names
    rename: dict[str, str] = field(default_factory=dict)
    suite: str | None = None
    urls: Sequence[str] = ()  # of its one file, to be tried in turn
    ignore: Sequence[str] = ()
    nominal: Sequence[str] = ()
    numeric: Sequence[str] | None = None

    @property
    def has_numeric_target(self) -> bool:
        return (self.suite or "").endswith("-numeric")

    def kind_of(self, column: str) -> Literal["nominal", "numeric"] | None:
        if self.kind:
            return "numeric" if self.kind == "numeric" else "nominal"
        is_nominal = column in self.nominal or (
            self.numeric is not None and column not in self.numeric
        )
        return "nominal" if is_nominal else None

    def fetch(self) -> Path:
        """The folder with the checked files: under $MCTS4DM_DATA, or else in the user's cache."""
        own = os.environ.get("MCTS4DM_DATA")
        root = (
            Path(own).expanduser() if own else platformdirs.user_cache_path("mcts4dm") / "datasets"
        )
        for file, checksum in self.files.items():
            path = root / self.name / file
            if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum:
                continue
            if own:
                state = "is not the published file" if path.exists() else "is missing"
                raise InputError(f"{path} {state}. {self._instructions(root)}")
            self._download(path, checksum, root)
        return root / self.name

    def _download(self, path: Path, checksum: str, root: Path) -> None:
        mirror = os.environ.get("MCTS4DM_MIRROR")
        urls = (
            [f"{mirror.rstrip('/')}/{self.name}/{path.name}"] if mirror else self._urls(path.name)
        )
        log.info("Downloading %s/%s.", self.name, path.name)
        try:
            download(urls, checksum, path)
        except DownloadError as error:
            raise InputError(
                f"Cannot download {self.name}/{path.name} ({error}). Running the command again "
                f"resumes: finished downloads are kept. {self._instructions(root)} "
                f"Or set MCTS4DM_DATA to a folder that holds {self.name}/."
            ) from None

    def _urls(self, file: str) -> Sequence[str]:
        return self.urls or [f"{self.address}/{file}"]

    def _instructions(self, root: Path) -> str:
        steps = (f"{self._urls(file)[0]} at {root / self.name / file}" for file in self.files)
        return f"Put {' and '.join(steps)}"


@functools.cache
def catalogue() -> dict[str, Named]:
    names = ("catalogue", "real", "fresh", "several")
    files = (Path(__file__).with_name(f"{name}.toml") for name in names)
    entries = tomllib.loads("".join(file.read_text(encoding="utf-8") for file in files))
    return {name: Named(name, **entry) for name, entry in entries.items()}


def suite(name: str) -> list[str]:
    """The datasets that a name such as `real` stands for, or none."""
    return [each.name for each in catalogue().values() if each.suite == name]
