"""Opening a text file, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcts4dm.errors import InputError
from mcts4dm.tables import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)
]
_BLOCK = 1 << 20
ZIP = b"PK\x03\x04"
DAMAGE = (
    EOFError,
    zlib.error,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zipfile.BadZipFile,
    NotImplementedError,
)
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh.1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NO_TABLE = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[sc]e|index$)|\.(names|md|pdf)$", re.IGNORECASE
)


@dataclass(frozen=True)
class TextFile:
    """A file that has been decoded once from end to end, and is within the limits."""

    path: Path
    encoding: str
    line_count: int
    notes: tuple[str, ...] = ()

    def lines(self) -> Iterator[str]:
        with io.TextIOWrapper(unpacked(self.path), self.encoding, newline=None) as text:
            yield text.readline().lstrip("\ufeff")
            yield from text

    def blocks(self, first_line: int) -> Iterator[str]:
        """Whole lines, many at a time, without the empty ones at the end."""
        with io.TextIOWrapper(unpacked(self.path), self.encoding, newline=None) as text:
            block = [text.readline() for _ in range(first_line)][-1].lstrip("\ufeff")
            while more := text.read(8 * _BLOCK) + text.readline():
                if len(block) > _BLOCK and more.strip("\n"):
                    yield block
                    block = ""
                block += more
            yield block.rstrip("\n") + "\n"


def open_text(path: Path, encoding: str | None) -> TextFile:
    try:
        with unpacked(path) as file:
            start = file.read(4096)
        if start[257:262] == b"ustar":
            raise InputError(f"{path.name} is a tar archive. Unpack it, and name the table in it.")
        if re.match(rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:', start):
            raise InputError(
                f"{path.name} is JSON or JSON Lines, which is not read. Save it as CSV or Parquet, "
                "or pass the DataFrame of pandas.read_json."
            )
        known = encoding or _marked_encoding(start)
        try:
            return TextFile(path, known or "utf-8", _scan(path, known or "utf-8"))
        except UnicodeError as error:
            if "end of data" in str(error) and not known and len(_foreign_lines(path)) > 1:
                known = "utf-8"
            if known:
                raise InputError(
                    f"{path.name} is cut off, or is not {known} text ({error}). "
                    "Name its encoding with --encoding."
                ) from None
        guess, example = _guess_code_page(path)
        note = f"Not UTF-8: read as {guess}, as in {example!r}. If that is wrong, pass --encoding."
        return TextFile(path, guess, _scan(path, guess), (note,))
    except UnicodeError:
        raise InputError(f"Cannot tell the encoding of {path.name}: pass --encoding.") from None
    except DAMAGE as error:
        raise InputError(f"{path.name} is cut off or damaged: {error}") from None


def unpacked(path: Path) -> IO[Any]:
    """The bytes of a file, of what it compresses, or of the one table in a zip."""
    with path.open("rb") as file:
        start = file.read(10)
    if start.startswith(ZIP):
        with zipfile.ZipFile(path) as archive:  # a member outlives it
            return archive.open(_only_table(archive, path.name))
    openers = (opener for mark, opener in _COMPRESSED.items() if re.match(mark, start, re.DOTALL))
    return next(openers, open)(path, "rb")


def _only_table(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    files = [each for each in archive.infolist() if not each.is_dir()]
    tables = [each for each in files if not _NO_TABLE.search(each.filename)]
    if len(tables) != 1:
        names = ", ".join(each.filename for each in files[:5]) or "nothing"
        raise InputError(f"{name} must hold one table, but holds {names}. Unpack it.")
    if tables[0].flag_bits & 1:
        raise InputError(f"{name} is encrypted. Unpack it.")
    limits.check(name, "bytes", tables[0].file_size, limits.BYTES)
    return tables[0]


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _scan(path: Path, encoding: str) -> int:
    """Decode the whole file, refuse it if it is too large or no text, and count its lines."""
    lines = size = line_size = 0
    is_blank, is_measured = True, False
    with io.TextIOWrapper(unpacked(path), encoding, newline=None) as text:
        while block := text.read(_BLOCK):
            if "\0" in block:
                raise InputError(f"{path.name} is damaged or is no text table: it holds NUL bytes.")
            if not is_measured and size > 64 * _BLOCK + 4 * path.stat().st_size:
                is_measured = True
                _check_unpacked_size(path)
            breaks = np.count_nonzero(np.frombuffer(block.encode(errors="replace"), "u1") == 10)
            lines, size = lines + int(breaks), size + len(block)
            line_size = 0 if breaks else line_size + len(block)
            is_blank = is_blank and not block.lstrip("\ufeff").strip()
            limits.check(path.name, "rows", lines - 1, limits.ROWS)
            limits.check(path.name, "bytes", size, limits.BYTES)
            limits.check(path.name, "bytes in a line", line_size, limits.LINE_BYTES)
    if is_blank:
        raise InputError(f"{path.name} is empty.")
    return lines + 1


def _check_unpacked_size(path: Path) -> None:
    """Refuse a highly compressed file that is too large. Unpacking is far quicker than decoding."""
    size = 0
    with unpacked(path) as file:
        while block := file.read(_BLOCK):
            limits.check(path.name, "bytes", size := size + len(block), limits.BYTES)


def _foreign_lines(path: Path) -> list[bytes]:
    """The first lines that are not plain ASCII."""
    found: list[bytes] = []
    with unpacked(path) as file:
        while len(found) < 500 and file.tell() < limits.BYTES and (block := file.read(_BLOCK)):
            if not block.isascii():
                found += [line for line in block.splitlines() if not line.isascii()]
    return found[:500]


def _guess_code_page(path: Path) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    sample = b"\n".join(_foreign_lines(path))
    lenient = sample.decode("utf-8", "replace")
    if b"\0" in sample:
        raise InputError(f"{path.name} is no text table. Save it as CSV, Parquet or .xlsx.")
    if len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        line = next(line for line in lenient.splitlines() if "\ufffd" in line)
        raise InputError(
            f"{path.name} mixes UTF-8 with another encoding, in the line {line[:80]!r}. "
            "Mend that line, or pass --encoding."
        )
    # Western text has an accent here and there among plain letters, and no symbol within a word.
    western = sample.decode("cp1252", "replace")
    guess = "cp1252"
    if re.search(r"\ufffd|[^\0-\x7f]{4}|[A-Za-z][³¹¿£¥¯¾][A-Za-z]|\b[À-ÿ]{3}\b", western):
        # The cells with foreign letters alone: the numbers around them only blur the picture.
        cells = (cell for cell in re.split(rb"[,;\t\n]", sample) if not cell.isascii())
        best = from_bytes(
            b" ".join(dict.fromkeys(cells)), cp_isolation=[*_CODE_PAGES, "gb18030"]
        ).best()
        guess = best.encoding if best else guess
    example = re.search(r"\w*[^\0-\x7f]+\w*", sample.decode(guess, "replace"))
    return guess, example.group()[:30] if example else ""
