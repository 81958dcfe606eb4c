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
    """Return an entry with checked parameters. Files are looked for from `base`, and not run."""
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
    """Return one line on a registered algorithm."""
    code = load_registered(name)
    return getattr(code, "summary", None) or (code.__doc__ or "").strip().split("\n")[0]
