"""From a file's bytes to blocks of whole lines in UTF-8, whatever its compression and encoding."""

import codecs
import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.archives import is_packed, unpacked

# Unicode, and the code pages in which Excel saves a CSV file. Each further one is taken for some
# Western files, and the Baltic one for too many. docs/reference/reading.md has the rates.
_ENCODINGS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "big5", "gb18030"),
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949)),
]
_EVIDENCE = 200_000  # bytes, which is as many as chardet looks at
_CONTEXT = 1024  # of them, at most, before the first that is not ASCII
_SMALL_BLOCK = 1 << 18  # bytes, for readers that may want only the first lines
_NOT_PLAIN = re.compile(rb"[^\x01-\x7f]")  # bytes before the first of these fit every encoding
# What UTF-8 has and text in a code page hardly ever has: an accented letter within a word,
# typographic punctuation, or a word in another script.
_TYPICAL_OF_UTF8 = re.compile(
    rb"[A-Za-z][\xc2-\xc5][\x80-\xbf]|[\xc2-\xc5][\x80-\xbf][a-z]|\xe2[\x80\x82][\x80-\xbf]"
    rb"|(?:[\xce-\xdb][\x80-\xbf]){4}|(?:[\xe0-\xef][\x80-\xbf]{2}){2}"
)


