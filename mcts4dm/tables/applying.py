"""Applying subgroups to new rows.

New rows may spell a number or a date otherwise than the mined table did. So a result keeps an
`Origin`, which says how each column was read, and new rows are read by that.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.frames import as_rows
from mcts4dm.cells.matching import Typing
from mcts4dm.dataset import Dataset, Origin
from mcts4dm.errors import InputError
from mcts4dm.reading.frames import frame_as_table
from mcts4dm.reading.names import locate
from mcts4dm.reading.new_rows import new_columns
from mcts4dm.reading.options import Options
from mcts4dm.reading.table import Table
from mcts4dm.regions import Classifier, Region, parts_of
from mcts4dm.tables.load import find_named, load, read_path


def _attributes_of(regions: Sequence[Region]) -> list[str]:
    """Return the names of the attributes that the subgroups restrict, each once."""
    conditions = (
        condition for region in regions for part in parts_of(region) for condition in part
    )
    return list(dict.fromkeys(condition.attribute for condition in conditions))


def origin_for(dataset: Dataset, descriptions: Sequence[Region]) -> Origin:
    """Return a record of how a dataset was parsed, for applying its subgroups to new rows.

    It holds the options that the file was read with and, for each attribute that `descriptions`
    use, its formats and any nominal values.
    """
    origin = dataset.origin
    typings = {}
    names = set(_attributes_of(descriptions))
    for attribute in dataset.attributes:
        if attribute.name not in names:
            continue
        typing = origin.typings.get(attribute.name, Typing())
        if attribute.kind != "numeric":
            values = tuple(map(attribute.value, range(len(attribute.values))))
            typing = replace(typing, values=values, has_missing=bool(attribute.codes.min() < 0))
        typings[attribute.name] = typing
    return replace(origin, typings=typings)


def apply(descriptions: Sequence[Region], data: Any, origin: Origin) -> pd.DataFrame:
    """Return a boolean DataFrame that says which rows of `data` each description covers.

    It has one column for each description. `origin` records how the table in which they were found
    was parsed, so that `data` is read in the same way.
    """
    names = _attributes_of(descriptions)
    if isinstance(data, Dataset) or find_named(data):
        data = load(data).to_frame()
    skipped = np.empty(0, int)
    if isinstance(data, str | os.PathLike):
        table = _read_file(data, names, origin)
        # A row that the reader skips keeps its place, and nothing covers it.
        skipped = np.searchsorted(() if table.lines is None else table.lines, table.skipped_lines)
        index = pd.RangeIndex(table.rows + len(skipped))
    else:
        is_row = isinstance(data, np.ndarray) and data.ndim == 1 and origin.columns > 1
        frame = as_rows(data[None] if is_row else data, names)
        table, index = frame_as_table(frame), frame.index
    columns = new_columns(table, names, origin.typings)

    def covers(region: Region) -> Array:
        """Return the mask of the new rows that one subgroup covers."""
        if not isinstance(region, Classifier):
            parts = ([columns[c.attribute].meets(c) for c in part] for part in parts_of(region))
            rows = np.logical_or.reduce(list(map(np.logical_and.reduce, parts)))
            return np.insert(rows, skipped, False) if len(skipped) else rows
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"{region} can be applied only to a DataFrame.")
        return region.covers(data.iloc[:, [locate(name, data) for name in region.columns]])

    covered = pd.DataFrame(dict(enumerate(map(covers, descriptions))), index=index)
    return covered.set_axis(list(map(str, descriptions)), axis="columns")


def _read_file(path: Any, names: list[str], origin: Origin) -> Table:
    """Read a file of new rows as a Table, with the training file's options from `origin`.

    If that fails, or does not give all the columns in `names`, the file is read again with its
    format detected afresh.
    """
    options = Options(names[0] if names else None, **origin.options)  # a name shows the header
    try:
        table = read_path(path, options)
        for name in names:
            locate(name, [column.name for column in table.columns])
    except InputError:
        return read_path(path, Options(options.target))
    return table
