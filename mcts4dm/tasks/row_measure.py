"""A user's `measure(inside, target)`, made fit for kernels to call."""

import math
from functools import partial
from pathlib import Path
from traceback import extract_tb
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.callback import Callback
from mcts4dm.engine.quality import WORST
from mcts4dm.errors import InputError
from mcts4dm.measures import Measure, measure_name


def callback_for(measure: Measure, target: Array) -> Callback:
    """Return the callback that gives an extent's quality, or else raises an InputError."""
    function = partial(measure.function, **dict(measure.keywords))
    name, rows = measure_name(measure), len(target)
    target = np.array(target, float)
    target.flags.writeable = False

    def quality(extent: bytes) -> float:
        nonlocal target
        inside = np.unpackbits(np.frombuffer(extent, np.uint8), None, rows, "little").view(bool)
        try:
            value = function(inside, target)
        except Exception as error:
            if target.ndim == 1 and isinstance(error, IndexError) and "dimension" in str(error):
                target = target[:, None]  # the function indexes its one column as a column
                return quality(extent)
            raise InputError(_failure(name, error, inside)) from error
        if isinstance(value, float) and WORST < value < math.inf:
            return value
        return _unusual(name, value, inside)

    return Callback(quality, 8 * -(-rows // 64))


def _failure(name: str, error: Exception, inside: Array) -> str:
    frames = extract_tb(error.__traceback__)[1:]
    own = [each for each in frames if each.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return (
        f"The measure {name!r} raised {type(error).__name__} on a subgroup of {inside.sum():,} "
        f"rows{place}: {error}"
    )


def _unusual(name: str, value: Any, inside: Array) -> float:
    """Return the quality for anything but a finite float, or raise."""
    number = np.asarray(value if np.isscalar(value) or isinstance(value, np.ndarray) else None)
    if number.size != 1 or number.dtype.kind not in "biuf":
        raise InputError(f"The measure {name!r} must return one number, not {value!r:.80}.")
    if not (quality := float(number.item())) < math.inf:
        raise InputError(
            f"The measure {name!r} returned {'NaN' if math.isnan(quality) else 'infinity'} on a "
            f"subgroup of {inside.sum():,} rows. Where it has no value, as when a column is "
            "constant in the subgroup, return -math.inf, which leaves that subgroup out."
        )
    return max(quality, WORST)
