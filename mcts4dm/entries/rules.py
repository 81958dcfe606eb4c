"""A list of rules as an entry."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mcts4dm.entries.rule_reader import RuleReader
from mcts4dm.entries.sources import FileEntry, TextSearch, read_file
from mcts4dm.errors import InputError, UnavailableError
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search
from mcts4dm.task import Task

RULES = "a list of rules"  # in the place of a pattern language
SEEN_ROWS = "If these rules were found on all rows, their figures on held-out rows mean nothing."


@dataclass(frozen=True)
class RuleList(FileEntry):
    """A text file with one rule on each line, or a folder with one such file for each dataset."""

    @classmethod
    def read(cls, path: Path, parameters: Mapping[str, Any]) -> Self:
        """Return the `RuleList` of a text file of rules, or of all .txt files in a folder.

        A list of rules takes no parameters, so any in `parameters` raise an InputError.
        """
        path = Path(os.path.abspath(path))
        if parameters:
            raise InputError(f"{path.name} is a list of rules, which has no parameters.")
        found = sorted(path.glob("*.txt")) if path.is_dir() else [path]
        files = {file.relative_to(path.parent).as_posix(): read_file(file) for file in found}
        return cls(path.stem, {}, RULES, path, {}, files=files)

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        """Return a search that will score the listed rules on the task."""
        return ListSearch.suite_start(task, self, seed, memory_mb)

    def for_table(self, label: str, source: str) -> Self:
        """Return the `RuleList` to use for a dataset called `label`, read from the file `source`.

        A search picks its list from a folder by the dataset's file name, and does not know the
        label. So if the folder has `<label>.txt` and the label differs from that name, this returns
        a `RuleList` of that one file. Otherwise it returns itself.
        """
        name = f"{self.path.name}/{label}.txt"
        is_apart = name in self.files and label != Path(source.removesuffix(".gz")).stem
        return self.read(self.path.parent / name, {}) if is_apart and self.path.exists() else self

    def file_for(self, dataset: str) -> str:
        """Return the name of the file with a dataset's rules, or raise UnavailableError."""
        stem = Path(dataset.removesuffix(".gz")).stem
        for name in (self.path.name, *(f"{self.path.name}/{base}.txt" for base in (dataset, stem))):
            if name in self.files:
                return name
        raise UnavailableError(f"The folder {self.path.name} has no {stem}.txt.")

    def lines(self, name: str) -> list[tuple[int, str]]:
        """Return (line number, text) for each line of the file `name`, but blanks and comments."""
        try:
            lines = [raw.decode("utf-8-sig") for raw in self.files[name].content.splitlines()]
        except UnicodeError:
            raise InputError(f"{name} is not text in UTF-8.") from None
        numbered = enumerate(map(str.strip, lines), 1)
        return [(number, line) for number, line in numbered if line and line.split()[0] != "#"]


class ListSearch(TextSearch):
    """A search that only scores a user's list of rules, and answers with that list."""

    ends_by_itself = True
    suite_traits = Traits(counts_work=False, is_timed=False)

    def _collect(self) -> None:
        """Read and score the user's rules for the task's dataset, as the subgroups to report."""
        source: RuleList = self.settings
        task = self.pool.scored_on
        name = source.file_for(task.dataset.name)
        reader = RuleReader(task, task.dataset)
        rules = []
        self.pool.describe = reader.describe
        for number, line in source.lines(name):
            try:
                rules.append(reader.read_answer(line))
            except InputError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
        self._hand_in_read(rules)
        self._note_empty(reader)
        if not rules:
            self.suite_findings.notes.append(f"{name} holds no rule.")
        self.suite_pacer.spend(len(rules), len(rules), 0)
        self.suite_pacer.stopped = "finished"
        self.suite_checkpoint()
