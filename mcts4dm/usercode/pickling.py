"""Sending a user's functions, classes and values as they are in memory, and a digest of that.

cloudpickle sends a function with the helpers and the values that it names. Whatever reaches a run
is thus in the pickle, and a digest of the pickle changes whenever the run could. The digest only
leaves out what differs between two processes that hold the same code, such as random identifiers.
Where some of that is left in, the cost is a needless run.
"""

import functools
import hashlib
import io
import re
import secrets
import sys
import threading
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from mcts4dm.usercode.own_modules import Imports, is_user_module
from mcts4dm.usercode.userfile import UserFile

_CACHED_FUNCTION: Any = type(functools.cache(len))
# What Python itself writes into a module or a class, some of it only once the code has been used.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__doc__"),
    *("__slotnames__", "__firstlineno__", "__warningregistry__"),
}
_registry_lock = threading.RLock()  # cloudpickle has one list of the modules to send by value


@dataclass(frozen=True)
class Snapshot:
    """What is known of a value from pickling it.

    Attributes:
        digest: A text that changes whenever the value does, or any code or value that it names.
        functions: The user's functions that it names, at any depth, compiled ones included.
        modules: The names of the user's modules that its code and its values come from.
    """

    digest: str
    functions: list[Any]
    modules: set[str]


def dumps(value: Any) -> bytes:
    """Pickle a value with the user's modules as they are in memory, whatever their files hold."""
    file = io.BytesIO()
    _Sender(file).dump(value)
    return file.getvalue()


def snapshot(value: Any, imports: Imports) -> Snapshot:
    """Return a digest of a value and the code that it uses, with the user's code found in it.

    The `Snapshot` holds the digest, the user's functions and the names of the user's modules. The
    digest is of the value's pickle, less what differs between processes by chance. The modules that
    the code would import are added to `imports`.
    """
    file = io.BytesIO()
    pickler = _Digester(file, imports)
    try:
        pickler.dump(value)
    except Exception as error:  # pickling runs other people's code
        imports.untracked.add(f"a value that cannot be sent ({error})")
        file.write(secrets.token_bytes())  # half a pickle must not pass for another value's
    digest = hashlib.sha256(file.getbuffer()).hexdigest()
    return Snapshot(digest, pickler.functions, pickler.modules)


class _Call:
    """An object that unpickles as the result of calling a function with some arguments."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> Any:
        return self._reduced


class _Sender(cloudpickle.Pickler):
    """cloudpickle, told to send by value whatever comes from a module of the user's.

    Attributes:
        modules: The names of those modules, as far as it has met them.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._registered: list[ModuleType] = []
        self._copies: dict[ModuleType, _Call] = {}

    def dump(self, value: Any) -> None:
        """Pickle a value, and then undo our changes to cloudpickle's list of by-value modules."""
        with _registry_lock:
            try:
                super().dump(value)
            finally:
                for module in self._registered:
                    cloudpickle.unregister_pickle_by_value(module)

    def reducer_override(self, value: Any) -> Any:
        """Tell pickle how to rebuild a value, so that the user's code goes by value, not name."""
        home = _home_of(value)
        if home is not None and is_user_module(home):
            self._send_by_value(home)
            if isinstance(value, ModuleType):
                return _same, (self._copy_of(value),), _without_bookkeeping(vars(value))
            if isinstance(value, _CACHED_FUNCTION):  # which would go by its name
                return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)

    def _send_by_value(self, name: str) -> None:
        """Have cloudpickle send the code of this user's module itself, and not just its name."""
        self.modules.add(name)
        module = sys.modules.get(name)
        if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)
        if module:
            self._copy_of(module)

    def _copy_of(self, module: ModuleType) -> _Call:
        """Return an object that unpickles as a new, empty module of the same name as `module`.

        The module's pickled functions are made to use that copy's namespace as their globals. By
        default cloudpickle gives them a separate one, so that setting `helpers.SIZE = 5` on the
        module would not reach them.
        """
        if module not in self._copies:
            names = vars(module)
            place = {key: names[key] for key in ("__file__", "__package__") if key in names}
            self._copies[module] = _Call(_empty_module, module.__name__, place)
            self.globals_ref[id(names)] = _Call(vars, self._copies[module])
        return self._copies[module]


