"""From a table as read to a Dataset: the target, each column's kind, and what is left out."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.matching import Typing
from mcts4dm.cells.numbers import is_number
from mcts4dm.cells.reading import (
    FEW_VALUES,
    Conventions,
    Reading,
    Undecided,
    interpret,
)
from mcts4dm.cells.values import as_python, is_ordered, normal, objects
from mcts4dm.dataset import Attribute, Dataset, Kind, Origin, fields_for
from mcts4dm.errors import InputError, unknown
from mcts4dm.tables import limits
from mcts4dm.tables.given import YES_OR_NO, Given, listing
from mcts4dm.tables.options import Names, Options
from mcts4dm.tables.questions import ask
from mcts4dm.tables.several import read_several
from mcts4dm.tables.table import Column, Numerals, Table, in_threads
from mcts4dm.tables.target import (
    check_numbers,
    find_column,
    find_target,
    meaning,
    share_of_numbers,
)
from mcts4dm.targets.base import Target
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.numbers import Numbers
from mcts4dm.targets.several import Several

_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?(id|key|no|nr|num|number|index|idx|row|record|serial|#)\.?|unnamed.*|rowid|c1)|.*[a-z]I[Dd]"
)


def encode(table: Table, options: Options, name: str | None = None) -> Dataset:
    table.check()
    return _Encoder(table, options).dataset(name or table.name)


def select_columns(given: Names, names: Sequence[str]) -> set[str]:
    """The columns named in a list, or in one text with commas. A * matches any text."""
    return set(_columns_in_order(given, names))


def _columns_in_order(given: Names, names: Sequence[str]) -> list[str]:
    selected = []
    for part in map(str, [given] if isinstance(given, str | int) else given):
        for name in [part] if find_column(part, names) else filter(str.strip, part.split(",")):
            found = find_column(name, names)
            pattern = re.compile(".*".join(map(re.escape, name.strip().split("*"))), re.DOTALL)
            matches = [found] if found else list(filter(pattern.fullmatch, names))
            if not matches:
                raise unknown("column", name.strip(), names)
            selected += matches
    return list(dict.fromkeys(selected))


def _sorted(values: Array, present: Array, codes: Array) -> tuple[Array, Array]:
    """The values that occur, distinct and in order, and the rows' codes in the smallest type."""
    used = np.flatnonzero(present & (np.bincount(codes + 1, minlength=len(values) + 1)[1:] > 0))
    values = values[used]
    if (
        values.dtype.kind == "f"
        and (np.abs(values) < 2**53).all()
        and (values == values.round()).all()
    ):
        values = values.astype(np.int64)
    if values.dtype == object and set(map(type, values)) != {str} and not is_ordered(values):
        order = sorted(range(len(values)), key=lambda at: (type(values[at]).__name__, values[at]))
        values, ranks = values[order], np.argsort(order)
    elif values.dtype != object and (values[:-1] < values[1:]).all():
        ranks = np.arange(len(values))
    else:
        values, ranks = np.unique(values, return_inverse=True)
    recoded = np.full(len(present) + 1, -1, np.min_scalar_type(-len(values) - 1))
    recoded[used] = ranks
    return values, recoded[codes]


def _marked_rows(column: Attribute) -> Array:
    """Return the numbers of the rows that have a yes in a column of the truth."""
    values = as_python(column.values)
    is_yes = np.array([YES_OR_NO.get(meaning(each), -1) for each in values] + [-1])[column.codes]
    if is_yes.min() < 0 or not is_yes.any():
        held = listing(values) + " and empty cells" * bool(column.codes.min() < 0)
        raise InputError(
            f"The truth column {column.name!r} must say yes or no in each row, or 1 or 0, and yes "
            f"in some. It holds {held}."
        )
    return np.flatnonzero(is_yes)


