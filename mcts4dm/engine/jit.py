"""How functions are compiled.

A `kernel` is called from Python. A `routine` or an `inline` is called from kernels. None of them
may allocate: reference counting is off, because it would cost two atomic operations for each
array of each named tuple at each call.
"""

import platform
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from mcts4dm.engine.announcer import Announcer
from mcts4dm.engine.cache import KernelCache
from mcts4dm.engine.linking import register

Function = TypeVar("Function", bound=Callable[..., Any])

if platform.machine().lower() in ("x86_64", "amd64"):
    # LLVM turns conditional moves in loops back into branches. Ours are on whether a row is
    # covered or positive, which no processor can predict.
    llvmlite.binding.set_option("mcts4dm", "-x86-cmov-converter=false")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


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
        compiled._cache = KernelCache(function)  # noqa: SLF001 (as numba's cache=True does)
    return cast(Function, compiled)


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


event.register("numba:compile", Announcer(is_built_in))
