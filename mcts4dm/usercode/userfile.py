"""A user's Python file, carried as text so that it can be hashed and sent to other machines."""

import atexit
import contextlib
import functools
import hashlib
import importlib
import linecache
import sys
import tokenize
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from mcts4dm.base.scratch import scratch_folder
from mcts4dm.errors import InputError
from mcts4dm.usercode.own_modules import Imports, Module, write_module

MODULE_PREFIX = "_mcts4dm_user_"
_brought_in: dict[Path, set[str]] = {}  # by file: the modules that running it has loaded
_appended: set[str] = set()  # to sys.path


@functools.cache
def _scratch() -> Path:
    """Return a folder that lasts as long as this process."""
    lifetime = contextlib.ExitStack()
    atexit.register(lifetime.close)
    return lifetime.enter_context(scratch_folder())


@dataclass(frozen=True)
class UserFile:
    """A user's Python file as it was read.

    Attributes:
        path: Its absolute path.
        source: Its text.
        imports: The user's modules that it imports.
        keywords: The names and values that are passed to the function which it defines.
    """

    path: Path
    source: str = field(repr=False)
    imports: Imports = field(repr=False, compare=False)
    keywords: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def read(cls, path: str | Path) -> "UserFile":
        """Read a file and find its imports, without running it. A fault raises an InputError."""
        try:
            with tokenize.open(path) as file:
                source = file.read()
            compile(source, path, "exec")
        except SyntaxError as error:
            place = f", line {error.lineno}" if error.lineno else ""
            raise InputError(f"Cannot read {Path(path).name}{place}: {error.msg}") from None
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {path}: {error}") from None
        imports = Imports(Path(path).absolute().parent)
        imports.scan(source)
        return cls(Path(path).absolute(), source, imports)

    @property
    def digest(self) -> str:
        """A digest of its text and its keywords, and of the user's modules that it imports."""
        others = [*sorted(self.imports.identity.items()), *self.keywords]
        return hashlib.sha256(
            (self.source + (ascii(others) if others else "")).encode()
        ).hexdigest()

    @property
    def module(self) -> ModuleType:
        """The file as a module. It is run once in a process."""
        if (name := MODULE_PREFIX + self.digest[:16]) not in sys.modules:
            self._run(name)
        return sys.modules[name]

    def forget(self) -> None:
        """Have the file run again on its next use, so that it reads its data again."""
        sys.modules.pop(MODULE_PREFIX + self.digest[:16], None)

    def attribute(self, name: str) -> Any:
        """Return something that the file defines, or raise an InputError."""
        if not hasattr(self.module, name):
            raise InputError(f"{self.path.name} defines no function named '{name}'.")
        return getattr(self.module, name)

    def _run(self, module_name: str) -> None:
        """Execute the text as a new module, after unloading earlier versions of its imports."""
        needed = {module_name, *self.imports.modules}
        for path, names in list(_brought_in.items()):  # an earlier version, or namesakes
            if path == self.path or names & needed:
                for name in _brought_in.pop(path):
                    sys.modules.pop(name, None)
        _brought_in[self.path] = needed - set(sys.modules)

        # A process that it spawns imports it by name.
        write_module(Module(module_name, self.path, self.source), _scratch())
        folders = [
            str(self.path.parent),
            str(_scratch()),
            *(str(file.parent) for file in _brought_in),
        ]
        earlier = [entry for entry in sys.path if entry not in _appended]
        _appended.update(set(folders) - set(earlier))
        sys.path[:] = dict.fromkeys(earlier + folders)  # last, so that they shadow nothing
        importlib.invalidate_caches()

        module = sys.modules[module_name] = ModuleType(module_name)
        module.__file__ = filename = str(self.path)
        linecache.cache[filename] = (len(self.source), None, self.source.splitlines(True), filename)
        # Python would miss an edit that keeps a file's size, within the second of its bytecode.
        was_set = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        try:
            exec(compile(self.source, filename, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[module_name]
            raise InputError(f"Cannot load {explain(error, self)}") from error
        finally:
            sys.dont_write_bytecode = was_set


def explain(error: BaseException, code: Any = None) -> str:
    """Return an exception in one line. If `code` is a user's file, it names the line there."""
    text = f"{type(error).__name__}: {error}"
    if not isinstance(code, UserFile):
        return text
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(code.path)]
    return f"{code.path.name}{''.join(lines[-1:])}: {text}"