class _Digester(_Sender):
    """A pickler whose output is only hashed, to tell whether a user's code or values have changed.

    It leaves out what differs between processes by chance, such as random identifiers.

    Attributes:
        functions: The user's functions that it has met, compiled ones included.
    """

    def __init__(self, file: io.BytesIO, imports: Imports) -> None:
        super().__init__(file)
        self.functions: list[Any] = []
        self._imports = imports

    def persistent_id(self, value: Any) -> Any:
        """Return a stand-in to pickle that is the same in every process, or None to use the value.

        For example, a set is replaced by its sorted items, and a user's file by its digest.
        """
        if type(value) is str:  # whether two equal texts are one object is chance
            return sys.intern(value)
        if type(value) in (set, frozenset):  # whose order differs in each process
            return type(value), sorted(value, key=repr)
        if isinstance(value, UserFile):
            return UserFile, value.digest
        if isinstance(value, TypeVar):  # to which cloudpickle gives a random identifier
            return TypeVar, value.__name__
        return None

    def reducer_override(self, value: Any) -> Any:
        """Tell pickle what to write for a value, without paths, line numbers or random ids."""
        home = _home_of(value)
        if home is not None and not is_user_module(home):
            self._imports.add_library(home)
        if isinstance(value, CodeType):  # which may have moved within its file
            moved = value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            return self.dispatch_table[CodeType](moved)
        if _is_compiled(value):
            return self._reduce_compiled(value)
        if home is None:
            return self._reduce_value(value)
        reduced = super().reducer_override(value)
        if reduced is NotImplemented:
            return reduced
        if isinstance(value, ModuleType):  # without the path of its file
            return _same, (value.__name__,), reduced[2]
        if isinstance(value, FunctionType):
            return self._reduce_function(value, state=reduced[2])
        if isinstance(value, type) and len(reduced) > 2:
            # cloudpickle gives each class a random identifier.
            arguments = [part for part in reduced[1] if not _is_identifier(part)]
            return _same, (arguments,), _without_bookkeeping(reduced[2][0])
        return reduced

    def _reduce_value(self, value: Any) -> Any:
        """Return a value's `__reduce__` tuple, from which pickle writes it.

        A value that cannot be pickled, such as a lock, is written as its type's name instead of
        raising, and is recorded as something whose changes cannot be noticed.
        """
        reduce = self.dispatch_table.get(type(value))
        try:
            return reduce(value) if reduce else value.__reduce_ex__(self.proto)
        except Exception:  # reducing runs other people's code
            self._imports.untracked.add(f"a value of type {type(value).__name__}")
            return _same, (type(value).__name__,)

    def _reduce_function(self, function: FunctionType, state: Any) -> Any:
        """Return a `__reduce__` tuple of a function's code and state, for hashing.

        `state` is cloudpickle's pair of the function's attributes and its other parts, such as its
        globals. The path of its file is left out, and so are the submodules of libraries that
        happen to be loaded.
        """
        if is_user_module(function.__globals__.get("__name__")):
            self.functions.append(function)
            self._imports.scan_function(function)
        attributes, slots = state
        slots.pop("_cloudpickle_submodules", None)
        return _same, (function.__code__,), (attributes, slots)

    def _reduce_compiled(self, compiled: Any) -> Any:
        """Return a `__reduce__` tuple of a numba function's Python code and options, for hashing.

        numba's random identifier, and what it has compiled so far, are left out.
        """
        function = compiled.__wrapped__
        if is_user_module(function.__module__):
            self.functions.append(compiled)
        elif getattr(sys.modules[function.__module__], function.__name__, None) is compiled:
            return _same, ((function.__module__, function.__name__),)
        options = [getattr(compiled, name, None) for name in ("targetoptions", "locals", "_sig")]
        # A function that was given its signatures converts its arguments to those types.
        if not getattr(compiled, "_can_compile", True):
            options.append(compiled.nopython_signatures)
        if getattr(compiled, "_frozen", False):  # the same, for numba.vectorize
            options.append(compiled.types)
        return _same, (type(compiled).__name__,), (function, repr(options))


def _home_of(value: Any) -> str | None:
    """Return the name of the module that defines a function or class, or a module's own name.

    Returns None for any other value.
    """
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType | type | _CACHED_FUNCTION) or _is_compiled(value):
        return getattr(value, "__module__", None) or ""
    return None


def _is_compiled(value: Any) -> bool:
    """Return whether a value is a function that a numba decorator has wrapped."""
    return type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")


def _is_identifier(value: Any) -> bool:
    """Return whether a value looks like the random identifier that cloudpickle gives a class."""
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{32}", value) is not None


def _without_bookkeeping(names: dict[str, Any]) -> dict[str, Any]:
    """Return a module's or a class's namespace without what Python adds, such as `__file__`."""
    return {name: value for name, value in names.items() if name not in _BOOKKEEPING}


def _same(value: Any) -> Any:
    """Return the argument. Pickle needs a function to call where nothing has to be built."""
    return value


def _empty_module(name: str, place: dict[str, Any]) -> ModuleType:
    """Return a new module for unpickling to fill.

    `place` holds its only attributes so far: `__file__` and `__package__`, if the original had
    them.
    """
    module = ModuleType(name)
    vars(module).update(place)
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    """Wrap an unpickled function in `functools.lru_cache` again, with its former parameters."""
    return functools.lru_cache(**parameters)(function)
