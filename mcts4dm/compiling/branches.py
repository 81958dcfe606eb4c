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


class BranchKeeper(event.Listener):
    def __init__(self, is_kernel: Callable[[Any], bool]) -> None:
        self._is_kernel = is_kernel
        self._converts = [True]  # LLVM's default, and then for each compilation under way

    def on_start(self, compiling: Any) -> None:
        self._converts.append(not self._is_kernel(compiling.data["dispatcher"]))
        _switch(*self._converts[-2:])

    def on_end(self, _compiling: Any) -> None:
        if len(self._converts) > 1:  # else we were imported in the midst of this compilation
            _switch(self._converts.pop(), self._converts[-1])


def _switch(old: bool, new: bool) -> None:
    if old != new and platform.machine().lower() in ("x86_64", "amd64"):
        llvmlite.binding.set_option("mcts4dm", f"-x86-cmov-converter={str(new).lower()}")
