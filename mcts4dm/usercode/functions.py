"""Naming a user's function, and explaining why numba cannot compile one."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from mcts4dm.errors import InputError
from mcts4dm.usercode.userfile import UserFile

Code = Callable[..., Any] | UserFile  # a parameter of this type may be given as a path too


def name_of(code: Any) -> str:
    """Return what a user's function, class or file is called in tables."""
    if isinstance(code, str):
        return code
    if isinstance(code, functools.partial):
        return name_of(code.func)
    return code.path.stem if isinstance(code, UserFile) else getattr(code, "__name__", "custom")


@contextlib.contextmanager
def compiling(what: str) -> Iterator[None]:
    """Within a `with` block, turn any error from compiling a user's code into an InputError.

    `what` names that code in the message, which also gives advice.
    """
    try:
        yield
    except Exception as error:  # numba raises many types, with no common base
        reason = " ".join(str(error).strip().splitlines()[:3])
        raise InputError(
            f"numba cannot compile {what}. Use arithmetic, math and numpy only, and mark helpers "
            f"with @numba.njit. {reason}"
        ) from None
