"""Writing a file so that a reader sees all of it or none."""

import contextlib
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

_DIGITS = 32  # of the digest in a draft's name, which no file of a user's has by chance
DRAFTS = f".{'[0-9a-f]' * _DIGITS}.partial"  # the pattern of those names


def write_atomically(path: Path, content: str | Iterable[bytes]) -> None:
    """Write a draft, and rename it once it is whole and on disk.

    The old file thus survives a kill or a full disk. A file's draft always has the same name, so
    writing the file again clears up a draft that a kill left behind.
    """
    digest = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:_DIGITS]
    draft = path.with_name(f".{digest}.partial")
    try:
        with draft.open("wb") as file:
            file.writelines(
                [content.encode(errors="backslashreplace")] if isinstance(content, str) else content
            )
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)
