"""Writing a file so that a reader sees all of it or none."""

import contextlib
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

TEMPORARY = ".partial"


def write_atomically(path: Path, content: str | Iterable[bytes]) -> None:
    """Survives a kill or a full disk: the old file stays until the new one is whole and on disk."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{TEMPORARY}")
    try:
        with temporary.open("wb") as file:
            file.writelines(
                [content.encode(errors="backslashreplace")] if isinstance(content, str) else content
            )
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)
