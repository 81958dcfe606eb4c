"""Which mcts4dm made a record. Commits share a version number, so its source is digested too."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcts4dm import __version__
from mcts4dm.usercode.own_modules import OURS, digest_files

_ONLY_SHOWING = ("cli", "reporting")


@functools.cache
def build() -> str:
    files = (file for name in OURS for file in (Path(__file__).parents[1] / name).rglob("*.py"))
    return digest_files(file for file in files if file.parent.name not in _ONLY_SHOWING)[:8]


def current() -> str:
    return f"{__version__}+{build()}"


def release_of(record: Mapping[str, Any]) -> str | None:
    """Return the version that made a stored run, or None if the run never began."""
    version = record.get("versions", {}).get("mcts4dm")
    return f"{version}+{record['build']}" if version and "build" in record else version
