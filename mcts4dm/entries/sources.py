"""The files that define a program or a list of rules, read whole so that they can travel."""

import hashlib
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from mcts4dm.errors import InputError, UnavailableError, check_real, unknown

_KEYS = ("command", "files", "language", "setup_seconds")
RULES = "a list of rules"  # in the place of a pattern language
SEEN_ROWS = "If these rules were found on all rows, their figures on held-out rows mean nothing."


class File(NamedTuple):
    content: bytes
    is_executable: bool = False


@dataclass(frozen=True)
class Source:
    """An entry's files, as they were when they were read.

    Attributes:
        path: The file or the folder that the user named.
        files: The files that travel with it, by their paths from the folder that holds `path`.
        others: A digest of each file elsewhere that it names, or None for one that is missing.
    """

    path: Path
    files: Mapping[str, File] = field(repr=False)
    others: Mapping[str, str | None] = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the entry at a path, or raise an InputError."""
        raise NotImplementedError

    @property
    def language(self) -> str | None:
        """How it restricts numbers, if it says so."""
        raise NotImplementedError

    def as_it_is_now(self) -> Self:
        return self.read(self.path) if self.path.exists() else self

    @property
    def digest(self) -> str:
        """A digest of all its files."""
        own = [(name, _digest(file.content)) for name, file in self.files.items()]
        return _digest(repr([sorted(own), sorted(self.others.items())]).encode())


@dataclass(frozen=True)
class Program(Source):
    """A command, as a TOML file describes it. docs/programs.md has the keys."""

    keys: Mapping[str, Any] = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        path = path.absolute()
        files, others = {path.name: _read(path)}, dict[str, str | None]()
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
                files |= {f.relative_to(folder).as_posix(): _read(f) for f in _files_at(place)}
            else:
                others[name] = _digest(b"".join(_read(f).content for f in _files_at(place)))
        return cls(path, files, others, keys)

    @property
    def language(self) -> str | None:
        return self.keys.get("language")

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


@dataclass(frozen=True)
class RuleList(Source):
    """A text file with one rule on each line, or a folder with one such file for each dataset."""

    @classmethod
    def read(cls, path: Path) -> Self:
        path = Path(os.path.abspath(path))
        found = sorted(path.glob("*.txt")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"The folder {path.name} holds no lists of rules, named DATASET.txt.")
        return cls(
            path, {each.relative_to(path.parent).as_posix(): _read(each) for each in found}, {}
        )

    @property
    def language(self) -> str:
        return RULES

    def file_for(self, dataset: str) -> str:
        """Return the name of the list for a dataset."""
        stem = Path(dataset.removesuffix(".gz")).stem
        for name in (self.path.name, *(f"{self.path.name}/{each}.txt" for each in (dataset, stem))):
            if name in self.files:
                return name
        raise UnavailableError(f"The folder {self.path.name} has no {stem}.txt.")

    def for_label(self, label: str, dataset: str) -> Self:
        """Return the list that a folder has for a dataset's label, or else this entry as it is."""
        name = f"{self.path.name}/{label}.txt"
        is_apart = name in self.files and label != Path(dataset.removesuffix(".gz")).stem
        return self.read(self.path.parent / name) if is_apart and self.path.exists() else self

    def lines(self, name: str) -> list[tuple[int, str]]:
        """Return the numbered lines of one list, without blank ones and comments."""
        try:
            lines = [each.decode("utf-8-sig") for each in self.files[name].content.splitlines()]
        except UnicodeError:
            raise InputError(f"{name} is not text in UTF-8.") from None
        numbered = enumerate(map(str.strip, lines), 1)
        return [(number, line) for number, line in numbered if line.split(" ")[0] not in ("", "#")]


def read_source(path: Path) -> Source | None:
    """Return the program or the list of rules at a path, or None if the path names neither."""
    if path.suffix == ".toml":
        return Program.read(path)
    return RuleList.read(path) if path.suffix == ".txt" or any(path.glob("*.txt")) else None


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


def _read(path: Path) -> File:
    try:
        return File(path.read_bytes(), os.access(path, os.X_OK))
    except OSError as error:
        raise InputError(f"Cannot read {path.name}: {error.strerror or error}.") from None


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
