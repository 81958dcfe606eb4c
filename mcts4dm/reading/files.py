"""Reading a file or a folder by the reader that its content calls for."""

import itertools
import re
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import IO

from mcts4dm.base.scratch import scratch_folder
from mcts4dm.errors import InputError
from mcts4dm.reading.archives import format_of, unpacked
from mcts4dm.reading.arff_file import is_arff, read_arff
from mcts4dm.reading.delimited import read_delimited
from mcts4dm.reading.excel import read_excel
from mcts4dm.reading.folder import read_folder
from mcts4dm.reading.frames import read_parquet
from mcts4dm.reading.options import Options
from mcts4dm.reading.table import Table
from mcts4dm.reading.textfile import TextFile

_NESTED = (".parquet", ".xlsx", ".gz")  # which a zip may hold, and which are no text
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:')
_TELLING_LINES = 10  # at the start of a file, within which JSON has its first key


def read_file(path: Path, options: Options) -> Table:
    """Read what is at an existing path as a Table. May raise OSError."""
    if path.is_dir():
        return read_folder(path, options)
    if not path.is_file():  # a pipe can be read only once
        return _read_copy(path.open("rb"), path.name, options)
    with path.open("rb") as file:
        kind = format_of(file)
    if kind == "parquet":
        return read_parquet(path)
    if kind == "zip":
        return _read_zip(path, options)
    if kind == "old workbook":
        raise InputError(
            f"{path.name} is an old or an encrypted workbook. Save it as .xlsx or CSV."
        )
    return _read_text(path, options)


def _read_text(path: Path, options: Options) -> Table:
    """Read a text file, which may be compressed, as ARFF or as delimited text."""
    with unpacked(path) as file:
        if format_of(file) == "tar":
            raise InputError(f"{path.name} is a tar archive. Unpack it, and name the table in it.")
    text = TextFile(path, options.encoding)
    if _JSON.match("".join(itertools.islice(text.lines(), _TELLING_LINES))):
        raise InputError(
            f"{path.name} is JSON or JSON Lines, which is not read. Save it as CSV or Parquet, "
            "or pass the DataFrame of pandas.read_json."
        )
    return read_arff(text, options) if is_arff(text) else read_delimited(text, options)


def _read_zip(path: Path, options: Options) -> Table:
    """Read a zip file: an Excel workbook, or an archive that holds one table."""
    try:
        with zipfile.ZipFile(path) as archive:
            is_workbook = "[Content_Types].xml" in archive.namelist()
        if is_workbook:
            return read_excel(path, options)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"{path.name} is cut off or damaged: {error}") from None
    with unpacked(path) as member:
        if member.name.endswith(_NESTED) and path.suffix not in _NESTED:
            return _read_copy(member, Path(member.name).name, options)
    return _read_text(path, options)


def _read_copy(source: IO[bytes], name: str, options: Options) -> Table:
    """Copy a stream to a temporary file called `name`, and read that, since readers must seek."""
    with scratch_folder() as folder, source:
        with Path(folder, name).open("wb") as copy:
            shutil.copyfileobj(source, copy)
        return read_file(Path(folder, name), options)
