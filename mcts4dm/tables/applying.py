"""Which new rows some descriptions cover, from anything that `load` reads."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.frames import as_rows
from mcts4dm.cells.matching import NewColumn, Typing
from mcts4dm.dataset import Dataset, Origin
from mcts4dm.description import columns_of, locate
from mcts4dm.errors import InputError
from mcts4dm.regions import Classifier, Region, parts_of
from mcts4dm.tables.load import find_named, load, read_path
from mcts4dm.tables.options import Options


def _attributes_of(regions: Sequence[Region]) -> list[str]:
    conditions = (each for region in regions for part in parts_of(region) for each in part)
    return list(dict.fromkeys(each.attribute for each in conditions))


def origin_for(dataset: Dataset, descriptions: Sequence[Region]) -> Origin:
    """Return what applying these descriptions to new rows will need to know of the mined table."""
    origin, typings = dataset.origin, {}
    names = set(_attributes_of(descriptions))
    for each in (each for each in dataset.attributes if each.name in names):
        typing = origin.typings.get(each.name, Typing())
        if each.kind != "numeric":
            values = tuple(map(each.value, range(len(each.values))))
            typing = replace(typing, values=values, has_missing=bool(each.codes.min() < 0))
        typings[each.name] = typing
    return replace(origin, typings=typings)


def apply(descriptions: Sequence[Region], data: Any, origin: Origin) -> pd.DataFrame:
    """Return a DataFrame that says which rows of `data` each description covers."""
    names = _attributes_of(descriptions)
    if isinstance(data, Dataset) or find_named(data):
        data = load(data).to_frame()
    if isinstance(data, str | os.PathLike):
        options = Options(names[0] if names else None, **origin.options)  # a name shows the header
        try:
            index, columns = _read(data, options, names, origin.typings)
        except InputError:  # this file need not be written as that one was
            index, columns = _read(data, Options(options.target), names, origin.typings)
    else:
        is_row = (
            np.ndim(data) == 1 and origin.columns > 1 if isinstance(data, np.ndarray) else False
        )
        frame = as_rows(data[None] if is_row else data, names)
        index, columns = frame.index, columns_of(frame, names, origin.typings)

    def covers(region: Region) -> Array:
        if not isinstance(region, Classifier):
            parts = ([columns[c.attribute].meets(c) for c in part] for part in parts_of(region))
            return np.logical_or.reduce(list(map(np.logical_and.reduce, parts)))
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"{region} can be applied only to a DataFrame.")
        return region.covers(data.iloc[:, [locate(name, data) for name in region.columns]])

    covered = pd.DataFrame(dict(enumerate(map(covers, descriptions))), index=index)
    return covered.set_axis(list(map(str, descriptions)), axis="columns")


def _read(
    path: Any, options: Options, names: list[str], typings: Mapping[str, Typing]
) -> tuple[Any, dict[str, NewColumn]]:
    table, columns = read_path(path, options), {}
    for column in table.columns:
        column.read = cache(column.read)

    def others() -> Iterator[Array]:
        return (each.read()[0] for each in table.columns if each.source == "text")

    # A row that the reader skips keeps its place here, with every cell missing.
    skipped = np.searchsorted(() if table.lines is None else table.lines, table.skipped_lines)
    for name in names:
        column = table.columns[locate(name, [each.name for each in table.columns])]
        typing = replace(typings.get(name, Typing()), separator=table.separator)
        cells, codes = column.read()
        if len(skipped):
            cells, codes = np.append(cells, ""), np.insert(codes.astype(int), skipped, len(cells))
        columns[name] = NewColumn(name, cells, codes, typing, column.is_single, others)
    return pd.RangeIndex(table.rows + len(skipped)), columns
