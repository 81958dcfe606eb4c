"""The algorithms that come with the suite, which are registered by name.

Names come from the entry point group `mcts4dm.algorithms`. The competitors register there as any
other package does, so this package need not import them.
"""

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from mcts4dm.entries.entry import Entry
from mcts4dm.errors import InputError
from mcts4dm.runtime.traits import needs_budget
from mcts4dm.search import Search
from mcts4dm.task import Task
from mcts4dm.usercode.own_modules import check_not_shadowed
from mcts4dm.usercode.parameters import configure


@functools.cache
def registered() -> dict[str, metadata.EntryPoint]:
    """Return the entry points of all installed algorithms, by name."""
    return {entry.name: entry for entry in metadata.entry_points(group="mcts4dm.algorithms")}


@functools.cache
def load_registered(name: str) -> Any:
    """Import the class or the generator function that is registered under a name."""
    check_not_shadowed(registered()[name].module.partition(".")[0])
    try:
        target = registered()[name].load()
    except ImportError as error:
        raise InputError(f"Cannot import the algorithm {name!r}: {error}") from error
    return target.search if inspect.ismodule(target) else target


def checked_settings(name: str, kind: Any, parameters: Mapping[str, Any], base: Path) -> Any:
    """Return the settings of the `Search` subclass `kind`, made from a user's parameters.

    Relative paths start from `base`. An error begins with the algorithm's `name`.
    """
    try:
        return configure(kind.settings_class, parameters, base)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@dataclass(frozen=True)
class BuiltIn(Entry):
    """One of the suite's own algorithms with its parameters, ready to be run in a comparison.

    Only its parameters can hold a user's code.
    """

    is_custom = False

    @classmethod
    def read(cls, name: str, parameters: Mapping[str, Any], base: Path = Path()) -> Self:
        """Return the algorithm registered as `name`, with its parameters checked.

        Defaults fill in the missing parameters. Relative paths among them start from `base`.
        """
        kind = load_registered(name)
        settings = checked_settings(name, kind, parameters, base)
        return cls(name, dict(vars(settings)), kind.suite_traits.language(settings))

    @property
    def _kind(self) -> type[Search]:
        """The subclass of `Search` that is registered under this algorithm's name."""
        return load_registered(self.name)

    @property
    def takes_sets(self) -> bool:  # type: ignore[override]
        """Whether the algorithm can use sets of nominal values in a condition."""
        return self._kind.suite_traits.takes_sets

    @property
    def may_pass_top(self) -> bool:  # type: ignore[override]
        """Whether the algorithm may return more subgroups than the default k of a top-k task."""
        return self._kind.suite_traits.may_pass_top

    @property
    def survives_fork(self) -> bool:  # type: ignore[override]
        """Whether the algorithm still works in a fork of a process that has already run it."""
        return self._kind.suite_traits.survives_fork

    @property
    def needs_budget(self) -> bool:  # type: ignore[override]
        """Whether the search would never end without a budget, under these parameters."""
        return needs_budget(self._kind, self._kind.settings_class(**self.parameters))

    def check_available(self) -> None:
        """Raise UnavailableError if a package that the algorithm needs is not installed."""
        self._kind.suite_traits.check_available()

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        """Return the algorithm's search of the task, which has not run yet."""
        self.check_available()
        settings: Any = configure(self._kind.settings_class, self.parameters)
        return self._kind.suite_start(task, settings, seed, memory_mb)

    @property
    def identity(self) -> str:
        """The algorithm's registered name, which stands for its code in the key of a stored run.

        A run is stored under a key made from its inputs, so that a change to one calls for a new
        run.
        """
        return self.name
