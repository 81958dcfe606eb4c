"""Telling numba of our routines: by its internals where those fit, and else by its public means."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import overload

from mcts4dm.base.log import log

Chooser = Callable[[tuple[Any, ...]], Callable[..., Any]]
OPTIONS: dict[str, Any] = {"error_model": "numpy"}
OPTIONS |= {
    name: value
    for name, value in {"_nrt": False, "no_cfunc_wrapper": True}.items()
    if hasattr(getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None), name)
}


class Registrar(event.Listener):
    """Registers routines with numba when the first compilation starts.

    A process that only loads cached kernels thus does none of that work.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[Callable[..., Any], bool, Chooser | None]] = []

    def add(
        self, function: Callable[..., Any], is_inline: bool, choose: Chooser | None = None
    ) -> None:
        """Queue a function. `choose` may name another to compile, by the argument types."""
        self._waiting.append((function, is_inline, choose))

    def on_start(self, _compiling: Any) -> None:
        waiting, self._waiting = self._waiting, []
        for each in waiting:
            _best_way()(*each)

    def on_end(self, _compiling: Any) -> None:
        """Nothing is left to do."""


def register_publicly(
    function: Callable[..., Any], is_inline: bool, choose: Chooser | None = None
) -> None:
    options: Any = {**OPTIONS, "forceinline": is_inline}

    @overload(function, jit_options=options, strict=False)
    def implement(*given: Any, **_keywords: Any) -> Any:
        return choose(given) if choose else function


@functools.cache
def _best_way() -> Callable[..., None]:
    def successor(number: int) -> int:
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
