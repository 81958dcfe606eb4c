"""Reading a table's target: a class, a number, several columns, or a question about two."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.column_reader import ColumnReader
from mcts4dm.reading.names import Threshold, find_target, select_columns
from mcts4dm.reading.options import Options
from mcts4dm.tables.given import Given
from mcts4dm.tables.questions import ask
from mcts4dm.tables.several import MOST_CLASSES, read_several
from mcts4dm.tables.target import check_numbers
from mcts4dm.targets.base import Target
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.numbers import Numbers
from mcts4dm.targets.several import Several

_MOST_NAMED = 12  # columns in a message


class ReadTarget(NamedTuple):
    """A target, with what reading it has shown.

    Attributes:
        target: The target, on the rows that have one.
        text: What it is called, such as "churn = yes".
        rows: The numbers of those rows in the table.
        columns: The names of the columns that it was read from.
        notes: What the user is told about it.
    """

    target: Target
    text: str
    rows: Array
    columns: list[str]
    notes: list[str]


class TargetReader:
    """Reads the target that the options or the table's format name.

    Attributes:
        remarks: By column, what was decided about its cells when it was last read.
    """

    def __init__(self, reader: ColumnReader, options: Options) -> None:
        self._reader = reader
        self._table = reader.table
        self._options = options
        self._columns = {column.name: column for column in reader.table.columns}
        self.remarks: dict[str, Sequence[str]] = {}

    def read(self) -> ReadTarget:
        """Read the target, of whichever kind the options and the table ask for."""
        table, options, names = self._table, self._options, list(self._columns)
        if options.targets is not None:
            chosen = select_columns(options.targets, names)
            if not chosen:
                raise InputError("--targets names no column.")
            return self._read_multi_target(chosen)
        takes_all = table.target is None or (options.target_kind == "any" and not options.asked)
        if table.targets and options.target is None and takes_all:
            ignored = select_columns(options.ignore, names)
            return self._read_multi_target(
                [n for n in table.targets if n not in ignored] or table.targets
            )
        if options.target is None and table.target is None:
            shown = ", ".join(map(repr, names[:_MOST_NAMED]))
            raise InputError(
                f"Name the label with --target COLUMN or --target COLUMN=VALUE. {table.name} has "
                f"the columns {shown}{', ...' if len(names) > _MOST_NAMED else '.'}"
            )
        name, wanted = find_target(
            table.target if options.target is None else options.target, names
        )
        asked = options.asked or (table.asked if options.target is None else None)
        if asked:
            option, beside = asked
            return self._read_question(
                option, self._given(name, wanted), find_target(beside, names)
            )
        given = self._given(name, wanted)
        if options.target_kind == "any" and wanted is None and len(given.classes) > 2:
            return _as_one_column(self._read_multi_target([name]))
        return self._read_class_or_number(given)

    def all_classes(self, name: str) -> Several | None:
        """Return the named column as a multi-class target, or None if it has at most two values."""
        given = self._given(name)
        if len(given.classes) <= 2:
            return None
        given.declared, given.guesses_missing = "nominal", False
        target = read_several([given])[0]
        return replace(target, y=target.y[:, 0])

    @property
    def _declared_kind(self) -> str | None:
        """The kind of the target, if the user or the table's format has declared it."""
        given = self._options.target_kind
        return (None if given == "any" else given) or self._table.target_kind

    def _given(self, name: str, wanted: object = None) -> Given:
        """Return the named target column in a form that can be read as classes or as numbers.

        `wanted` is the value or the threshold that the user named with it, as in `churn=yes`.
        """
        column, users_kind = self._columns[name], self._reader.kinds.get(name)

        @cache
        def read(kind: str) -> tuple[Array, Array]:
            """Return the column's distinct values and codes, read as "nominal" or "numeric"."""
            # Unless the user has called it numeric, a stray word among its numbers is an error.
            typed = self._reader.read(column, kind, kind == "nominal" or users_kind == "numeric")
            self.remarks[name] = typed.remarks
            return typed.values, typed.codes

        declared = users_kind or ("nominal" if column.kind == "nominal" else None)
        may_be_number = declared != "nominal" and self._declared_kind != "nominal"
        found = None
        if may_be_number and isinstance(wanted, Threshold | None):
            # So many numbers are no classes, and to sort them as text would be slow.
            with contextlib.suppress(InputError):
                found = read("numeric") if len(column.cells()[0]) > MOST_CLASSES else None
        if found is None or len(found[0]) <= MOST_CLASSES:
            read.cache_clear()  # so that the remarks are those of the reading that is used
            found = read("nominal")
        guesses_missing = self._options.missing is None
        classes, codes = found
        return Given(
            name,
            wanted,
            classes,
            codes,
            as_numbers=lambda: read("numeric"),
            declared=declared,
            guesses_missing=guesses_missing,
        )

    def _note_on_left_out(self, rows: Array, why: str) -> list[str]:
        """Return a note on how many rows are not among the kept `rows`, and why, if any."""
        count = self._table.rows - len(rows)
        return [f"Left out {count:,} row{'s' if count > 1 else ''} {why}."] if count else []

    def _read_class_or_number(self, given: Given) -> ReadTarget:
        """Read one column as a binary class or as a number, on the rows that have a value."""
        users_kind, name = self._options.target_kind, given.name
        if given.wanted is None and "numeric" in (users_kind, self._table.target_kind):
            is_number = given.is_numeric or len(given.classes) != 2  # two words are two classes
        else:
            is_number = given.has_many_numbers and "nominal" not in (given.declared, users_kind)
        cells = given.numbers(f"Name a class, as in {name}=VALUE.") if is_number else given.marks()
        rows = np.flatnonzero(~np.isnan(cells))
        cells = cells[rows]
        notes = self._note_on_left_out(rows, "with no label")
        if is_number:
            check_numbers(
                given.text, np.unique([cells.min(), cells.max()]) if len(cells) else cells
            )
            return ReadTarget(Numbers(cells), given.text, rows, [name], notes)
        if cells.all() or not cells.any():
            raise InputError(f"{given.text} holds in {'every' if cells.any() else 'no'} row.")
        return ReadTarget(Classes(cells > 0), given.text, rows, [name], given.notes + notes)

    def _read_multi_target(self, names: list[str]) -> ReadTarget:
        """Return one target of several columns, on the rows that have all of them."""
        columns = [self._given(name) for name in names]
        for column in columns:
            users_kind = self._reader.kinds.get(column.name)
            column.declared = users_kind or self._declared_kind or column.declared
        target, rows = read_several(columns)
        notes = [note for column in columns for note in column.notes]
        guessed = {column.name for column in columns if column.is_numeric and not column.declared}
        few = [part.name for part in target.parts if len(part.classes) > 2 and part.name in guessed]
        if few:
            notes.append(
                f"Read few numbers as classes (--numeric overrides) in: {', '.join(few[:6])}."
            )
        kept = [part.name for part in target.parts]
        text = ", ".join(kept) if len(kept) < 4 else f"{kept[0]} to {kept[-1]}"
        return ReadTarget(
            target, text, rows, names, notes + self._note_on_left_out(rows, "with a missing target")
        )

    def _read_question(self, option: str, y: Given, beside: tuple[str, object]) -> ReadTarget:
        """Read a target that relates two columns, such as the effect of a treatment on an outcome.

        Returns the target, with the rows that have both columns and the notes for the user.

        Args:
            option: What the second column is: "treatment", "event", "prediction" or "slope_on".
            y: The outcome column.
            beside: A pair: the second column's name, and the value that marks a treated row or an
                event if the user named one.
        """
        x = self._given(*beside)
        y.declared = self._declared_kind or y.declared
        question, rows, text = ask(option, y, x)
        left_out = self._note_on_left_out(rows, f"without {y.name} or {x.name}")
        notes = [*y.notes, *x.notes, *left_out, *question.notes]
        return ReadTarget(question, text, rows, [y.name, x.name], notes)


def _as_one_column(read: ReadTarget) -> ReadTarget:
    """Turn a multi-column target with a single column into a plain multi-class or numeric one."""
    several = read.target
    assert isinstance(several, Several)
    cells = several.y[:, 0]
    target = replace(several, y=cells) if several.parts[0].classes else Numbers(cells)
    return read._replace(target=target)
