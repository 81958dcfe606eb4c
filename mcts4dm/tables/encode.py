"""From a table as read to a Dataset: its target, its attributes and the columns beside them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.matching import Typing
from mcts4dm.cells.values import as_python
from mcts4dm.dataset import Attribute, Dataset, Origin, fields_for
from mcts4dm.errors import InputError
from mcts4dm.reading.column_reader import ColumnReader
from mcts4dm.reading.meaning import Conventions
from mcts4dm.reading.names import select_columns
from mcts4dm.reading.options import Names, Options
from mcts4dm.reading.table import Table
from mcts4dm.tables.attributes import AttributeMaker, ColumnRemarks
from mcts4dm.tables.given import YES_OR_NO, listing
from mcts4dm.tables.target import meaning
from mcts4dm.tables.target_reader import TargetReader


def encode(table: Table, options: Options, name: str | None = None) -> Dataset:
    """Return the Dataset of a table. It is named after the table, unless `name` is given."""
    table.check()
    names = [column.name for column in table.columns]
    remarks = ColumnRemarks()
    reader = ColumnReader(table, _conventions(table, options), _given_kinds(options, names))
    targets = TargetReader(reader, options)
    target, target_text, rows, target_columns, target_notes = targets.read()
    keeps_classes = table.keeps_classes and target.has_classes
    all_classes = targets.all_classes(target_columns[0]) if keeps_classes else None
    for column, decided in targets.remarks.items():
        remarks.add(column, decided)

    truth = _side_columns(reader, options.truth, rows, remarks, "nominal")
    groups = _side_columns(reader, options.groups or (), rows, remarks, "nominal")
    kept = _side_columns(reader, options.keep, rows, remarks)
    _check_groups(groups)

    left_out = {*target_columns, *table.labels, *select_columns(options.ignore, names)}
    left_out |= {column.name for column in (*truth, *groups, *kept)}
    searched = [column for column in table.columns if column.name not in left_out]
    maker = AttributeMaker(reader, remarks)
    attributes = maker.attributes(searched, rows)
    if not attributes:
        hint = ["Is the separator right? See --separator."] if len(names) == 1 else []
        complaint = f"{table.name} has no column to describe rows by."
        raise InputError(" ".join([complaint, *remarks.notes(), *hint]))

    planted = tuple(np.flatnonzero(np.isin(rows, pattern)) for pattern in table.hidden)
    chosen = {attribute.name: maker.chosen[attribute.name] for attribute in attributes}
    return Dataset(
        name or table.name,
        attributes,
        target=target_text,
        hidden=tuple(map(_marked_rows, truth)) or planted,
        positives_only=table.positives_only and not truth,
        notes=(*table.notes, *target_notes, *remarks.notes()),
        origin=_origin(reader, options, chosen),
        all_classes=all_classes,
        constants=tuple(maker.constants.items()),
        groups=next(iter(groups), None),
        kept=tuple(kept),
        **fields_for(target),
    )


def _conventions(table: Table, options: Options) -> Conventions:
    """Return how the table writes decimals, dates and missing values, as far as the options say."""
    missing = None
    if options.missing is not None:
        words = options.missing.split(",") if isinstance(options.missing, str) else options.missing
        missing = {str(word).strip() for word in words}
    return Conventions(table.separator, options.decimal, options.dates, missing)


def _given_kinds(options: Options, names: list[str]) -> dict[str, str]:
    """Return the kind that the options give each of the columns that they name."""
    kinds: dict[str, str] = {}
    lists = {"nominal": options.nominal, "numeric": options.numeric, "item": options.items}
    for kind, given in lists.items():
        for name in select_columns(given, names):
            if kinds.setdefault(name, kind) != kind:
                raise InputError(f"The column {name!r} cannot be both {kinds[name]} and {kind}.")
    return kinds


def _side_columns(
    reader: ColumnReader, given: Names, rows: Array, remarks: ColumnRemarks, kind: str | None = None
) -> list[Attribute]:
    """Return, as Attributes, columns that are kept but not searched, such as the ground truth.

    `given` names them, and `rows` selects the rows. They are parsed as `kind`, such as "nominal",
    unless the user has given another kind. Messages on how they were read go to `remarks`.
    """
    columns = {column.name: column for column in reader.table.columns}
    found = []
    for name in select_columns(given, list(columns)):
        declared, is_forced = reader.kind_of(columns[name])
        typed = reader.read(
            columns[name], declared if is_forced else kind or declared, is_forced, rows
        )
        remarks.add(name, typed.remarks)
        found.append(Attribute(name, "nominal", typed.values, typed.codes))
    return found


def _check_groups(groups: list[Attribute]) -> None:
    """Raise InputError unless at most one column names the rows' groups, with none missing."""
    if len(groups) > 1:
        raise InputError("groups takes one column.")
    if groups and (lacking := int((groups[0].codes < 0).sum())):
        raise InputError(f"{groups[0].name!r} gives no group to {lacking:,} of the rows.")


def _marked_rows(column: Attribute) -> Array:
    """Return the numbers of the rows that a yes/no column puts in a ground-truth subgroup.

    Raises InputError unless every row says yes or no, and some row says yes.
    """
    values = as_python(column.values)
    is_yes = np.array([YES_OR_NO.get(meaning(value), -1) for value in values] + [-1])[column.codes]
    if is_yes.min() < 0 or not is_yes.any():
        blanks = " and empty cells" if column.codes.min() < 0 else ""
        raise InputError(
            f"The truth column {column.name!r} must say yes or no in each row, or 1 or 0, and yes "
            f"in some. It holds {listing(values)}{blanks}."
        )
    return np.flatnonzero(is_yes)


def _origin(reader: ColumnReader, options: Options, chosen: Mapping[str, Any]) -> Origin:
    """Return the record of how the table was read, by which new rows are read later.

    `chosen` holds, by attribute, the decimal mark or the order of dates that its own cells showed.
    """
    conventions = reader.conventions
    usual = Typing(
        conventions.separator,
        conventions.settled("decimal"),
        conventions.settled("dates"),
        frozenset(conventions.missing or ()),
    )
    typings = {
        name: replace(usual, **overrides) if overrides else usual
        for name, overrides in chosen.items()
    }
    given = {key: getattr(options, key) for key in ("separator", "encoding", "header", "sheet")}
    return Origin(given, typings, len(reader.table.columns) - 1)