class _Encoder:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.names = [column.name for column in table.columns]
        missing = options.missing
        if missing is not None:
            words = missing.split(",") if isinstance(missing, str) else missing
            missing = {str(word).strip() for word in words}
        self.conventions = Conventions(table.separator, options.decimal, options.dates, missing)
        self.remarks: dict[str, list[str]] = defaultdict(list)  # a remark, and its columns
        self.chosen: dict[str, dict[str, str]] = {}  # by column: its own conventions
        self.rows = np.arange(table.rows)
        self.constants: dict[str, Any] = {}
        self.kinds: dict[str, Kind] = {}
        kinds: tuple[tuple[Kind, Names], ...] = (
            ("nominal", options.nominal),
            ("numeric", options.numeric),
            ("item", options.items),
        )
        for kind, given in kinds:
            for name in select_columns(given, self.names):
                if self.kinds.setdefault(name, kind) != kind:
                    raise InputError(
                        f"The column {name!r} cannot be both {self.kinds[name]} and {kind}."
                    )

    def _read_target(self) -> tuple[Target, str, list[str], list[str]]:
        """Return the target, its name, notes on it, and the columns that it was read from."""
        table, options = self.table, self.options
        self.given_kinds = dict(self.kinds)
        takes_all = table.target is None or (options.target_kind == "any" and not options.asked)
        if options.targets is not None:
            if not (names := _columns_in_order(options.targets, self.names)):
                raise InputError("--targets names no column.")
            return *self._several(names), names
        if table.targets and options.target is None and takes_all:
            ignored = select_columns(options.ignore, self.names)
            names = [each for each in table.targets if each not in ignored] or table.targets
            return *self._several(names), names
        if options.target is None and table.target is None:
            raise InputError(
                f"Name the label with --target COLUMN or --target COLUMN=VALUE. {table.name} has "
                f"the columns {', '.join(map(repr, self.names[:12]))}"
                + (", ..." if len(self.names) > 12 else ".")
            )
        given = table.target if options.target is None else options.target
        column, wanted = find_target(given, self.names)
        if asked := options.asked or (table.asked if options.target is None else None):
            beside = find_target(asked[1], self.names)
            return *self._question(asked[0], (column, wanted), beside), [column, beside[0]]
        if options.target_kind == "any" and wanted is None and len(self._given(column).classes) > 2:
            target, text, notes = self._several([column])
            if target.parts[0].classes:
                return replace(target, y=target.y[:, 0]), text, notes, [column]
            return Numbers(target.y[:, 0]), text, notes, [column]
        return *self._target(column, wanted), [column]

    def _all_classes(self, column: str) -> Several | None:
        """Return the target's column with all its classes, if it has more than two."""
        given = self._given(column)
        if len(given.classes) <= 2:
            return None
        given.declared, given.guesses_missing = "nominal", False
        target = read_several([given])[0]
        return replace(target, y=target.y[:, 0])

    def dataset(self, name: str) -> Dataset:
        table = self.table
        target, target_text, notes, columns = self._read_target()
        keeps_classes = table.keeps_classes and target.has_classes
        all_classes = self._all_classes(columns[0]) if keeps_classes else None
        beside = self._beside()
        left_out = {*columns, *table.labels, *(a.name for each in beside for a in each)}
        left_out |= select_columns(self.options.ignore, self.names)
        attributes = self._attributes([each for each in table.columns if each.name not in left_out])
        remarks = [
            f"{remark}: {', '.join(names[:6])}"
            + (f" and {len(names) - 6:,} more." if len(names) > 6 else ".")
            for remark, names in self.remarks.items()
        ]
        if not attributes:
            hint = "Is the separator right? See --separator." if len(self.names) == 1 else ""
            raise InputError(
                " ".join([f"{table.name} has no column to describe rows by.", *remarks, hint])
            )
        hidden = tuple(np.flatnonzero(np.isin(self.rows, planted)) for planted in table.hidden)
        hidden = tuple(map(_marked_rows, beside[0])) or hidden
        notes = [*table.notes, *notes, *remarks]
        return Dataset(
            name,
            attributes,
            target=target_text,
            hidden=hidden,
            positives_only=table.positives_only and not beside[0],
            notes=tuple(notes),
            origin=self._origin(attributes),
            all_classes=all_classes,
            constants=tuple(self.constants.items()),
            groups=next(iter(beside[1]), None),
            kept=tuple(beside[2]),
            **fields_for(target),
        )

    def _beside(self) -> list[list[Attribute]]:
        """Return the columns that the options `truth`, `groups` and `keep` name, in three lists."""
        options = self.options

        def read(name: str, as_labels: bool) -> Attribute:
            column = self.table.columns[self.names.index(name)]
            column.read = cache(column.read)
            cells, codes = column.read()
            column = replace(column, kind="nominal") if as_labels else column
            try:
                typed = self._typed(column, cells, codes[self.rows])
            except Undecided:
                self._learn_conventions(column)
                typed = self._typed(column, cells, codes[self.rows])
            return Attribute(name, "nominal", *typed)

        truth, groups, kept = (
            [read(name, as_labels) for name in _columns_in_order(given, self.names)]
            for given, as_labels in (
                (options.truth, True),
                (options.groups or (), True),
                (options.keep, False),
            )
        )
        if len(groups) > 1:
            raise InputError("groups takes one column.")
        if groups and (lacking := int((groups[0].codes < 0).sum())):
            raise InputError(f"{groups[0].name!r} gives no group to {lacking:,} of the rows.")
        return [truth, groups, kept]

    def _origin(self, attributes: tuple[Attribute, ...]) -> Origin:
        conventions, options = self.conventions, self.options
        common = {what: min(seen) for what, seen in conventions.shown.items() if len(seen) == 1}
        common |= {what: given for what in conventions.shown if (given := getattr(options, what))}
        missing = frozenset(conventions.missing or ())
        usual = Typing(conventions.separator, common.get("decimal"), common.get("dates"), missing)
        own: dict[str, Any] = self.chosen
        typings = {
            a.name: replace(usual, **own[a.name]) if own.get(a.name) else usual for a in attributes
        }
        given = {key: getattr(options, key) for key in ("separator", "encoding", "header", "sheet")}
        return Origin(given, typings, len(self.names) - 1)

    def _given(self, name: str, wanted: object = None) -> Given:
        column = self.table.columns[self.names.index(name)]
        column.read = cache(column.read)
        classes, codes = self._as(column, column.read(), "nominal")
        declared = self.given_kinds.get(name) or (column.kind == "nominal" and column.kind)
        return Given(
            name,
            wanted,
            classes,
            codes,
            lambda: self._as(column, column.read(), "numeric"),
            declared or None,
            guesses_missing=self.options.missing is None,
        )

    @property
    def _target_kind(self) -> str | None:
        """The kind of the target, if the user or the table's format has declared it."""
        given = self.options.target_kind
        return (None if given == "any" else given) or self.table.target_kind

    def _several(self, names: list[str]) -> tuple[Several, str, list[str]]:
        """Return a target of some columns, its name and notes. `rows` becomes the complete ones."""
        columns = [self._given(name) for name in names]
        for each in columns:
            each.declared = self.given_kinds.get(each.name) or self._target_kind or each.declared
        target, self.rows = read_several(columns)
        notes = [note for each in columns for note in each.notes]
        guessed = {each.name for each in columns if each.is_numeric and not each.declared}
        names = [each.name for each in target.parts]
        if few := [p.name for p in target.parts if len(p.classes) > 2 and p.name in guessed]:
            notes.append(
                f"Read few numbers as classes (--numeric overrides) in: {', '.join(few[:6])}."
            )
        if absent := self.table.rows - len(self.rows):
            notes.append(f"Left out {absent:,} row{'s' * (absent > 1)} with a missing target.")
        text = ", ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}"
        return target, text, notes

    def _question(self, option: str, *named: tuple[str, object]) -> tuple[Target, str, list[str]]:
        """Return a question's target, its name and notes. `rows` becomes those with both cells."""
        y, x = (self._given(*each) for each in named)
        y.declared = self._target_kind or y.declared
        question, self.rows, text = ask(option, y, x)
        absent = self.table.rows - len(self.rows)
        note = f"Left out {absent:,} row{'s' * (absent > 1)} without {y.name} or {x.name}."
        notes = [*y.notes, *x.notes, note] if absent else [*y.notes, *x.notes]
        return question, text, [*notes, *question.notes]

    def _target(self, name: str, wanted: object) -> tuple[Target, str, list[str]]:
        """Return a plain target, its name and notes. `rows` becomes those that have a value."""
        given, kinds = self._given(name, wanted), (self.options.target_kind, self.table.target_kind)
        if wanted is None and "numeric" in kinds:
            is_number = given.is_numeric or len(given.classes) != 2  # two words are two classes
        else:
            is_number = given.has_many_numbers and "nominal" not in (given.declared, kinds[0])
        cells = given.numbers(f"Name a class, as in {name}=VALUE.") if is_number else given.marks()
        self.rows = np.flatnonzero(~np.isnan(cells))
        cells, absent = cells[self.rows], self.table.rows - len(self.rows)
        notes = [f"Left out {absent:,} row{'s' * (absent > 1)} with no label."] if absent else []
        if is_number:
            check_numbers(given.text, np.unique(cells))
            return Numbers(cells), given.text, notes
        if cells.all() or not cells.any():
            raise InputError(f"{given.text} holds in {'every' if cells.any() else 'no'} row.")
        return Classes(cells > 0), given.text, given.notes + notes

    def _as(self, column: Column, cells: tuple[Array, Array], kind: Kind) -> tuple[Array, Array]:
        self.remarks.clear()
        if kind == "nominal" or self.given_kinds.get(column.name) == "numeric":
            self.kinds[column.name] = kind
        else:  # as if the file had declared it, so that a stray word is an error
            self.kinds.pop(column.name, None)
            column = replace(column, kind="numeric")
        try:
            return self._typed(column, *cells)
        except Undecided:
            self._learn_conventions(column)
            return self._typed(column, *cells)

    def _learn_conventions(self, label: Column) -> None:
        for column in self.table.columns:
            if column.name != label.name and column.name not in self.table.labels:
                column.read, column.shortcut = cache(column.read), None
                with contextlib.suppress(Undecided, InputError):  # each gets its turn later
                    self._typed(column, *column.read())
        self.remarks.clear()
        self.conventions.is_complete = True

    def _attributes(self, columns: list[Column]) -> tuple[Attribute, ...]:
        made, waiting = {}, []
        has_shortcuts = any(column.shortcut for column in columns)
        numerals = (in_threads if has_shortcuts else map)(self._numerals, columns)
        for column, found in zip(columns, numerals, strict=True):
            if found:
                self._typed(column, found.cells, found.codes[self.rows])  # for what it learns
                ranks, present = found.ranks[self.rows], np.ones(len(found.values), bool)
                made[column.name] = self._attribute(column, *_sorted(found.values, present, ranks))
                continue
            cells, codes = column.read()
            codes = codes if len(self.rows) == len(codes) else codes[self.rows]
            try:
                made[column.name] = self._attribute(column, *self._typed(column, cells, codes))
            except Undecided:
                waiting.append((column, cells, codes.astype(np.int32)))
        self.conventions.is_complete = True
        while waiting:
            column, cells, codes = waiting.pop(0)
            made[column.name] = self._attribute(column, *self._typed(column, cells, codes))
        return tuple(attribute for column in columns if (attribute := made[column.name]))

    def _numerals(self, column: Column) -> Numerals | None:
        """Return a column of plain numbers the quick way, unless an option forbids that."""
        conventions, kind = self.conventions, self.kinds.get(column.name, column.kind)
        is_plain = conventions.decimal != "," and not any(map(is_number, conventions.missing or ()))
        is_wanted = is_plain and kind in (None, "numeric")
        return column.shortcut() if is_wanted and column.shortcut else None

    def _typed(self, column: Column, cells: Array, codes: Array) -> tuple[Array, Array]:
        forced = self.kinds.get(column.name)
        kind = "nominal" if forced == "item" else forced or column.kind
        counts = np.bincount(codes + 1, minlength=len(cells) + 1)[1:]
        present = cells == cells if cells.dtype.kind in "fMm" else np.ones(len(cells), bool)
        if column.source == "frame":
            if not self._is_text(cells, kind):
                if self.conventions.missing:
                    present &= [
                        str(cell) not in self.conventions.missing for cell in as_python(cells)
                    ]
                return _sorted(cells, present, codes)
            cells = objects(list(map(str, cells)))

        def locate(position: int) -> str:
            return self.table.place(self.rows[np.argmax(codes == position)])

        words = list(map(str.strip, cells.tolist()))
        stripped = objects(words if "".join(words).isascii() else list(map(normal, words)))
        reading = Reading(
            column.name, stripped, counts, locate, kind, bool(forced), self.conventions
        )
        values, present = interpret(reading, column.source == "declared")
        if column.source == "frame" and values.dtype == object:
            values, present = cells, np.ones(len(cells), bool)  # words after all: left as they are
            reading.notes = [note for note in reading.notes if "--missing" not in note]
        elif column.source == "frame":
            reading.notes.append("Read text as numbers or dates (nominal= overrides) in")
        self.chosen[column.name] = reading.chosen
        for note in reading.notes:
            self.remarks[note].append(column.name)
        return _sorted(values, present, codes)

    @staticmethod
    def _is_text(cells: Array, kind: str | None) -> bool:
        """Whether a frame's column of objects may be numbers or dates that were left as text."""
        if cells.dtype != object or is_ordered(cells):
            return False
        if kind is not None:
            return kind == "numeric"
        return len(cells) > FEW_VALUES and share_of_numbers(cells) > 0.8

    def _attribute(self, column: Column, values: Array, codes: Array) -> Attribute | None:
        name, kind = column.name, self.kinds.get(column.name)
        reason = None if len(values) else "empty"
        if not reason and not self.table.keep_all and kind != "item":
            reason = self._why_useless(column, values, codes, kind is not None)
        if reason:
            if reason != "empty" or not re.fullmatch(
                r"c\d+", name
            ):  # as after a trailing separator
                self.remarks[f"Left out as {reason}"].append(name)
            return None
        limits.check(f"The column {name!r}", "distinct values", len(values), limits.DISTINCT_VALUES)
        if kind == "item":
            return self._item(name, values, codes)
        if values.dtype.kind == "b" and kind == "numeric":
            raise InputError(f"The column {name!r} holds booleans, not numbers.")
        is_untyped = (
            column.source == "frame" and values.dtype == object and not (kind or column.kind)
        )
        if is_untyped and not is_ordered(values) and share_of_numbers(values) > 0.5:
            self.remarks["Read numbers among text as nominal (numeric= overrides) in"].append(name)
        if kind is None:
            has_ranges = is_ordered(values) and column.kind != "nominal"
            is_declared = self.table.keep_all and column.kind == "numeric"
            kind = "numeric" if has_ranges and (len(values) > 2 or is_declared) else "nominal"
        if values.dtype == object and len(
            {str(value).strip().casefold() for value in values}
        ) < len(values):
            self.remarks["Kept apart values that differ only in case, spaces or type in"].append(
                name
            )
        return Attribute(name, kind, values, codes)

    def _item(self, name: str, values: Array, codes: Array) -> Attribute | None:
        cells = as_python(values)
        if not set(cells) <= {0, 1}:
            raise InputError(
                f"The item column {name!r} must hold 0 and 1, or booleans, not {cells[:4]}."
            )
        if cells[-1] != 1:
            self.remarks["Left out as an item that no row has"].append(name)
            return None
        return Attribute(name, "item", values[-1:], (codes == len(cells) - 1).astype(np.int8) - 1)

    def _why_useless(
        self, column: Column, values: Array, codes: Array, is_forced: bool
    ) -> str | None:
        name, rows = column.name, int((codes >= 0).sum())
        if len(values) == 1 and rows == len(codes):
            self.constants[name] = as_python(values)[0]
            return "constant"
        if column.is_index and not is_forced and len(values) == rows and values.dtype.kind in "iuO":
            return "the rows' names"
        if is_forced or rows < 10:
            return None
        if not is_ordered(values) and len(values) > 0.9 * rows:
            return "identifier-like (--nominal keeps it)"
        if values.dtype.kind in "iu" and len(values) == rows:
            if _IDENTIFIER.fullmatch(name):
                return "identifier-like (--numeric keeps it)"
            if int(values[-1]) - int(values[0]) == rows - 1 and (np.diff(codes) == 1).all():
                self.remarks["Kept a column that counts the rows (--ignore drops it)"].append(name)
        return None
