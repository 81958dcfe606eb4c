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
        language: Its pattern language: a few words on the conditions that it puts on numbers.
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
        """Return a new `Search` that will run this algorithm on the task, within `memory_mb`."""
        raise NotImplementedError

    @property
    def identity(self) -> Any:
        """A value that identifies this algorithm's code: a name, digest, user's file or function.

        It is a part of the key under which a run is stored, so that changed code calls for a new
        run.
        """
        raise NotImplementedError

    @property
    def plugin_module(self) -> str | None:
        """The module name of the installed plug-in that provides this algorithm, or None.

        The plug-in's files enter the key under which a run is stored, so that an edit to them is
        noticed.
        """
        return None

    def unpack(self) -> None:
        """Load this algorithm's code in the process that will search, before timing starts."""

    def check_available(self) -> None:
        """Raise UnavailableError if something that this algorithm needs is not installed."""

    def for_table(self, label: str, source: str) -> Self:
        """Return the version of this algorithm to run on one dataset, by default itself.

        `label` is the dataset's name in the comparison, and `source` is the file that it was read
        from. A folder of rule lists overrides this to pick the dataset's own list.
        """
        return self

    @property
    def python_files(self) -> list[UserFile]:
        """The user's Python files that this algorithm runs: by default, those in its parameters."""
        return [value for value in self.parameters.values() if isinstance(value, UserFile)]

    @property
    def paths(self) -> set[Path]:
        """The paths of the user's files that define this algorithm.

        Their content is a part of the key under which a run is stored, so that an edit calls for a
        new run.
        """
        return {file.path for file in self.python_files}

    def explain(self, error: BaseException) -> str:
        """Return a one-line message for an exception that this algorithm's search raised."""
        return explain(error)
