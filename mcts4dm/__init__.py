"""Subgroup discovery: `discover` for an answer, `start` for a search that you can step."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcts4dm.api import discover, start
    from mcts4dm.budget import Budget
    from mcts4dm.dataset import Dataset
    from mcts4dm.description import Condition, Description, Union
    from mcts4dm.errors import InputError
    from mcts4dm.measures import Measure
    from mcts4dm.pool import Pool, Subgroup
    from mcts4dm.result import Result
    from mcts4dm.scores import Scores
    from mcts4dm.search import Search
    from mcts4dm.tables.load import load
    from mcts4dm.task import Task

__version__ = "0.8.0"
__all__ = ["Budget", "Condition", "Dataset", "Description", "InputError", "Measure", "Pool"]
__all__ += ["Result", "Scores", "Search", "Subgroup", "Task", "Union", "discover", "load", "start"]
# The module of each public name, where that is not the name in lower case.
_HOMES = {
    **dict.fromkeys(["discover", "start"], "api"),
    **{"Condition": "description", "InputError": "errors", "Measure": "measures"},
    **{"Subgroup": "pool", "Union": "description", "load": "tables.load"},
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` needs neither numba nor pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'mcts4dm' has no attribute {name!r}")
    module = importlib.import_module(f"mcts4dm.{_HOMES.get(name, name.lower())}")
    return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
