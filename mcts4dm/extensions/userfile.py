"""A user's Python file, carried as text so that it can be hashed and sent to other machines."""

import hashlib
import linecache
import sys
import tokenize
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from mcts4dm.errors import InputError


@dataclass(frozen=True)
class UserFile:
    path: Path
    source: str = field(repr=False)

    @classmethod
    def read(cls, path: str | Path) -> "UserFile":
        try:
            with tokenize.open(path) as file:
                return cls(Path(path).absolute(), file.read())
        except (OSError, SyntaxError, UnicodeError) as problem:
            raise InputError(f"Cannot read {path}: {problem}") from None

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()

    def attribute(self, name: str) -> Any:
        """Run the file, once a process, and return something that it defines."""
        module_name = f"_mcts4dm_user_{self.digest[:16]}"
        if module_name not in sys.modules:
            self._run(module_name)
        if not hasattr(sys.modules[module_name], name):
            raise InputError(f"{self.path.name} defines no function named '{name}'.")
        return getattr(sys.modules[module_name], name)

    def explain(self, problem: BaseException) -> str:
        """An exception in one line, with the last line of this file that it passed through."""
        frames = traceback.extract_tb(problem.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        place = f"{self.path.name}, line {lines[-1]}" if lines else self.path.name
        return f"{place}: {type(problem).__name__}: {problem}"

    def _run(self, module_name: str) -> None:
        module = sys.modules[module_name] = ModuleType(module_name)
        module.__file__ = filename = str(self.path)
        linecache.cache[filename] = (len(self.source), None, self.source.splitlines(True), filename)
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))  # last, so that its neighbours shadow nothing
        try:
            exec(compile(self.source, filename, "exec"), vars(module))
        except (Exception, SystemExit) as problem:
            del sys.modules[module_name]
            raise InputError(f"Cannot load {self.explain(problem)}") from problem
