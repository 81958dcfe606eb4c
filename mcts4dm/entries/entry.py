"""The interface of whatever can enter a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from mcts4dm.search import Search
from mcts4dm.task import Task
from mcts4dm.usercode.userfile import UserFile, explain

UNSTATED = "not stated"  # the language of a user's entry that does not name one


class File(NamedTuple):
    """A file that was read: its bytes, and whether it may be run as a program."""

    content: bytes
    is_executable: bool = False


@dataclass(frozen=True)
class Entry:
    """A built-in algorithm, a heuristic in Python, a program or a list of rules, ready to start.

    A subclass defines `start` and `identity`. The defaults of the rest suit a user's entry.

    Attributes:
        name: What tables call it, unless it is given a label.
        parameters: Its checked parameters. Those of a built-in include the defaults.
        language: A few words on how it restricts a numeric attribute.
        files: The files that are copied with a program or a list, by their relative paths.
    """

    name: str
    parameters: Mapping[str, Any]
    language: str
    files: Mapping[str, File] = field(default_factory=dict, repr=False, kw_only=True)

    is_custom = True  # whether it is the user's
    takes_sets = True  # of nominal values, where the task allows them
    survives_fork = True  # which one that uses Java does not
    may_pass_top = True  # whether it may hand in a list that is longer than the default `top`
    needs_budget = False  # if not, it ends by itself or at the harness's time limit

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        """Return a search of the task that has not run yet."""
        raise NotImplementedError

    @property
    def identity(self) -> Any:
        """What stands for the entry's code in the key under which a run is stored.

        It is a name, a digest, a user's file or a function.
        """
        raise NotImplementedError

    @property
    def plugin_module(self) -> str | None:
        """The module of the installed plug-in that provides the entry, or None.

        The plug-in's files enter a run's key, so that an edit to them is noticed.
        """
        return None

    def unpack(self) -> None:
        """Load the entry's code in the process that will search, before the clock starts."""

    def check_available(self) -> None:
        """Raise UnavailableError if something that it needs is not installed."""

    def for_table(self, label: str, source: str) -> Self:
        """Return the entry to run on the dataset with this label, which was read from `source`."""
        return self

    @property
    def python_files(self) -> list[UserFile]:
        """The user's Python files that it runs."""
        return [value for value in self.parameters.values() if isinstance(value, UserFile)]

    @property
    def paths(self) -> set[Path]:
        """The user's files on this machine whose content enters the key of the entry's runs."""
        return {file.path for file in self.python_files}

    def explain(self, error: BaseException) -> str:
        """Return one line on an exception that its search raised."""
        return explain(error)
