"""Keeping a user's compiled code on disk, under a digest of all that the compiler can have seen.

numba's own cache looks at one file's date, and so misses an edited helper or a changed global. The
digest here covers the function, the functions and values that it names at any depth, and the user's
modules that it imports. Where that cannot be known, nothing is cached.
"""

import functools
import itertools
import linecache
import re
import secrets
import sys
import weakref
from types import FunctionType
from typing import Any

import numba
from numba.core import bytecode

from mcts4dm.compiling.cache import KernelCache, fingerprint
from mcts4dm.usercode.own_modules import Imports
from mcts4dm.usercode.pickling import Snapshot, snapshot

# The modules of ours that, with their imports, go into the machine code of a user's function.
_ENGINE = ("mcts4dm.engine.context", "mcts4dm.compiling.user_cache")
# The digest of each function as numba first compiled it, or "" if that was before we saw it.
_first_seen: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class UserCache(KernelCache):
    """A cache on disk for the machine code of one of the user's numba functions.

    If it cannot be told whether the function has changed, the function is compiled again.
    """

    def identity(self, dispatcher: Any) -> str | None:
        """Return a digest of the user's function and of our engine, or None if that is unknown."""
        _make_symbols_unique()
        digest = _digest(dispatcher)
        if digest is None:
            return None
        return repr([digest, *map(fingerprint, _ENGINE)])


def reachable(code: Any) -> tuple[list[Any], list[FunctionType]]:
    """Return the user's functions that `code` refers to, directly or through other functions.

    The result is a pair: those that numba compiles, and the plain Python ones.
    """
    return _compiled_and_plain(snapshot(code, Imports()))


def _compiled_and_plain(found: Snapshot) -> tuple[list[Any], list[FunctionType]]:
    """Split the functions that were found in a user's code into numba's dispatchers and the rest.

    The Python function inside a dispatcher is in neither list.
    """
    compiled = [
        function
        for function in found.functions
        if isinstance(function, numba.core.dispatcher.Dispatcher)
    ]
    wrapped = {dispatcher.py_func for dispatcher in compiled}
    plain = [
        function
        for function in found.functions
        if isinstance(function, FunctionType) and function not in wrapped
    ]
    return compiled, plain


def _digest(dispatcher: Any) -> str | None:
    """Return a digest of all that a user's compiled function depends on, or None if unknown."""
    imports = Imports()
    found = snapshot(dispatcher, imports)
    compiled, plain = _compiled_and_plain(found)
    # numba may compile a call from an overload that nothing names, and whose globals we cannot see.
    is_known = all("is_routine" in vars(function) for function in plain)
    is_known &= not any(map(_extends_numba, found.modules))
    for helper in (*compiled, *plain):
        if helper is not dispatcher:
            now = snapshot(helper, imports).digest  # numba keeps a helper as it first compiled it
            is_compiled_already = bool(getattr(helper, "overloads", None))
            first = _first_seen.setdefault(helper, "" if is_compiled_already else now)
            is_known &= first == now
    if not dispatcher.overloads:
        _first_seen[dispatcher] = found.digest
    if imports.untracked or not is_known:
        return None
    return repr([found.digest, sorted(imports.identity.items())])


def _extends_numba(module: str) -> bool:
    """Whether a user's module may tell numba how to compile a library's function or method."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file:
        return False
    source = "".join(linecache.getlines(file))
    return re.search(r"\b(overload\w*|lower_\w+)\(", source) is not None


@functools.cache
def _make_symbols_unique() -> None:
    """Prevent name clashes between cached machine code and code that is compiled now.

    numba numbers its symbols from 1 in each process, so two processes could produce the same name.
    """
    bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))  # noqa: SLF001
