"""How functions are compiled.

A `kernel` is called from Python. A `routine` or an `inline` is called from kernels. None of them
may allocate: reference counting is off, because it would cost two atomic operations for each
array of each named tuple at each call.
"""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from mcts4dm.compiling.announcer import Announcer
from mcts4dm.compiling.branches import BranchKeeper
from mcts4dm.compiling.routines import OPTIONS, Registrar, register_publicly
from mcts4dm.compiling.together import claim_before_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
_registered: weakref.WeakSet[Any] = weakref.WeakSet()
_routines = Registrar()
_CONFIG: Any = numba.config


def is_built_in(code: Any) -> bool:
    """Whether a function or a class is ours."""
    return (getattr(code, "__module__", None) or "").startswith(("mcts4dm.", "baselines."))


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls, so that it is compiled on first use.

    It runs without the GIL, and its machine code is kept on disk.

    Args:
        function: A function that numba can compile, and that allocates no array.
    """
    with _jit_enabled():
        compiled = numba.njit(nogil=True, **OPTIONS)(function)
    _give_cache(compiled)
    if _CONFIG.DISABLE_JIT:
        compiled.compile = _jit_enabled()(compiled.compile)
    return cast(Function, compiled)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT. Kernels use machine addresses, and cannot run as Python."""
    with global_compiler_lock if _CONFIG.DISABLE_JIT else contextlib.nullcontext():
        before, _CONFIG.DISABLE_JIT = _CONFIG.DISABLE_JIT, 0
        try:
            yield
        finally:
            _CONFIG.DISABLE_JIT = before


def bound(compiled: Any, *arguments: Any) -> Any:
    """Return a kernel for the types of these arguments, which it then takes without a check.

    The check takes a tenth of a millisecond, which is too long for a kernel that is called often.
    """
    return compiled.compile(tuple(map(numba.typeof, arguments)))


def keep_compiled(code: Any) -> None:
    """In a run's own process: cache all that a user's code compiles, by `numba.njit` too."""
    with contextlib.suppress(ImportError):
        from mcts4dm.compiling.user_cache import reachable

        compiled, plain = reachable(code)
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
    return {"nogil": True, **OPTIONS}.items() <= dispatcher.targetoptions.items()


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
    *, weighted: Callable[..., Any] | None = None, with_scorer: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Decorate an `inline` that another function replaces under some kinds of measure.

    Its first argument is an Index or a Histogram. The type of that one's last field decides, when the
    kernel is compiled: None for counts, an array for weights, and a tuple for a scorer.
    """

    def decorate(function: Function) -> Function:
        def choose(given: tuple[Any, ...]) -> Callable[..., Any]:
            last = given[0].types[-1]
            if last == numba.none:
                return function
            return (weighted if isinstance(last, numba.types.Array) else with_scorer) or function

        _routines.add(function, True, choose)
        return function

    return decorate


def record(**fields: Any) -> np.dtype[Any]:
    """Return the dtype of a record, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


for _listener in (Announcer(is_built_in), _routines, BranchKeeper(_is_kernel)):
    event.register("numba:compile", _listener)
