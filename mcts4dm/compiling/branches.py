"""Keeping conditional moves in our kernels, and changing nothing for other people's code.

On x86, LLVM turns conditional moves in loops back into branches. Ours are on whether a row is
covered or positive, which no processor can predict. The switch is one for the whole process, so it
is off only while a kernel compiles. numba compiles one function at a time, whatever the threads.
"""

import platform
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from numba.core import event


class ConditionalMoveKeeper(event.Listener):
    """A listener to numba that stops LLVM from making branches of conditional moves in kernels.

    Args:
        is_kernel: Says whether a numba dispatcher is one of our kernels.
    """

    def __init__(self, is_kernel: Callable[[Any], bool]) -> None:
        self._is_kernel = is_kernel
        # Whether LLVM converts moves to branches: by default, then in each compilation under way.
        self._converts = [True]

    def on_start(self, compiling: Any) -> None:
        """Set LLVM's option for the function that numba begins to compile."""
        converts = not self._is_kernel(compiling.data["dispatcher"])
        _set_conversion(old=self._converts[-1], new=converts)
        self._converts.append(converts)

    def on_end(self, _compiling: Any) -> None:
        """Put LLVM's option back to what it was before the compilation that has ended."""
        if len(self._converts) > 1:  # else we were imported in the midst of this compilation
            converted = self._converts.pop()
            _set_conversion(old=converted, new=self._converts[-1])


def _set_conversion(old: bool, new: bool) -> None:
    """Turn LLVM's conversion of conditional moves to branches on or off. Only x86 has it."""
    if old != new and platform.machine().lower() in ("x86_64", "amd64"):
        llvmlite.binding.set_option("mcts4dm", f"-x86-cmov-converter={str(new).lower()}")
