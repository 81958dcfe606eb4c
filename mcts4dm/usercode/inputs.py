"""The files that a user's code reads as it runs, so that a change to one is noticed."""

import contextlib
import functools
import os
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from mcts4dm.usercode.own_modules import digest_files, is_own

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", sys.prefix + os.sep + "pyvenv.cfg")
_CACHES = (".nbi", ".nbc", ".pyc")


_listening: list["Inputs"] = []


@functools.cache
def _install_hook() -> None:
    """Let Python tell us of each file that is opened. With nobody listening, that does nothing."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if _listening and event == "open" and not isinstance(arguments[0], int):
            _listening[-1].note(arguments)

    sys.addaudithook(hear)


class Inputs:
    """Within `with`, records a digest of each user's file that is opened, but the `known` ones."""

    def __init__(self, known: set[Path], scratch: Path | None = None) -> None:
        self.digests: dict[str, str | None] = {}
        self._scratch, self._passed, self._anchors = scratch, set(known), anchors(known)

    def __enter__(self) -> Self:
        _install_hook()
        _listening.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _listening.remove(self)

    def pass_over(self, known: Iterable[Path]) -> None:
        """Add files that the run's key covers already."""
        self._passed.update(known)

    def note(self, arguments: tuple[Any, ...]) -> None:
        """Take the path, the mode and the flags of a file that is being opened."""
        path = Path(os.fsdecode(arguments[0])).absolute()
        if (
            path.suffix == ".pyc" and path.parent.name == "__pycache__"
        ):  # read in its source's stead
            path = path.parents[1] / f"{path.name.partition('.')[0]}.py"
        if path in self._passed:
            return
        self._passed.add(path)
        is_written = arguments[2] & (os.O_WRONLY | os.O_CREAT)
        is_ours = self._scratch in path.parents or path.suffix in _CACHES
        is_metadata = any(
            part.endswith((".dist-info", ".egg-info", ".zip")) for part in path.parts[:-1]
        )
        if is_own(path) and not (
            is_written or is_ours or is_metadata or str(path).startswith(_SYSTEM)
        ):
            name, digest = hide_paths(str(path), self._anchors), _digest(path)
            if name.startswith("<"):
                self.digests[name] = digest
            elif digest:  # it cannot be found again without its path, so it counts as changed
                self.digests[f"<elsewhere>/{path.name}"] = digest


def anchors(code: set[Path]) -> dict[str, Path]:
    """Return the folders whose paths a record replaces by names, since it must hold no path."""
    found = {"<code>": min(code).parent} if code else {}
    found |= {"<here>": Path.cwd(), "<home>": Path(os.path.expanduser("~"))}
    return {name: folder for name, folder in found.items() if folder != folder.parent}


def hide_paths(text: str, folders: Mapping[str, Path]) -> str:
    for name, folder in folders.items():
        text = text.replace(f"{folder}{os.sep}", f"{name}/")
    return re.sub(r'(?<=File ")[^"<]*[/\\]', "", text)  # as in a traceback


def have_changed(digests: Mapping[str, str | None], code: set[Path]) -> bool:
    def path_of(name: str) -> Path:
        anchor, _, rest = name.partition("/")
        return folders[anchor] / rest if anchor in folders else Path(name)

    folders = anchors(code)
    return any(_digest(path_of(name)) != digest for name, digest in digests.items())


def _digest(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        if path.is_file():
            return digest_files([path])
    return None
