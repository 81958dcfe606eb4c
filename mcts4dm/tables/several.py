"""From the columns that are named as targets to one Target of several classes or columns."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Condition
from mcts4dm.errors import InputError
from mcts4dm.reading.meaning import FEW_VALUES
from mcts4dm.tables.given import Given, listing
from mcts4dm.tables.target import BLANKS_ARE_MISSING, POSITIVE
from mcts4dm.targets.several import Part, Several

# A column with more distinct values is taken for numbers or identifiers, not for classes.
MOST_CLASSES = 1000


def read_several(columns: Sequence[Given]) -> tuple[Several, Array]:
    """Build one target from several columns, and return it with the numbers of its rows.

    Those are the rows with a value in every column. A column of words, of two values, or of a few
    whole numbers is read as classes. But one with three to ten distinct numbers is read as numeric
    if another column clearly is. A declared kind overrides these rules. Constant columns are left
    out.
    """
    for column in columns:
        column.leave_out_unknown()
    has_numbers = any(_is_number(column, False) for column in columns)
    read = [
        (Part(column.name), column.numbers())
        if _is_number(column, has_numbers)
        else _as_classes(column)
        for column in columns
    ]
    values = np.column_stack([cells for _, cells in read])
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not len(rows):
        names = listing(column.name for column in columns)
        raise InputError(f"No row has a value in each of {names}.")
    varies = np.ptp(values[rows], axis=0) > 0
    for column, cells in zip(compress(columns, ~varies), values.T[~varies], strict=True):
        is_blank = len(column.classes) == 1 and np.isnan(cells).any()
        if is_blank or not varies.any():
            hint = f" {BLANKS_ARE_MISSING}" if is_blank else ""
            raise InputError(
                f"The target {column.name!r} is constant: there is nothing to tell apart.{hint}"
            )
        column.notes.append(f"Left out the target {column.name!r}, which is constant.")
    parts = tuple(part for part, _ in compress(read, varies))
    return Several(values[np.ix_(rows, varies)], parts), rows


def _is_number(column: Given, is_beside_numbers: bool) -> bool:
    """Whether a target's column is a quantity, and not classes.

    `is_beside_numbers` says that another column of the target is clearly a quantity.
    """
    if column.declared:
        return column.declared == "numeric"
    if not column.is_numeric or len(column.classes) <= 2:
        return False
    if len(column.classes) > FEW_VALUES:
        return column.has_many_numbers
    meanings = column.meanings
    if not all(isinstance(value, float) for value in meanings):
        return False
    return is_beside_numbers or any(value % 1 for value in meanings)


def _as_classes(column: Given) -> tuple[Part, Array]:
    """Return a column of classes. Numbers stay as they are, and words become 0, 1, 2 and so on.

    Words are numbered in their sorted order, but one that means yes comes last.
    """
    meanings, values = column.meanings, column.values
    if len(meanings) > MOST_CLASSES:
        raise InputError(f"The target {column.name!r} has {len(meanings):,} classes: too many.")
    is_yes_or_no = len(set(meanings)) == 2 and len(POSITIVE.intersection(meanings)) == 1
    if all(isinstance(label, float) and np.isfinite(label) for label in meanings):
        numbers = meanings
    elif is_yes_or_no:
        numbers = [float(label in POSITIVE) for label in meanings]
    else:
        numbers = list(map(float, range(len(meanings))))
    texts = (str(Condition(column.name, equals=value)) for value in values)
    classes = dict(zip(numbers, texts, strict=True))
    if set(meanings) == {0.0, 1.0}:
        classes[1.0] = column.name
    cells = np.append(numbers, np.nan)[column.codes]
    return Part(column.name, tuple(sorted(classes.items()))), cells
