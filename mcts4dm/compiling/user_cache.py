"""Keeping a user's compiled code, under a digest of all that the compiler can have seen.

numba's own cache looks at one file's date, and so misses an edited helper or a changed global.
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

_first_seen: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class UserCache(KernelCache):
    """The cache of one user's compiled function. In any doubt, the function is compiled again."""

    def identity(self, dispatcher: Any) -> str | None:
        """Return a digest of the function with the engine, or None if its inputs are unknown."""
        _make_symbols_unique()
        digest = _digest(dispatcher)
        return digest and repr([digest, *map(fingerprint, _ENGINE)])


_ENGINE = ("mcts4dm.engine.context", "mcts4dm.compiling.user_cache")


def reachable(code: Any) -> tuple[list[Any], list[FunctionType]]:
    """Return the user's compiled functions and plain ones that some code names, at any depth."""
    return _compiled_and_plain(snapshot(code, Imports()))


def _compiled_and_plain(found: Snapshot) -> tuple[list[Any], list[FunctionType]]:
    compiled = [f for f in found.functions if isinstance(f, numba.core.dispatcher.Dispatcher)]
    wrapped = {dispatcher.py_func for dispatcher in compiled}
    plain = [f for f in found.functions if isinstance(f, FunctionType) and f not in wrapped]
    return compiled, plain


def _digest(dispatcher: Any) -> str | None:
    """Digest all that a function's machine code depends on. Return None if that is unknown."""
    imports = Imports()
    found = snapshot(dispatcher, imports)
    compiled, plain = _compiled_and_plain(found)
    # numba may compile a call from an overload that nothing names, and whose globals we cannot see.
    is_known = all("is_routine" in vars(function) for function in plain)
    is_known &= not any(map(_extends_numba, found.modules))
    for helper in (*compiled, *plain):
        if helper is not dispatcher:
            now = snapshot(helper, imports).digest  # numba keeps a helper as it first compiled it
            first = _first_seen.setdefault(helper, "" if getattr(helper, "overloads", 0) else now)
            is_known &= first == now
    if not dispatcher.overloads:
        _first_seen[dispatcher] = found.digest
    if imports.untracked or not is_known:
        return None
    return repr([found.digest, sorted(imports.identity.items())])


def _extends_numba(module: str) -> bool:
    """Whether a user's module may tell numba how to compile a library's function or method."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return bool(
        file and re.search(r"\b(overload\w*|lower_\w+)\(", "".join(linecache.getlines(file)))
    )


@functools.cache
def _make_symbols_unique() -> None:
    """Keep cached symbols apart from new ones, which numba numbers from 1 in each process."""
    bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))  # noqa: SLF001
