"""The folder layout of the paper's authors, which `mcts4dm generate` writes too.

properties.csv holds the attributes and qualities*.csv the labels, row for row. patterns.txt, if it
is there, gives each hidden pattern two lines: its description, then its rows, counted from 0.
generator.json marks a generated table, and names its numeric columns.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.delimited import read_delimited
from mcts4dm.reading.options import QUESTIONS, Options
from mcts4dm.reading.table import Table
from mcts4dm.reading.textfile import TextFile

FORMAT = 1
ATTRIBUTES = "properties.csv"
LABELS = "qualities.csv"
PATTERNS = "patterns.txt"
ABOUT = "generator.json"


def is_table_folder(path: Path) -> bool:
    """Whether `path` is a folder that holds properties.csv, the file of a table's attributes."""
    return (path / ATTRIBUTES).is_file()


def read_folder(folder: Path, options: Options) -> Table:
    """Read a folder's properties.csv (attributes) and qualities*.csv (labels) as one Table.

    If the folder holds generated data, the Table also gets the rows of each pattern that the
    generator planted in it.
    """
    label_files = sorted(
        folder.glob("qualities*.csv"), key=lambda path: (path.name != LABELS, path)
    )
    if not is_table_folder(folder) and (any(folder.glob("*.parquet")) or any(folder.glob("*=*"))):
        raise InputError(
            f"{folder} is a folder of Parquet parts. Join them in one file, or pass the DataFrame "
            "of pandas.read_parquet."
        )
    if not is_table_folder(folder) or not label_files:
        raise InputError(f"The folder {folder} must hold {ATTRIBUTES} and {LABELS}.")
    options = replace(options, header=True if options.header is None else options.header)
    table = read_delimited(TextFile(folder / ATTRIBUTES, options.encoding), options)
    label_file = TextFile(label_files[0], options.encoding)
    # Only a tab or a comma can part labels: the name of a single one may hold spaces.
    separator = next((mark for mark in "\t;," if mark in next(label_file.lines(), "")), "\t")
    labels = read_delimited(label_file, replace(options, separator=separator))
    if labels.rows != table.rows:
        raise InputError(
            f"{folder}: {ATTRIBUTES} has {table.rows:,} rows, but {label_files[0].name} has "
            f"{labels.rows:,}. They must match row for row."
        )
    table.name = folder.resolve().name
    table.labels = [column.name for column in labels.columns]
    table.target = table.labels[0]
    if (folder / PATTERNS).exists():
        table.hidden = _read_hidden(folder / PATTERNS, table.rows)
        numeric, parameters = _read_about(folder / ABOUT)
        table.positives_only = bool(parameters.get("positives_only"))
        is_number = parameters.get("numeric_target") or parameters.get("difference")
        if is_number and len(table.labels) == (2 if parameters.get("question") else 1):
            table.target_kind = "numeric" if options.target is None else None
        question = str(parameters.get("question")).replace("-", "_")
        if question in QUESTIONS:
            table.asked = question, table.labels[-1]
        if parameters.get("difference") == "labels":
            table.target = None
        table.keep_all = True
        for column in table.columns:
            column.kind = "numeric" if column.name in numeric else "nominal"
    if len(table.labels) > 1 and not table.asked:
        table.targets = [*table.labels]
    table.columns += labels.columns
    return table


def _read_hidden(path: Path, rows: int) -> tuple[Array, ...]:
    """Return the row numbers of each hidden pattern in patterns.txt, for a table of `rows` rows."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        hidden = tuple(np.unique(np.array(line.split(), np.int64)) for line in lines[1::2])
        if all(((planted >= 0) & (planted < rows)).all() for planted in hidden):
            return hidden
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{path}: every second line must list row numbers from 0 to {rows - 1}.")


def _read_about(path: Path) -> tuple[list[str], dict[str, Any]]:
    """Read generator.json, the file that records how a synthetic dataset was made.

    Returns the names of the numeric columns and a dict of the generator's parameters. Both are
    empty if the file does not exist.
    """
    if not path.exists():
        return [], {}
    try:
        about = json.loads(path.read_text(encoding="utf-8"))
        is_newer, numeric = about["format"] > FORMAT, about["numeric"]
        parameters = dict(about["parameters"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    if is_newer:
        raise InputError(f"{path} was written by a newer mcts4dm. Upgrade to read it.")
    return numeric, parameters