class TextFile:
    """A file of text. Its encoding is worked out when the first byte that is not ASCII is met.

    Attributes:
        path: The file, which may be compressed.
        notes: What the user is told about its encoding. They are complete once it has been read.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.notes: list[str] = []
        self._is_given = encoding is not None
        self._encoding = encoding and codecs.lookup(encoding).name
        limits.check(path.name, "bytes", path.stat().st_size, limits.BYTES)

    def lines(self) -> Iterator[str]:
        """Yield the file's lines. Each ends with a line feed, but perhaps the last."""
        for block in self.blocks(_SMALL_BLOCK):
            yield from io.StringIO(block.decode(), newline=None)

    def blocks(self, size: int) -> Iterator[bytes]:
        """Yield its text in UTF-8, about `size` bytes at a time, cut only after a line break."""
        rest = b""
        for piece in self._in_utf8(size):
            piece = rest + piece
            # A carriage return at the very end may be the first half of a line break.
            end = max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1
            rest = piece[end:]
            limits.check(self.path.name, "bytes in a line", len(rest), limits.LINE_BYTES)
            if end:
                yield piece[:end]
        if rest:
            yield rest

    def check_shape(self, columns: int, other_lines: int) -> None:
        """Refuse a file with too many rows of this width, before any of them takes up memory.

        `other_lines` is about the number of its lines that are no rows. A file that is far within
        the limits, to judge by its size, is not read for this. Its reader counts as it goes.
        """
        name, rows = self.path.name, -other_lines
        limits.check_shape(name, 0, columns)
        if not is_packed(self.path):
            start = next(self.blocks(_SMALL_BLOCK), b" ")
            lines = len(start.splitlines()) * self.path.stat().st_size / len(start)
            if 2 * lines < min(limits.ROWS, limits.CELLS / columns):
                return
        for block in self.blocks(4 * _SMALL_BLOCK):
            line_break = "\n" if b"\n" in block else "\r"
            rows += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(line_break)))
            limits.check_shape(name, rows, columns)

    def _in_utf8(self, size: int) -> Iterator[bytes]:
        """Yield its text in UTF-8, without a byte order mark."""
        decoder, offset = None, 0
        with unpacked(self.path) as file:
            while raw := file.read(size) + file.readline(size):
                limits.check(self.path.name, "bytes", offset + len(raw), limits.BYTES)
                if decoder is None and not self._is_given and raw.isascii() and b"\0" not in raw:
                    yield raw
                else:
                    if self._encoding is None:
                        raw += file.read(_EVIDENCE) + file.readline(size)
                        self._encoding = self._detect(raw)
                    decoder = decoder or codecs.getincrementaldecoder(self._encoding)()
                    text = self._decode(decoder, raw, offset)
                    yield (text if offset else text.lstrip("\ufeff")).encode(errors="replace")
                offset += len(raw)
        if decoder and decoder.getstate()[0]:
            raise InputError(f"{self.path.name} is cut off within a character.")

    def _detect(self, raw: bytes) -> str:
        """Return the encoding of the first block that is not plain ASCII."""
        import chardet  # which most files do not need

        # chardet weighs only the first few kilobytes, so a long plain start is passed over. So are
        # the first letters, which it might take for the signature of a binary format.
        first = _NOT_PLAIN.search(raw).start()  # type: ignore[union-attr]
        start = max(first - _CONTEXT, min(first, 4))
        evidence = raw[start - start % 4 :]  # which keeps the characters of UTF-16 and UTF-32 whole
        found = chardet.detect(evidence, include_encodings=_ENCODINGS)["encoding"]
        if found is None:
            raise self._binary_error()
        encoding = codecs.lookup(found).name
        if not encoding.startswith("utf"):
            text = raw[max(first - 30, 0) : first + 60].decode(encoding, "ignore")
            word = next(iter(re.findall(r"\w*[^\0-\x7f]+\w*", text)), "")
            self.notes.append(
                f"Not UTF-8: read as {encoding}, as in {word[:30]!r}. "
                "If that is wrong, pass --encoding."
            )
        return encoding

    def _decode(self, decoder: codecs.IncrementalDecoder, raw: bytes, offset: int) -> str:
        """Return the text of the bytes that begin at `offset` in the file."""
        name, encoding = self.path.name, str(self._encoding)
        is_wide = encoding.startswith(("utf-16", "utf-32"))
        if b"\0" in raw and not is_wide:
            raise self._binary_error()
        if not (self._is_given or encoding.startswith("utf")):
            self._check_not_mixed(raw, offset)
        try:
            text = decoder.decode(raw)
        except UnicodeError as error:
            line = self._line_at(offset + getattr(error, "start", 0))
            if encoding.startswith("utf-8") and not self._is_given:
                raise self._mixed_error(
                    f"line {line:,} is not in UTF-8, as earlier ones are"
                ) from None
            advice = "It is damaged." if is_wide else "Name its encoding with --encoding."
            raise InputError(
                f"{name}, line {line:,}: this is not {encoding} text. {advice}"
            ) from None
        if "\0" in text:
            raise self._binary_error()
        return text

    def _check_not_mixed(self, raw: bytes, offset: int) -> None:
        """Refuse a file in a code page that also has lines in UTF-8."""
        first_offsets: dict[bool, int] = {}  # of a line that is in UTF-8, and of one that is not
        for line in raw.splitlines(keepends=True):
            if not line.isascii():
                is_valid = len(line.decode(errors="ignore").encode()) == len(line)
                if not is_valid or _TYPICAL_OF_UTF8.search(line):
                    first_offsets.setdefault(is_valid, offset)
            offset += len(line)
        if True in first_offsets:
            where = f"line {self._line_at(first_offsets[True]):,} is in UTF-8, and "
            if False in first_offsets:
                raise self._mixed_error(
                    f"{where}line {self._line_at(first_offsets[False]):,} is not"
                )
            raise self._mixed_error(f"{where}earlier ones are not")

    def _line_at(self, offset: int) -> int:
        """Return the number of the line that holds a byte."""
        line = 1
        with unpacked(self.path) as file, contextlib.suppress(EOFError):
            while offset > 0 and (raw := file.read(min(offset, _SMALL_BLOCK))):
                line += raw.count(b"\n") or raw.count(b"\r")
                offset -= len(raw)
        return line

    def _mixed_error(self, where: str) -> InputError:
        """Return the error for a file in two encodings. `where` names the lines that show it."""
        return InputError(f"{self.path.name} mixes encodings: {where}. Save all of it in one.")

    def _binary_error(self) -> InputError:
        """Return the error for a file that is no text."""
        return InputError(
            f"{self.path.name} is a binary file that cannot be read, or is damaged: it holds NUL "
            "bytes, or others that no text has. Save the table as CSV, Parquet or .xlsx."
        )
