"""The metrics that a user defines, as an experiment names them."""

import functools
import inspect
import re
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import listed
from mcts4dm import InputError
from mcts4dm.usercode.fingerprint import Fingerprints
from mcts4dm.usercode.functions import Code, name_of
from mcts4dm.usercode.userfile import UserFile

# The columns of the run table that are no declared metric.
_TAKEN = re.compile(
    r"dataset|algorithm|seed|status|cause|language|experiment|case|group|family|parameters|fold|key"
    r"|pick|measure|min_support|max_length|top|theta|direction|set_size|value_sets|own|control|set"
    r"|colour|target|stretch|release|subgroups|curve|results|exhausted|stopped|advice|handicap"
    r"|notes|overrun|upper_bound|repeated_rows|lower_is_better|diversity_if_pooled|budget_\w+"
)


@dataclass(frozen=True)
class OwnMetric:
    """A function `metric(answer, task, unseen)`, or a file that defines one."""

    code: Code

    @property
    def name(self) -> str:
        return name_of(self.code)

    @property
    def function(self) -> Callable[..., Any]:
        return self.code.attribute("metric") if isinstance(self.code, UserFile) else self.code

    @property
    def digest(self) -> str:
        """A text that changes whenever its code does."""
        return self.code.digest if isinstance(self.code, UserFile) else Fingerprints().of(self.code)

    @property
    def higher_is_better(self) -> bool:
        """Its direction: the HIGHER_IS_BETTER of its file, or else of its function's module."""
        function = inspect.unwrap(self.function)
        while isinstance(function, functools.partial):
            function = inspect.unwrap(function.func)
        homes = [vars(self.code.module)] if isinstance(self.code, UserFile) else []
        homes += [getattr(each, "__globals__", {}) for each in (function, function.__call__)]  # type: ignore[operator]
        stated = ChainMap(*homes).get("HIGHER_IS_BETTER", True)
        if stated not in (True, False):
            raise InputError(f"{self.name}: HIGHER_IS_BETTER must be True or False: {stated!r}.")
        return bool(stated)


def read_own_metrics(given: Any, base: Path, declared: Any) -> list[OwnMetric]:
    """Return the metrics for some paths or functions. No name may be among the `declared` ones."""
    found: dict[str, OwnMetric] = {}
    for each in listed(given) if given else []:
        if not callable(each) and not str(each).endswith(".py"):
            raise InputError(f"A metric is a function or a Python file, not {each!r}.")
        metric = OwnMetric(
            each if callable(each) else UserFile.read(base / Path(each).expanduser())
        )
        name = metric.name
        if name in declared or name in found or _TAKEN.fullmatch(name) or re.search("[,@<]", name):
            raise InputError(
                f"A metric cannot be called {name!r}. Rename its file or its function."
            )
        try:
            inspect.signature(metric.function).bind("answer", "task", "unseen")
        except TypeError:
            raise InputError(f"The metric {name!r} must take (answer, task, unseen).") from None
        found[name] = metric
    return list(found.values())
