"""Keeping a user's compiled code, under a digest of all that the compiler can have seen.

numba's own cache looks at one file's date, and so misses an edited helper or a changed global.
"""

import contextlib
import functools
import hashlib
import itertools
import linecache
import os
import pickle
import re
import secrets
import sys
import weakref
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import bytecode, compiler, serialize
from numba.core.caching import NullCache

from mcts4dm.compiling.cache import cache_root, fingerprint
from mcts4dm.plugins.fingerprint import Fingerprints
from mcts4dm.plugins.own_modules import is_own_name

_first_seen: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class UserCache(NullCache):
    """The cache of one user's compiled function. In any doubt, the function is compiled again."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._files = weakref.ref(dispatcher), dict[str, Path]()

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._files.pop(str(signature), None)
        with contextlib.suppress(Exception):  # a damaged pickle raises anything
            _make_symbols_unique()
            if digest := _digest(self._dispatcher()):
                about = [digest, _layout(signature), context.codegen().magic_tuple(), sys.version]
                about += [numba.__version__, *map(fingerprint, _ENGINE), numba.config.BOUNDSCHECK]  # type: ignore[attr-defined]
                name = hashlib.sha256(repr(about).encode()).hexdigest()[:32]
                file = self._files[str(signature)] = cache_root() / f"user-{name}.nbc"
                if self._dispatcher().targetoptions.get("_nrt", True):  # type: ignore[union-attr]
                    context.refresh()  # which loads the runtime, and takes longer than the rest
                parts = pickle.loads(file.read_bytes())
                found = compiler.CompileResult._rebuild(context, *parts)  # noqa: SLF001
                return found if found.signature.args == tuple(signature) else None
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            if not (result.library.has_dynamic_globals or result.lifted):  # which hold addresses
                file = self._files[str(signature)]
                draft = file.with_suffix(f".{os.getpid()}.nbc")
                draft.write_bytes(serialize.dumps(result._reduce()))  # noqa: SLF001
                draft.replace(file)


_ENGINE = ("mcts4dm.engine.context", "mcts4dm.compiling.user_cache")


def reachable(code: Any, prints: Fingerprints) -> tuple[list[Any], list[FunctionType]]:
    """Return the user's compiled functions and plain ones that some code names, at any depth."""
    prints.of(code)
    own = [each for each in prints.met if is_own_name(getattr(each, "__module__", "builtins"))]
    compiled = [each for each in own if isinstance(each, numba.core.dispatcher.Dispatcher)]
    wrapped = {each.py_func for each in compiled}
    return compiled, [
        each for each in own if isinstance(each, FunctionType) and each not in wrapped
    ]


def _digest(dispatcher: Any) -> str | None:
    """Return a digest of all that a function's machine code depends on, or None if that
    is unknown.
    """
    prints, module = Fingerprints(), dispatcher.py_func.__module__ or ""
    compiled, plain = reachable(dispatcher, prints)
    # numba may compile a call from an overload that nothing names, and whose globals we cannot see.
    is_known = all("is_routine" in vars(each) for each in plain)
    is_known &= not any(map(_extends_numba, {module, *prints.loaded}))
    for helper in (each for each in (*compiled, *plain) if each is not dispatcher):
        now = prints.of(helper)  # numba keeps a helper as it first compiled it
        is_known &= (
            _first_seen.setdefault(helper, "" if getattr(helper, "overloads", 0) else now) == now
        )
    if not dispatcher.overloads:
        _first_seen[dispatcher] = prints.of(dispatcher)
    libraries = sorted(prints.imports.identity.items())
    return (
        repr([module, prints.of(dispatcher), libraries])
        if is_known and not prints.imports.doubts
        else None
    )


def _extends_numba(module: str) -> bool:
    """Whether a user's module may tell numba how to compile a library's function or method."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return bool(
        file and re.search(r"\b(overload\w*|lower_\w+)\(", "".join(linecache.getlines(file)))
    )


def _layout(kind: Any) -> Any:
    """Return a numba type's name, with the field names of any named tuples in it."""
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return [str(kind), str(getattr(kind, "fields", "")), *map(_layout, parts)]


@functools.cache
def _make_symbols_unique() -> None:
    """Keep cached symbols from colliding with new ones, which numba numbers from 1 in
    each process.
    """
    bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))  # noqa: SLF001
