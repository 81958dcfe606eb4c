"""A program in any language as an entry: its TOML file, and the files that it needs."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from mcts4dm.entries.entry import UNSTATED
from mcts4dm.entries.program_search import ProgramSearch
from mcts4dm.entries.sources import FileEntry, digest_bytes, read_file
from mcts4dm.errors import InputError, UnavailableError, check_real, unknown
from mcts4dm.search import Search, search_for
from mcts4dm.task import Task, current_problem

_KEYS = ("command", "files", "language", "setup_seconds")


@dataclass(frozen=True)
class Program(FileEntry):
    """A command, as a TOML file describes it. docs/programs.md has the keys."""

    keys: Mapping[str, Any] = field(repr=False)

    @classmethod
    def read(cls, path: Path, parameters: Mapping[str, Any]) -> Self:
        path = path.absolute()
        files, others = {path.name: read_file(path)}, dict[str, str | None]()
        try:
            keys = tomllib.loads(files[path.name].content.decode("utf-8-sig"))
            _check(keys)
        except (ValueError, UnicodeError) as error:
            raise InputError(f"{path.name} does not describe a program: {error}") from None
        named = [word for word in keys["command"] if _is_file_within(path.parent, word)]
        for name in [*keys.get("files", ()), *named]:
            place = Path(
                os.path.normpath(path.parent / os.path.expanduser(os.path.expandvars(name)))
            )
            if not place.exists():
                others[name] = None
            elif place.is_relative_to(folder := os.path.normpath(path.parent)):
                files |= {f.relative_to(folder).as_posix(): read_file(f) for f in _files_at(place)}
            else:
                others[name] = digest_bytes(
                    b"".join(read_file(f).content for f in _files_at(place))
                )
        language = keys.get("language") or UNSTATED
        return cls(path.stem, dict(parameters), language, path, others, keys, files=files)

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        return search_for(ProgramSearch(current_problem(task), self, seed, memory_mb), task)

    def check_available(self) -> None:
        """Raise an error if a file that it names is missing."""
        for name in (name for name, digest in self.others.items() if digest is None):
            if "$" in os.path.expandvars(name):
                raise UnavailableError(f"{self.path.name} needs {name}: set that variable.")
            raise InputError(f"{self.path.name} names the file {name!r}, which was not found.")

    def home(self, scratch: Path) -> Path:
        """Return the folder to run in: its own, or else a copy of its files within `scratch`."""
        folder = self.path.parent
        if all(_holds(folder / name, file.content) for name, file in self.files.items()):
            return folder
        for name, file in self.files.items():
            (copy := scratch / "program" / name).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.content)
            copy.chmod(0o755 if file.is_executable else 0o644)
        return scratch / "program"


def _check(keys: Mapping[str, Any]) -> None:
    for key in keys.keys() - set(_KEYS):
        raise unknown("key", key, _KEYS)
    for key in ("command", "files"):
        words = keys.get(key, [])
        if not isinstance(words, list) or not all(isinstance(each, str) for each in words):
            raise InputError(f"{key} must be a list of texts. No shell splits or expands them.")
    if not keys.get("command"):
        raise InputError('it needs a key such as command = ["./my_search", "{folder}"].')
    if not isinstance(keys.get("language", ""), str):
        raise InputError("language must be a text.")
    check_real("setup_seconds", keys.get("setup_seconds", 0), 0)


def _is_file_within(folder: Path, word: str) -> bool:
    return not os.path.isabs(word) and os.path.isfile(folder / word)


def _files_at(place: Path) -> Iterator[Path]:
    found = sorted(place.rglob("*")) if place.is_dir() else [place]
    return (each for each in found if each.is_file() and "__pycache__" not in each.parts)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
