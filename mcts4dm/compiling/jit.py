"""The decorators that have numba compile a function: `kernel`, `routine` and `inline`.

A `kernel` is called from Python. A `routine` or an `inline` is called from kernels, and is compiled
into each kernel that uses it. None of them may allocate: reference counting is off, because it
would cost two atomic operations for each array of each named tuple at each call.

A *dispatcher* is what `numba.njit` returns: it holds a function's machine code for each set of
argument types. The package's own docstring says how the other files here fit in.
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
from mcts4dm.compiling.branches import ConditionalMoveKeeper
from mcts4dm.compiling.routines import OPTIONS, Registrar, register_publicly
from mcts4dm.compiling.together import claim_before_compiling

Function = TypeVar("Function", bound=Callable[..., Any])
_known_routines: weakref.WeakSet[Any] = weakref.WeakSet()
_registrar = Registrar()
_CONFIG: Any = numba.config


def is_built_in(code: Any) -> bool:
    """Return whether a function or a class belongs to this project, and not to a user."""
    return (getattr(code, "__module__", None) or "").startswith(("mcts4dm.", "baselines."))


def kernel(function: Function) -> Function:
    """Decorate a function that Python calls, so that it is compiled on first use.

    It runs without the GIL, and its machine code is kept on disk.

    Args:
        function: A function that numba can compile, and that allocates no array.
    """
    with _jit_enabled():
        compiled = numba.njit(nogil=True, **OPTIONS)(function)
    _attach_cache(compiled)
    if _CONFIG.DISABLE_JIT:
        compiled.compile = _jit_enabled()(compiled.compile)
    return cast(Function, compiled)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT. Kernels use machine addresses, and cannot run as Python."""
    with global_compiler_lock if _CONFIG.DISABLE_JIT else contextlib.nullcontext():
        before = _CONFIG.DISABLE_JIT
        _CONFIG.DISABLE_JIT = 0
        try:
            yield
        finally:
            _CONFIG.DISABLE_JIT = before


def bound(compiled: Any, *arguments: Any) -> Any:
    """Return the version of a numba function that is compiled for these arguments' types.

    It is called like the function, but skips numba's check of the types. That check takes a tenth
    of a millisecond, which is too long for a function that is called often.
    """
    return compiled.compile(tuple(map(numba.typeof, arguments)))


def keep_compiled(code: Any) -> None:
    """Cache on disk every compiled function that a user's code refers to, by `numba.njit` too.

    This changes the user's objects, so call it only in a process that exists for one run.
    """
    with contextlib.suppress(ImportError):
        from mcts4dm.compiling.user_cache import reachable

        compiled, plain = reachable(code)
        for dispatcher in compiled:
            _attach_cache(dispatcher)
        for function in plain:
            # A routine that was unpickled here has its mark, but numba has not been told of it.
            if "is_routine" in vars(function) and function not in _known_routines:
                routine(function)


def _attach_cache(dispatcher: Any) -> None:
    """Make a compiled function keep its machine code on disk, in our cache and not in numba's."""
    with contextlib.suppress(ImportError):  # under a numba that has moved its parts
        from mcts4dm.compiling.cache import KernelCache

        if is_built_in(dispatcher.py_func):
            cache = dispatcher._cache = KernelCache(dispatcher)  # noqa: SLF001
            claim_before_compiling(dispatcher, cache.file)
        else:
            from mcts4dm.compiling.user_cache import UserCache

            dispatcher._cache = UserCache(dispatcher)  # noqa: SLF001


def _is_kernel(dispatcher: Any) -> bool:
    """Return whether a numba function has the options that our `@kernel` decorator sets."""
    return {"nogil": True, **OPTIONS}.items() <= dispatcher.targetoptions.items()


def routine(function: Function) -> Function:
    """Decorate a function so that numba-compiled code can call it.

    Args:
        function: A function that numba can compile, and that allocates no array.
    """
    if is_built_in(function):
        _registrar.add(function, is_inline=False)
    else:
        register_publicly(function, is_inline=False)
    vars(function)["is_routine"] = True
    _known_routines.add(function)
    return function


def inline(function: Function) -> Function:
    """Decorate a function so that compiled code can call it, and each call is inlined.

    It is meant for functions that are very small or are called very often.
    """
    _registrar.add(function, is_inline=True)
    return function


def by_layout(
    *, weighted: Callable[..., Any] | None = None, with_scorer: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Decorate an inlined function that has other versions for other kinds of quality measure.

    The function's first argument must be an `Index` or a `Histogram`, the named tuples through
    which compiled code reads the data. The type of that tuple's last field picks the version at
    compile time, so the choice costs nothing at run time. If the field is None, the measure counts
    positives, and the decorated function is used.

    Args:
        weighted: The version for a measure that sums a number for each covered row, where the
            last field is an array.
        with_scorer: The version for a measure that must read the covered rows themselves, where
            the last field is a tuple.
    """

    def decorate(function: Function) -> Function:
        """Register the version for counts, with the rule that may choose another."""

        def choose(argument_types: tuple[Any, ...]) -> Callable[..., Any]:
            """Return the version of the function to compile for some numba argument types."""
            last_field = argument_types[0].types[-1]
            if last_field == numba.none:
                return function
            if isinstance(last_field, numba.types.Array):
                return weighted or function
            return with_scorer or function

        _registrar.add(function, is_inline=True, choose=choose)
        return function

    return decorate


def record(**fields: Any) -> np.dtype[Any]:
    """Return a structured numpy dtype with these fields, which kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


for _listener in (Announcer(is_built_in), _registrar, ConditionalMoveKeeper(_is_kernel)):
    event.register("numba:compile", _listener)
