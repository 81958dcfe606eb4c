"""Opening a text file, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcts4dm.errors import InputError
from mcts4dm.tables import limits

# Unicode, and the code pages in which Excel saves a CSV file.
_ENCODINGS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "big5", "gb18030"),
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949)),
]
_PRIORS: dict[Any, float] = {"Windows-1252": 1.3}  # a few accents fit several, and it is commonest
_BLOCK, _HEAD, _SAMPLE = 1 << 20, 4096, 100_000  # bytes
ZIP = b"PK\x03\x04"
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
        with _decoded(self.path, self.encoding) as text:
            yield text.readline().lstrip("\ufeff")
            yield from text

    def blocks(self, first_line: int) -> Iterator[str]:
        """Whole lines, many at a time, without the empty ones at the end."""
        with _decoded(self.path, self.encoding) as text:
            block = [text.readline() for _ in range(first_line)][-1].lstrip("\ufeff")
            while more := text.read(8 * _BLOCK) + text.readline():
                if len(block) > _BLOCK and more.strip("\n"):
                    yield block
                    block = ""
                block += more
            yield block.rstrip("\n") + "\n"


def open_text(path: Path, encoding: str | None) -> TextFile:
    """Check that a file is text within the limits. Without an `encoding`, chardet finds one."""
    import chardet  # which a table in memory does not need

    sample = _sample(path)
    if sample[257:262] == b"ustar":
        raise InputError(f"{path.name} is a tar archive. Unpack it, and name the table in it.")
    if re.match(rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:', sample):
        raise InputError(
            f"{path.name} is JSON or JSON Lines, which is not read. Save it as CSV or Parquet, "
            "or pass the DataFrame of pandas.read_json."
        )
    # Numbers and repeated cells only blur the statistics of a language.
    cells = dict.fromkeys(re.split(rb"[,;\t\r\n]", sample))
    words = b" ".join(cell for cell in cells if cell.strip(b"0123456789+-.:/ "))
    guesses = chardet.detect_all(words, ignore_threshold=True, include_encodings=_ENCODINGS)
    best = max(guesses, key=lambda each: each["confidence"] * _PRIORS.get(each["encoding"], 1))
    found = encoding or best["encoding"]
    found, notes = codecs.lookup(found or "utf-8").name, []
    if not encoding and not found.startswith("utf"):
        for word in re.findall(r"\w*[^\0-\x7f]+\w*", sample.decode(found, "replace"))[:1]:
            notes.append(
                f"Not UTF-8: read as {found}, as in {word[:30]!r}. "
                "If that is wrong, pass --encoding."
            )
    try:
        return TextFile(path, found, _count_lines(path, found), tuple(notes))
    except UnicodeError as error:
        raise InputError(
            f"{path.name} is cut off, or is not {found} text ({error}). "
            "Name its encoding with --encoding."
        ) from None


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[IO[Any]]:
    """Open the bytes of a file, of what it compresses, or of the one table in a zip."""
    from xopen import xopen

    # Opened by its descriptor, the file has no name, so xopen goes by its content.
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
        try:
            if file.peek(len(ZIP)).startswith(ZIP):
                archive = zipfile.ZipFile(file)
                yield archive.open(_only_table(archive, path.name))
            else:
                yield xopen(file, "rb", threads=0)
        except (InputError, UnicodeError):
            raise
        except Exception as error:  # each decompressor has errors of its own
            raise InputError(f"{path.name} is cut off or damaged: {error}") from None


@contextlib.contextmanager
def _decoded(path: Path, encoding: str) -> Iterator[IO[str]]:
    with unpacked(path) as file, io.TextIOWrapper(file, encoding, newline=None) as text:
        yield text


def _sample(path: Path) -> bytes:
    """Return a file's first lines and those that are not ASCII. Refuse it if it is too large."""
    with unpacked(path) as file:
        sample, size = file.read(_HEAD) + file.readline(_BLOCK), 0
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            limits.check(path.name, "bytes", size := size + len(block), limits.BYTES)
            if len(sample) < _SAMPLE and not block.isascii():
                sample += b"".join(line for line in block.splitlines(True) if not line.isascii())
    return bytes(sample)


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


def _count_lines(path: Path, encoding: str) -> int:
    """Decode the whole file, refuse it if it is too large or no text, and count its lines."""
    lines, line_size, is_blank = 0, 0, True
    with _decoded(path, encoding) as text:
        while block := text.read(_BLOCK):
            if "\0" in block:
                raise InputError(f"{path.name} is damaged or is no text table: it holds NUL bytes.")
            breaks = np.count_nonzero(np.frombuffer(block.encode(errors="replace"), "u1") == 10)
            lines += int(breaks)
            line_size = 0 if breaks else line_size + len(block)
            is_blank = is_blank and not block.lstrip("\ufeff").strip()
            limits.check(path.name, "rows", lines - 1, limits.ROWS)
            limits.check(path.name, "bytes in a line", line_size, limits.LINE_BYTES)
    if is_blank:
        raise InputError(f"{path.name} is empty.")
    return lines + 1
