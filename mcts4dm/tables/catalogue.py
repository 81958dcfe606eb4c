"""The named datasets, and getting their files."""

import functools
import hashlib
import logging
import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs

from mcts4dm.dataset import Kind
from mcts4dm.errors import InputError
from mcts4dm.output.text import log


@dataclass(frozen=True)
class Named:
    name: str
    kind: Kind
    rows: int
    attributes: int
    min_support: int
    iterations: int
    address: str = ""
    files: dict[str, str] = field(default_factory=dict)  # with their SHA-256
    target: str | None = None
    drop: str = ""  # a pattern of column names
    rename: dict[str, str] = field(default_factory=dict)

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
        import pooch

        mirror = os.environ.get("MCTS4DM_MIRROR")
        address = f"{mirror.rstrip('/')}/{self.name}" if mirror else self.address
        log.info("Downloading %s/%s.", self.name, path.name)
        pooch.get_logger().setLevel(logging.WARNING)
        try:
            pooch.retrieve(f"{address}/{path.name}", f"sha256:{checksum}", path.name, path.parent)
        except (OSError, ValueError) as problem:
            cause = "its checksum is wrong" if "SHA256" in str(problem) else type(problem).__name__
            raise InputError(
                f"Cannot download {self.name}/{path.name} ({cause}). {self._instructions(root)} "
                f"Or set MCTS4DM_DATA to a folder that holds {self.name}/."
            ) from None

    def _instructions(self, root: Path) -> str:
        steps = (f"{self.address}/{file} at {root / self.name / file}" for file in self.files)
        return f"Put {' and '.join(steps)}"


@functools.cache
def catalogue() -> dict[str, Named]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: Named(name, **entry) for name, entry in entries.items()}
