"""Temporary folders that do not pile up, even when the process that made one is killed.

A folder's owner holds a lock on a file beside it. The system releases that lock when the owner
dies, so any later command can tell an abandoned folder from one that is in use.
"""

import contextlib
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

_PREFIX = "mcts4dm-scratch-"


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Make a private folder in `parent`, or among the temporary files, and remove it afterwards."""
    import filelock  # which is slow to import, and which most commands do not need

    folder = (parent or Path(tempfile.gettempdir())) / f"{_PREFIX}{uuid.uuid4().hex}"
    try:
        with filelock.FileLock(folder.with_suffix(".lock")):
            folder.mkdir(mode=0o700)
            yield folder
    finally:
        remove_scratch(folder)


def remove_abandoned_scratch(parent: Path | None = None) -> None:
    """Remove the scratch folders in `parent`, or among the temporary files, of dead processes."""
    for folder in (parent or Path(tempfile.gettempdir())).glob(f"{_PREFIX}*"):
        if folder.is_dir():
            import filelock

            # The lock's Timeout is an OSError, as is the refusal to open another user's lock.
            with contextlib.suppress(OSError):
                with filelock.FileLock(folder.with_suffix(".lock"), timeout=0):
                    pass
                remove_scratch(folder)


def remove_scratch(folder: Path) -> None:
    """Remove a scratch folder and its lock."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.with_suffix(".lock").unlink()
