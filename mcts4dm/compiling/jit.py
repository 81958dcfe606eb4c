"""How functions are compiled.

A `kernel` is called from Python. A `routine` or an `inline` is called from kernels. None of them
may allocate: reference counting is off, because it would cost two atomic operations for each
array of each named tuple at each call.
"""

import contextlib
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mcts4dm.compiling.announcer import Announcer
from mcts4dm.compiling.branches import BranchKeeper
from mcts4dm.compiling.routines import OPTIONS, Registrar, register_publicly
from mcts4dm.compiling.together import claim_before_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
_registered: weakref.WeakSet[Any] = weakref.WeakSet()
_routines = Registrar()
_WRAPPER_FOR_C: dict[str, Any] = {"no_cfunc_wrapper": False, "no_cpython_wrapper": True}


def is_built_in(code: Any) -> bool:
    """Whether a function or a class is ours."""
    return (getattr(code, "__module__", None) or "").startswith(("mcts4dm.", "baselines."))


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls, so that it is compiled on first use.

    It runs without the GIL, and its machine code is kept on disk.

    Args:
        function: A function that numba can compile, and that allocates no array.
    """
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    _give_cache(compiled)
    return cast(Function, compiled)


def part(function: Callable[..., int]) -> Any:
    """Decorate a piece of a large kernel, so that it can be compiled on another core.

    The kernel calls it through `foreign.call_part`, at the address that `foreign.address_of` gives.
    It returns an integer, and must not raise.
    """
    compiled = numba.njit(nogil=True, **OPTIONS | _WRAPPER_FOR_C)(function)
    _give_cache(compiled)
    return compiled


def keep_compiled(code: Any) -> None:
    """In a run's own process: cache all that a user's code compiles, by `numba.njit` too."""
    with contextlib.suppress(ImportError):
        from mcts4dm.compiling.user_cache import Fingerprints, reachable

        compiled, plain = reachable(code, Fingerprints())
        for dispatcher in compiled:
            _give_cache(dispatcher)
        for function in plain:
            if "is_routine" in vars(function) and function not in _registered:  # it came pickled
                routine(function)


def _give_cache(dispatcher: Any) -> None:
    """Make a dispatcher keep its machine code on disk, in our cache and not in numba's."""
    with contextlib.suppress(ImportError):  # under a numba that has moved its parts
        from mcts4dm.compiling.cache import KernelCache

        if is_built_in(dispatcher.py_func):
            cache = dispatcher._cache = KernelCache(dispatcher)  # noqa: SLF001
            claim_before_compiling(dispatcher, cache.file)
        else:
            from mcts4dm.compiling.user_cache import UserCache

            dispatcher._cache = UserCache(dispatcher)  # noqa: SLF001


def _is_kernel(dispatcher: Any) -> bool:
    options = dispatcher.targetoptions | {"no_cfunc_wrapper": True}  # a part has such a wrapper
    return {"nogil": True, **OPTIONS}.items() <= options.items()


def routine(function: Function) -> Function:
    """Decorate a function so that kernels can call it.

    Args:
        function: A function that numba can compile, and that allocates no array.
    """
    (_routines.add if is_built_in(function) else register_publicly)(function, is_inline=False)
    vars(function)["is_routine"] = True
    _registered.add(function)
    return function


def inline(function: Function) -> Function:
    """Decorate a routine that is so small or so hot that it should be inlined."""
    _routines.add(function, is_inline=True)
    return function


def by_layout(
    *, weighted: Callable[..., Any] | None = None, judged: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Decorate an `inline` that another function replaces under some kinds of measure.

    Its first argument is an Index or a Tally. The type of that one's last field decides, when the
    kernel is compiled: None for counts, an array for weights, and a tuple for a judge.
    """

    def decorate(function: Function) -> Function:
        def choose(given: tuple[Any, ...]) -> Callable[..., Any]:
            last = given[0].types[-1]
            if last == numba.none:
                return function
            return (weighted if isinstance(last, numba.types.Array) else judged) or function

        _routines.add(function, True, choose)
        return function

    return decorate


def record(**fields: Any) -> np.dtype[Any]:
    """Return the dtype of a record, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


for _listener in (Announcer(is_built_in), _routines, BranchKeeper(_is_kernel)):
    event.register("numba:compile", _listener)
