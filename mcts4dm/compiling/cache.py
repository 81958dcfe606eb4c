"""Keeping machine code on disk between processes.

Each compiled function and signature has one file, whose name is a digest of all that the code
depends on, and which is renamed into place once it is whole. Any number of processes, checkouts and
machines can therefore share a folder. numba's own cache cannot do that: its folder depends on the
path of the source, and it numbers its files without a lock.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import re
import secrets
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import compiler, serialize
from numba.core.caching import NullCache

# A module with one of these decorators holds code that is compiled into the kernels that use it.
_DECORATOR = re.compile(r"^@(kernel|routine|inline|intrinsic|by_\w+)\b", re.MULTILINE)
_OWN_IMPORT = re.compile(r"^ *from ((?:mcts4dm|baselines)\.[\w.]+) import", re.MULTILINE)
# These modules hold no such code, but they decide what machine code is made of it.
_COMPILERS = [
    f"mcts4dm.compiling.{name}"
    for name in ("addresses", "jit", "routines", "linking", "branches", "pointers")
]


class KernelCache(NullCache):
    """The machine code of one built-in kernel on disk, with a file for each set of argument types.

    It takes the place of numba's cache in a *dispatcher*, the object that `numba.njit` returns. If
    a file cannot be read or written, the kernel is compiled again.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = weakref.ref(dispatcher)
        self._files: dict[str, Path | None] = {}  # by signature, from loading until saving

    def identity(self, dispatcher: Any) -> str | None:
        """Return a text that changes whenever a compiled function's source code does.

        A subclass returns None if it cannot tell, and the function is then not cached.
        """
        function = dispatcher.py_func
        return f"{function.__module__} {function.__qualname__} {fingerprint(function.__module__)}"

    def file(self, signature: Any) -> Path | None:
        """Return the cache file for a tuple of argument types, or None if there can be none."""
        dispatcher: Any = self._dispatcher()
        with contextlib.suppress(Exception):
            identity = self.identity(dispatcher)
            if identity:
                processor = dispatcher.targetctx.codegen().magic_tuple()
                dependencies = repr([identity, _layout(signature), processor, _toolchain()])
                return (
                    cache_root() / f"{hashlib.sha256(dependencies.encode()).hexdigest()[:32]}.nbc"
                )
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored result of a compilation, or None. numba calls this."""
        file = self._files[str(signature)] = self.file(signature)
        with contextlib.suppress(Exception):  # a damaged pickle raises anything
            if file:
                if self._dispatcher().targetoptions.get("_nrt", True):  # type: ignore[union-attr]
                    context.refresh()  # which loads the runtime, and takes longer than the rest
                parts = pickle.loads(file.read_bytes())
                found = compiler.CompileResult._rebuild(context, *parts)  # noqa: SLF001
                return found if found.signature.args == tuple(signature) else None
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Write a compiled function's machine code to the cache on disk. numba calls this.

        Code that embeds memory addresses is not stored, since they would be wrong in another
        process.
        """
        file = self._files.get(str(signature))
        with contextlib.suppress(Exception):
            if file and not (result.library.has_dynamic_globals or result.lifted):
                draft = file.with_suffix(f".{secrets.token_hex(8)}")  # machines share process ids
                try:
                    draft.write_bytes(serialize.dumps(result._reduce()))  # noqa: SLF001
                    draft.replace(file)
                finally:
                    draft.unlink(missing_ok=True)


@functools.cache
def _toolchain() -> list[Any]:
    """Return the versions and settings of Python and numba on which machine code depends."""
    config: Any = numba.config
    versions = [numba.__version__, llvmlite.__version__, np.__version__.split(".")[0]]
    return [sys.implementation.cache_tag, *versions, config.BOUNDSCHECK, int(config.OPT)]


def _layout(numba_type: Any) -> Any:
    """Return a numba type's name, with the field names of any named tuples in it."""
    parts = numba_type if isinstance(numba_type, tuple) else getattr(numba_type, "types", ())
    return [str(numba_type), str(getattr(numba_type, "fields", "")), *map(_layout, parts)]


@functools.cache
def cache_root() -> Path:
    """Return the folder of compiled kernels, and make it if need be.

    It is in the first writable of NUMBA_CACHE_DIR, the user's cache and a private temporary folder.
    """
    user = os.getuid() if hasattr(os, "getuid") else None
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    shared = Path(tempfile.gettempdir(), f"mcts4dm-{user}")
    bases = [platformdirs.user_cache_path("mcts4dm"), shared]
    if chosen:
        bases.insert(0, Path(chosen))
    for base in bases:
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            if base == shared and user is not None and base.lstat().st_uid != user:
                continue  # a cache is code: never load one that somebody else laid out
            (base / "kernels").mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=base / "kernels").close()
        except OSError:
            continue
        return base / "kernels"
    raise OSError("No folder is writable.")


@functools.cache
def _source_of(module: str) -> str:
    """Return the source text of a module without importing it, or an empty text for a package."""
    package, *path = module.split(".")
    spec = importlib.util.find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    file = Path(spec.origin).parent.joinpath(*path).with_suffix(".py")
    return file.read_text(encoding="utf-8") if file.exists() else ""


@functools.cache
def fingerprint(module: str) -> str:
    """Return a digest of a module's source and of the compiled modules that it imports.

    numba alone would miss an edit to a routine in another file, and run stale code.
    """
    digest = hashlib.sha256(_source_of(module).encode())
    for imported in _OWN_IMPORT.findall(_source_of(module)):
        if imported in _COMPILERS or _DECORATOR.search(_source_of(imported)):
            digest.update(fingerprint(imported).encode())
    return digest.hexdigest()[:16]
