"""Telling a file's format by its first bytes, and opening a compressed one."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from mcts4dm.errors import InputError
from mcts4dm.reading import limits

# Each signature goes on until it has a byte that no text has, or is too long to be chance. A column
# may well be called PAR1 or BZh.
_SIGNATURES = {
    "parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "zip": rb"PK\x03\x04",
    "old workbook": rb"\xd0\xcf\x11\xe0",
    "compressed": rb"\x1f\x8b|\xfd7zXZ\0|\x28\xb5\x2f\xfd|BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "tar": rb"(?s).{257}ustar *\0",
}
_HEAD = 512  # bytes, which hold any of those
# The files that often lie beside a table in an archive.
_NO_TABLE = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[sc]e|index$)|\.(names|md|pdf)$", re.IGNORECASE
)


def format_of(file: IO[bytes]) -> str | None:
    """Return the name of the binary format that an open file begins as, or None for any other."""
    head = file.read(_HEAD)
    return next(
        (name for name, signature in _SIGNATURES.items() if re.match(signature, head)), None
    )


def is_packed(path: Path) -> bool:
    """Return whether a file is compressed, so that its size says little about its content."""
    with path.open("rb") as file:
        return format_of(file) in ("zip", "compressed")


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[IO[Any]]:
    """Open the bytes of a file, of what it compresses, or of the one table in a zip."""
    # Opened by its descriptor, the file has no name, so xopen goes by its content.
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
        kind = format_of(file)
        file.seek(0)
        if kind not in ("zip", "compressed"):
            yield file
            return
        from xopen import xopen

        try:
            if kind == "zip":
                archive = zipfile.ZipFile(file)
                yield archive.open(_only_table(archive, path.name))
            else:
                yield xopen(file, "rb", threads=0)
        except InputError:
            raise
        except Exception as error:  # each decompressor has errors of its own
            raise InputError(f"{path.name} is cut off or damaged: {error}") from None


def _only_table(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """Return the one data file in the zip called `name`, passing over a readme and the like.

    Raises InputError if there is not exactly one, or if it is encrypted or too large.
    """
    files = [member for member in archive.infolist() if not member.is_dir()]
    tables = [file for file in files if not _NO_TABLE.search(file.filename)]
    if len(tables) != 1:
        names = ", ".join(file.filename for file in files[:5]) or "nothing"
        raise InputError(f"{name} must hold one table, but holds {names}. Unpack it.")
    if tables[0].flag_bits & 1:
        raise InputError(f"{name} is encrypted. Unpack it.")
    limits.check(name, "bytes", tables[0].file_size, limits.BYTES)
    return tables[0]
