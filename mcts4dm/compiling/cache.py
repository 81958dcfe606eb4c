"""Where the machine code of kernels is kept between processes."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import FunctionCache, NullCache

_DECORATOR = re.compile(r"^@(kernel|routine|inline|intrinsic)$", re.MULTILINE)
_OWN_IMPORT = re.compile(r"^ *from ((?:mcts4dm|baselines)\.[\w.]+) import", re.MULTILINE)
_COMPILERS = [f"mcts4dm.compiling.{name}" for name in ("jit", "routines", "linking", "branches")]


class KernelCache(NullCache):
    """It is set up on first use. One that cannot be read is rebuilt, or else bypassed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _files(self) -> Any:
        config: Any = numba.config
        previous = config.CACHE_DIR  # numba reads it here. The user's own functions keep theirs
        try:
            config.CACHE_DIR = str(cache_root() / fingerprint(self._function.__module__))
            return FunctionCache(self._function)
        finally:
            config.CACHE_DIR = previous

    def load_overload(self, *arguments: Any) -> Any:
        try:
            # The public method first loads all that numba needs to compile, and loading does not.
            return getattr(self._files, "_load_overload", self._files.load_overload)(*arguments)
        except Exception:  # a damaged pickle raises anything
            with contextlib.suppress(Exception):
                self._files.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            self._files.save_overload(*arguments)


@functools.cache
def cache_root() -> Path:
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
def fingerprint(module: str) -> str:
    """A digest of a module and of the compiled modules that it builds on.

    numba alone would miss an edit to a routine in another file, and run stale code.
    """
    digest = hashlib.sha256(_source(module).encode())
    for imported in _OWN_IMPORT.findall(_source(module)):
        if imported in _COMPILERS or _DECORATOR.search(_source(imported)):
            digest.update(fingerprint(imported).encode())
    return digest.hexdigest()[:16]
