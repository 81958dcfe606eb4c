"""Finding an entry by its name, its file or its function."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mcts4dm.entries.builtin import BuiltIn, load_registered, registered
from mcts4dm.entries.entry import Entry
from mcts4dm.entries.python import Python
from mcts4dm.errors import unknown
from mcts4dm.runtime.traits import is_built_in
from mcts4dm.usercode.userfile import UserFile

AlgorithmLike = str | Path | Callable[..., Any]


def resolve(algorithm: AlgorithmLike, parameters: Mapping[str, Any], base: Path = Path()) -> Entry:
    """Return the runnable algorithm (an `Entry`) that a user named, with checked parameters.

    `algorithm` is a registered name, a function or class, or the path of a Python file, of a
    program's TOML file or of a list of rules. Relative paths start from `base`. No file of the
    user's is run.
    """
    if callable(algorithm):
        return Python.of_code(algorithm, parameters, base)
    name = str(algorithm)
    if name in registered():
        if is_built_in(load_registered(name)):
            return BuiltIn.read(name, parameters, base)
        return Python.of_code(name, parameters, base)
    path = base / Path(name).expanduser()
    if path.suffix == ".py":
        return Python.of_file(UserFile.read(path), parameters)
    from mcts4dm.entries.program import Program  # which imports psutil
    from mcts4dm.entries.rules import RuleList

    if path.suffix == ".toml":
        return Program.read(path, parameters)
    if path.suffix == ".txt" or any(path.glob("*.txt")):
        return RuleList.read(path, parameters)
    raise unknown("algorithm", name, registered())


def summary(name: str) -> str:
    """Return a one-line description of the algorithm that is registered under a name."""
    code = load_registered(name)
    return getattr(code, "summary", None) or (code.__doc__ or "").strip().split("\n")[0]
