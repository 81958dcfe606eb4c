"""What programs and lists of rules share: they are files, and their answer is text."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mcts4dm.budget import Budget
from mcts4dm.description import Description, Union
from mcts4dm.entries.entry import Entry, File
from mcts4dm.entries.intake import Intake
from mcts4dm.entries.rule_reader import RuleReader
from mcts4dm.errors import InputError
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.traits import Traits, default_budget
from mcts4dm.search import Search


@dataclass(frozen=True)
class FileEntry(Entry):
    """A user's program or list of rules, with a copy of its files as they were when it was read.

    Attributes:
        path: The file or the folder that the user named. `files` are relative to its parent.
        others: A digest of each file that it needs and does not hold, or None for a missing one.
    """

    path: Path
    others: Mapping[str, str | None] = field(repr=False)

    @classmethod
    def read(cls, path: Path, parameters: Mapping[str, Any]) -> Self:
        """Return the program or the list of rules at a path, or raise an InputError."""
        raise NotImplementedError

    @property
    def identity(self) -> str:
        """A digest of the names and contents of the files of this program or list of rules.

        It is a part of the key under which a run is stored, so that an edit calls for a new run.
        """
        held = [(name, digest_bytes(file.content)) for name, file in self.files.items()]
        return digest_bytes(repr([sorted(held), sorted(self.others.items())]).encode())

    @property
    def paths(self) -> set[Path]:
        """The file or folder that the user named, as a set."""
        return {self.path}


class TextSearch(Search):
    """A search that only gets rules as text, from a program or a file, and scores them.

    It runs once, and cannot be continued.
    """

    suite_traits = Traits(counts_work=False)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._intake = Intake(self.pool, "rules")

    def suite_prepare(self) -> None:
        """Build the task's index of the data, which scoring needs, before timing starts.

        Unlike other searches, this one runs no compiled code while it is timed, so none is loaded
        ahead.
        """
        self.pool.scored_on.index  # noqa: B018

    def run(
        self, budget: Budget | None = None, progress: Callable[[Self], Any] | None = None
    ) -> Self:
        """Get and score the rules, on the first call only, and return this search.

        The callback `progress` is never called.
        """
        pacer = self.suite_pacer
        if not pacer.is_started:
            pacer.budget = default_budget(self) if budget is None else budget
            pacer.is_started = True
            self._collect()
        return self

    def _collect(self) -> None:
        """Get the rules, and store them as candidates for the top k. Each subclass defines how."""
        raise NotImplementedError

    def _hand_in_read(self, listed: list[Description | Union | None]) -> None:
        """Make a list of parsed rules the subgroups that the search reports.

        Those that are conjunctions, and not unions, are also scored and stored as candidates for
        the top k. None stands for a rule that covers no row or restricts nothing, and is skipped.
        """
        conjunctions = (rule for rule in listed if isinstance(rule, Description))
        self._intake.enter(self.pool.scored_on.score(conjunctions))
        self.hand_in(filter(None, listed))

    def _note_empty(self, reader: RuleReader) -> None:
        """Add a message on how many of the rules read cover no row or restrict nothing, if any."""
        if reader.empty:
            self.suite_findings.notes.append(
                f"{len(reader.empty):,} rules were left out as empty: they cover no row, or "
                f"restrict nothing. The first was: {next(iter(reader.empty)):.200}"
            )

    def suite_remarks(self) -> Remarks:
        """Return the messages and figures that are reported along with the search's subgroups.

        This adds a sentence on the rules that were rejected as infrequent or too long.
        """
        remarks = super().suite_remarks()
        return replace(remarks, notes=(*self._intake.notes(), *remarks.notes))


def read_file(path: Path) -> File:
    """Return a file's bytes and whether it is executable, or raise an InputError."""
    try:
        return File(path.read_bytes(), os.access(path, os.X_OK))
    except OSError as error:
        raise InputError(f"Cannot read {path.name}: {error.strerror or error}.") from None


def digest_bytes(content: bytes) -> str:
    """Return the SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()
