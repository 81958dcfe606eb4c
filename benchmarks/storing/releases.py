"""Which mcts4dm made a record. Commits share a version number, so its source is digested too."""

import functools
from pathlib import Path

from mcts4dm import __version__
from mcts4dm.usercode.own_modules import OURS, digest_files

_ONLY_SHOWING = ("cli", "reporting")  # folders whose code changes no record


@functools.cache
def build() -> str:
    """Return a short digest of all our source files that can affect a run's result."""
    files = (file for name in OURS for file in (Path(__file__).parents[2] / name).rglob("*.py"))
    return digest_files(file for file in files if file.parent.name not in _ONLY_SHOWING)[:8]


def current() -> str:
    """Return the running release as records name it: the version, a plus sign and the build."""
    return f"{__version__}+{build()}"
