"""Telling numba of our routines, the plain functions that kernels call.

The quick way (linking.py) uses numba's internals, which a new version may change. It is therefore
tried once on a tiny function. If that fails, routines are registered by numba's public `overload`,
which gives the same results and takes longer to compile.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import overload

from mcts4dm.base.log import log

# Takes the numba types of a call's arguments, and returns the function to compile for them.
Chooser = Callable[[tuple[Any, ...]], Callable[..., Any]]
# numba's options for all our code: no check for division by zero, and, if this numba has such
# options, no reference counting and no wrapper for callers in C.
OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_KNOWN_OPTIONS = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
OPTIONS |= {
    name: value
    for name, value in {"_nrt": False, "no_cfunc_wrapper": True}.items()
    if hasattr(_KNOWN_OPTIONS, name)
}


class Registrar(event.Listener):
    """A numba listener that delays making our helper functions callable from compiled code.

    It queues them, and registers them with numba when a compilation starts. A process that only
    loads cached machine code thus does none of that work.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[Callable[..., Any], bool, Chooser | None]] = []

    def add(
        self, function: Callable[..., Any], is_inline: bool, choose: Chooser | None = None
    ) -> None:
        """Queue a function, to be made callable from compiled code when numba next compiles.

        `is_inline` says whether to inline its calls. If `choose` is given, it takes the argument
        types, and returns the function to compile instead.
        """
        self._waiting.append((function, is_inline, choose))

    def on_start(self, _compiling: Any) -> None:
        """Make the queued functions callable from compiled code, as numba begins a compilation."""
        waiting, self._waiting = self._waiting, []
        for function, is_inline, choose in waiting:
            register = _working_register_function()
            register(function, is_inline, choose)

    def on_end(self, _compiling: Any) -> None:
        """Do nothing when a compilation ends. numba requires a listener to have this method."""


def register_publicly(
    function: Callable[..., Any], is_inline: bool, choose: Chooser | None = None
) -> None:
    """Make a plain function callable from compiled code, by numba's public `overload`.

    If `choose` is given, it takes the argument types, and returns the function to compile instead.
    """
    options: Any = {**OPTIONS, "forceinline": is_inline}

    @overload(function, jit_options=options, strict=False)
    def implement(*given: Any, **_keywords: Any) -> Any:
        """Return the Python function that numba should compile for these argument types."""
        return choose(given) if choose else function


@functools.cache
def _working_register_function() -> Callable[..., None]:
    """Return `linking.register` if it works with this numba, and else `register_publicly`."""

    def successor(number: int) -> int:
        """Add one. This is the routine on which the quick way is tried."""
        return number + 1

    try:
        from mcts4dm.compiling.linking import register

        register(successor, True)
        numba.njit("int64(int64)", **OPTIONS)(lambda number: successor(number))
    except Exception as error:  # another numba may fail in any way
        log.warning(
            "The quick way to compile does not fit numba %s (%s), so compiling takes longer. "
            "The results are the same.",
            numba.__version__,
            type(error).__name__,
        )
        return register_publicly
    return register
