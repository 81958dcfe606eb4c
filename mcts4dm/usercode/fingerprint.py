"""A digest of code and values as they are in memory, the same in every process.

A pickle would not do: it changes with line numbers, with the order of sets, and with chance.
"""

import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from mcts4dm.usercode.own_modules import Imports, instructions, is_own_name
from mcts4dm.usercode.userfile import UserFile

CACHED: Any = type(functools.cache(len))
_ATOMS = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
_CODE = ("code", "consts", "names", "varnames", "freevars", "argcount", "exceptiontable")
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__doc__"),
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"),
    "__warningregistry__",
}
_LOOKING_UP_BY_NAME = {"eval", "exec", "globals"}


def contents(holder: Any) -> dict[str, Any]:
    """Return what a module or a class defines, without Python's bookkeeping."""
    return {name: value for name, value in vars(holder).items() if name not in _BOOKKEEPING}


def is_plain(value: Any) -> bool:
    """Return whether a value is made of JSON's types, and so can stand for itself in a key."""
    if type(value) in (list, tuple):
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(each) for key, each in value.items())
    return type(value) in (str, int, float, bool)


class Fingerprints:
    """Digests values, and gathers in `imports` what their code imports and what is in doubt."""

    def __init__(self) -> None:
        self.imports = Imports()
        self.loaded: set[str] = set()  # the own modules whose code or values were met
        self._known: dict[int, tuple[Any, str]] = {}  # which keeps each alive, so that ids hold

    @property
    def met(self) -> list[Any]:
        return [value for value, _ in self._known.values()]

    def name(self, value: Any) -> Any:
        """Return what stands for a value in a run's key: itself if it is plain, or its digest."""
        if isinstance(value, UserFile):
            return value.digest
        return value if is_plain(value) else self.of(value)

    def of(self, value: Any) -> str:
        """Return a digest of any value, with all the code and the values that it names."""
        if type(value) in _ATOMS:
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._known:
            self._known[id(value)] = value, f"a cycle to {getattr(value, '__qualname__', '')}"
            try:
                parts = [type(value).__name__, *map(self.of, self._parts(value))]
            except Exception:  # reducing runs other people's code
                self.imports.doubts.add(f"a value of type {type(value).__name__}")
                parts = []
            self._known[id(value)] = value, hashlib.sha256(ascii(parts).encode()).hexdigest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, CodeType):
            return [getattr(value, f"co_{name}") for name in _CODE]
        if isinstance(value, UserFile):
            return [value.digest]
        if isinstance(value, ModuleType):
            return [contents(value)] if self._is_own(value.__name__) else [value.__name__]
        if isinstance(value, type):
            own = [value.__bases__, contents(value)] if self._is_own(value.__module__) else []
            return [value.__module__, value.__qualname__, *own]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CACHED):
            return [value.__wrapped__]
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            return [value.__wrapped__, getattr(value, "targetoptions", None)]
        reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: FunctionType) -> list[Any]:
        home, name = function.__globals__, function.__qualname__
        is_own = self._is_own(home.get("__name__"))
        if not is_own and getattr(sys.modules[home["__name__"]], name, None) is function:
            return [home["__name__"], name]
        used = {
            each.argval
            for each in instructions(function.__code__)
            if is_own and each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        }
        if is_own:
            self.imports.scan(function.__code__, home.get("__package__"))
            self.imports.doubts |= used & _LOOKING_UP_BY_NAME
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
            [cell.cell_contents for cell in function.__closure__ or ()],
            {name: home[name] for name in sorted(used) if name in home},
        ]

    def _is_own(self, module: str | None) -> bool:
        if is_own_name(module):
            self.loaded.add(module or "")
            return True
        self.imports.add_library(module or "")
        return False
