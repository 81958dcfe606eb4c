"""The metrics that a user defines, as an experiment names them."""

import functools
import inspect
import re
from collections import ChainMap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from benchmarks.storing.keys import digest
from benchmarks.storing.record import is_column
from mcts4dm import InputError
from mcts4dm.usercode.functions import Code, name_of
from mcts4dm.usercode.own_modules import Imports
from mcts4dm.usercode.pickling import snapshot
from mcts4dm.usercode.userfile import UserFile


@dataclass(frozen=True)
class UserMetric:
    """A user's metric.

    Attributes:
        code: A function `metric(answer, task, unseen)`, or a file that defines one.
    """

    code: Code

    @property
    def name(self) -> str:
        """The name of the metric's file or function, which is also that of its column."""
        return name_of(self.code)

    @property
    def function(self) -> Callable[..., Any]:
        """The function that computes the metric. For a file, this runs the file."""
        return self.code.attribute("metric") if isinstance(self.code, UserFile) else self.code

    @functools.cached_property
    def digest(self) -> str:
        """A text that changes with the metric's code. It is taken once, before any call."""
        if isinstance(self.code, UserFile):
            return self.code.digest
        imports = Imports()
        return digest([snapshot(self.code, imports).digest, imports.identity])

    @property
    def untracked(self) -> set[str]:
        """What the metric uses that no digest can cover, such as environment variables."""
        if isinstance(self.code, UserFile):
            return self.code.imports.untracked
        imports = Imports()
        snapshot(self.code, imports)
        return imports.untracked

    @property
    def higher_is_better(self) -> bool | dict[str, bool]:
        """Whether a higher value is better, or a dict of that for a metric with several values.

        It is the HIGHER_IS_BETTER of the metric's file or module, and True by default.
        """
        function = inspect.unwrap(self.function)
        while isinstance(function, functools.partial):
            function = inspect.unwrap(function.func)
        homes = [vars(self.code.module)] if isinstance(self.code, UserFile) else []
        callables = (function, function.__call__)  # type: ignore[operator]
        homes += [getattr(code, "__globals__", {}) for code in callables]
        stated = ChainMap(*homes).get("HIGHER_IS_BETTER", True)
        if isinstance(stated, dict) and all(flag in (True, False) for flag in stated.values()):
            return {str(key): bool(flag) for key, flag in stated.items()}
        if stated not in (True, False):
            raise InputError(f"{self.name}: HIGHER_IS_BETTER must be True or False: {stated!r}.")
        return bool(stated)


def read_user_metrics(given: Iterable[Any]) -> list[UserMetric]:
    """Return the metrics for some paths or functions. None may have another column's name."""
    found: dict[str, UserMetric] = {}
    for code in given:
        if not callable(code) and not str(code).endswith(".py"):
            raise InputError(f"A metric is a function or a Python file, not {code!r}.")
        metric = UserMetric(code if callable(code) else UserFile.read(code))
        name = metric.name
        if is_column(name) or name in found or re.search("[,<]", name):
            raise InputError(
                f"A metric cannot be called {name!r}. Rename its file or its function."
            )
        try:
            inspect.signature(metric.function).bind("answer", "task", "unseen")
        except TypeError:
            raise InputError(f"The metric {name!r} must take (answer, task, unseen).") from None
        found[name] = metric
    return list(found.values())
