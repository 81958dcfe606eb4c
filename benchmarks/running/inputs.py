"""The files that a user's code reads as it runs, so that a change to one is noticed."""

import contextlib
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcts4dm.usercode.own_modules import digest_files, is_own

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", sys.prefix + os.sep + "pyvenv.cfg")
_CACHES = (".nbi", ".nbc", ".pyc")


class Inputs:
    """Watches this process from now on. `known` files are keyed otherwise."""

    def __init__(self, scratch: Path, known: set[Path]) -> None:
        self.digests: dict[str, str | None] = {}
        self._scratch, self._passed = scratch, set(known)
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        path = Path(os.fsdecode(arguments[0])).absolute()
        if (
            path.suffix == ".pyc" and path.parent.name == "__pycache__"
        ):  # read in its source's stead
            path = path.parents[1] / f"{path.name.partition('.')[0]}.py"
        if path in self._passed:
            return
        self._passed.add(path)
        is_written = arguments[2] & (os.O_WRONLY | os.O_CREAT)
        is_ours = path.is_relative_to(self._scratch) or path.suffix in _CACHES
        is_metadata = any(
            part.endswith((".dist-info", ".egg-info", ".zip")) for part in path.parts[:-1]
        )
        if is_own(path) and not (
            is_written or is_ours or is_metadata or str(path).startswith(_SYSTEM)
        ):
            self.digests[str(path)] = _digest(path)


def have_changed(digests: Mapping[str, str | None]) -> bool:
    return any(_digest(Path(path)) != digest for path, digest in digests.items())


def _digest(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        if path.is_file():
            return digest_files([path])
    return None
