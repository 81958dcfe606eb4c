"""Columns to plant boxes in: drawn ones that depend on each other, or those of a real table."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # which loads its parts on first use

from generator.parameters import Parameters
from generator.planting import STEPS
from mcts4dm import Dataset, load
from mcts4dm.cells.frames import as_frame
from mcts4dm.dataset import Attribute
from mcts4dm.reading.frames import read_frame
from mcts4dm.reading.in_memory import is_in_memory
from mcts4dm.reading.options import Options
from mcts4dm.reading.table import Column
from mcts4dm.tables.encode import encode
from mcts4dm.tables.load import find_named, read_path

_FACTORS = 3  # hidden ones, of which each column follows one


def drawn_columns(parameters: Parameters, rng: np.random.Generator) -> tuple[Attribute, ...]:
    """Draw attributes with the correlation, skew and missing cells that the parameters ask for.

    Each mixes a shared normal factor with noise of its own, and is then cut into values by rank.
    """
    rows, correlation = parameters.nb_obj, parameters.correlation or 0
    factors, columns = rng.normal(size=(_FACTORS, rows)), []
    for position in range(parameters.nb_attr):
        noise = math.sqrt(1 - correlation) * rng.normal(size=rows)
        ranks = scipy.special.ndtr(math.sqrt(correlation) * factors[position % _FACTORS] + noise)
        is_numeric = position >= parameters.nb_attr - parameters.nb_numeric
        size = STEPS if is_numeric else parameters.domain_size
        codes = (ranks ** (1 + (parameters.skew or 0)) * size).astype(np.int32).clip(max=size - 1)
        codes[rng.random(rows) < (parameters.missing_rate or 0)] = -1
        values = np.arange(size) / STEPS if is_numeric else np.arange(size)
        whole = Attribute(f"att{position}", "numeric" if is_numeric else "nominal", values, codes)
        columns.append(whole.take(slice(None)))
    return tuple(column for column in columns if len(column.values))


def real_columns(source: Any) -> Dataset:
    """Load a table for its attributes alone. A target that it names is left out."""
    if isinstance(source, Dataset) or find_named(source):
        return load(source)
    if is_in_memory(source):
        table = read_frame(as_frame(source), "frame")
    else:
        table = read_path(Path(source), Options())
    table.labels += [table.target] if table.target else []
    # `encode` needs a target, so add a dummy under a name that no column has.
    cells = np.array([False, True]), np.arange(table.rows) % 2
    table.columns.append(Column("\0", lambda: cells, "frame"))
    return replace(encode(table, Options(("\0", True))), hidden=())
