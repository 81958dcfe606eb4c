"""How functions are compiled, and where the machine code is kept between processes.

A `kernel` is called from Python. A `routine` or an `inline` is called from kernels. None of them
may allocate: reference counting is off, because it would cost two atomic operations for each
array of each named tuple at each call.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import platform
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.extending import register_jitable

from mcts4dm.engine.announcer import Announcer
from mcts4dm.engine.linking import register

Function = TypeVar("Function", bound=Callable[..., Any])

if platform.machine().lower() in ("x86_64", "amd64"):
    # LLVM turns conditional moves in loops back into branches. Ours are on whether a row is
    # covered or positive, which no processor can predict.
    llvmlite.binding.set_option("mcts4dm", "-x86-cmov-converter=false")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_DECORATOR = re.compile(r"^@(kernel|routine|inline|intrinsic)$", re.MULTILINE)
_OWN_IMPORT = re.compile(r"^from ((?:mcts4dm|baselines)\.[\w.]+) import", re.MULTILINE)


def is_built_in(code: Any) -> bool:
    """Whether a function or a class is ours."""
    return (getattr(code, "__module__", None) or "").startswith(("mcts4dm.", "baselines."))


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL. Our own are cached on disk.

    A user's are not: they freeze globals, whose changes no cache would notice.
    """
    options: dict[str, Any] = {"nogil": True, **_OPTIONS}
    compiled: Any = numba.njit(**options)(function)
    if is_built_in(function):
        compiled._cache = _Cache(function)  # noqa: SLF001 (as numba's cache=True does)
    return cast(Function, compiled)


class _Cache(NullCache):
    """It is set up on first use. One that cannot be read is rebuilt, or else bypassed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _files(self) -> Any:
        config: Any = numba.config
        previous = config.CACHE_DIR  # numba reads it here. The user's own functions keep theirs
        try:
            config.CACHE_DIR = str(_cache_root() / _fingerprint(self._function.__module__))
            return FunctionCache(self._function)
        finally:
            config.CACHE_DIR = previous

    def load_overload(self, *arguments: Any) -> Any:
        try:
            # The public method first loads all that numba needs to compile, and loading does not.
            return self._files._load_overload(*arguments)  # noqa: SLF001
        except Exception:  # a damaged pickle raises anything
            with contextlib.suppress(Exception):
                self._files.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            self._files.save_overload(*arguments)


def routine(function: Function) -> Function:
    """Make a function callable from kernels."""
    if not is_built_in(function):
        return cast(Function, register_jitable(**_OPTIONS)(function))
    register(function, is_inline=False)
    return function


def inline(function: Function) -> Function:
    """A routine so small or so hot that a call would cost more than its work."""
    register(function, is_inline=True)
    return function


def unless_weighted(weighted: Callable[..., Any]) -> Callable[[Function], Function]:
    """An `inline` for rows without weights, which `weighted` replaces for rows with them.

    Its first argument is an Index or a Tally, whose last field is None without weights.
    """

    def decorate(function: Function) -> Function:
        register(function, True, lambda given: function if given[0][-1] == numba.none else weighted)
        return function

    return decorate


def record(**fields: type) -> np.dtype[Any]:
    """The dtype of a record, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


@functools.cache
def _cache_root() -> Path:
    """The first writable of NUMBA_CACHE_DIR, the user's cache and a private temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else None
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    shared = Path(tempfile.gettempdir(), f"mcts4dm-{user}")
    own = platformdirs.user_cache_path("mcts4dm")
    for base in ([Path(chosen)] if chosen else []) + [own, shared]:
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
def _source(module: str) -> str:
    package, *path = module.split(".")
    spec = importlib.util.find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    file = Path(spec.origin).parent.joinpath(*path).with_suffix(".py")
    return file.read_text(encoding="utf-8") if file.exists() else ""


@functools.cache
def _fingerprint(module: str) -> str:
    """A digest of a module and of the compiled modules that it builds on.

    numba alone would miss an edit to a routine in another file, and run stale code.
    """
    digest = hashlib.sha256(_source(module).encode())
    for imported in _OWN_IMPORT.findall(_source(module)):
        if imported in (__name__, register.__module__) or _DECORATOR.search(_source(imported)):
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]


event.register("numba:compile", Announcer(is_built_in))
