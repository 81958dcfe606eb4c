"""A chart of an answer."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError, unknown
from mcts4dm.output.files import write_atomically
from mcts4dm.output.text import literal
from mcts4dm.targets.shuffles import chance_range

_Z = 1.959964
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def draw_subgroups(result: Any, histogram: Any, ax: Any, top: int) -> Any:
    shown = list(result)[:top]
    if ax is None:
        from matplotlib import pyplot  # so that a notebook shows it

        ax = pyplot.figure(**_layout(len(shown))).subplots()
    size = np.array([each.support for each in shown], float)
    if result.deviation is None:
        value = np.array([each.positives for each in shown]) / size
        low, high = _wilson(value, size)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set_xlim(0, 1.02)
    else:
        value = np.array([each.mean for each in shown], float)
        low, high = _around(value, size, result, histogram)
    ax.hlines(range(len(shown)), low, high, color="#0072B2", alpha=0.5)
    ax.plot(value, range(len(shown)), "o", color="#0072B2")
    ax.axvline(result.table_mean, color="#555555", linestyle="--", linewidth=1)
    labels = [literal(f"{each.description} (n={each.support:,})", 60, 5) for each in shown]
    ax.set_yticks(range(len(shown)), labels, fontsize=8)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    what = "share of" if result.deviation is None else "mean of"
    ax.set_xlabel(f"{what} {literal(result.target)}, on the searched rows")
    heading = "With 95% intervals" if shown else "No subgroup was found"
    ax.set_title(f"{heading}. The dashed line is the table's.", fontsize=9)
    return ax


def check_path(path: Path) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise unknown("picture format", path.suffix[1:], _FORMATS)
    if not os.access(path.parent, os.W_OK) or path.is_dir():
        raise InputError(f"Cannot write to {path}.")


def save(result: Any, path: Path) -> None:
    figure, drawn = Figure(**_layout(min(len(result), 15))), io.BytesIO()
    result.plot(figure.subplots())
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(drawn, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, [drawn.getvalue()])


def _layout(subgroups: int) -> dict[str, Any]:
    return {"figsize": (9, 1.3 + 0.48 * max(subgroups, 1)), "layout": "constrained"}


def _around(mean: Array, size: Array, result: Any, histogram: Any) -> tuple[Array, Array]:
    """The true means from which each could have strayed as a mean of random rows does.

    So an interval misses the table's mean for 5% of random subgroups, however skewed the target.
    """
    if histogram is None:  # a result from before it was kept
        half = _Z * result.deviation / np.sqrt(size)
        return mean - half, mean + half
    strays = np.array([chance_range(histogram, int(n)) for n in size]).reshape(-1, 2)
    high, low = np.clip(mean - strays.T + result.table_mean, histogram[0][0], histogram[-1][0])
    return low, high


def _wilson(share: Array, size: Array) -> tuple[Array, Array]:
    centre = share + _Z**2 / (2 * size)
    half = _Z * np.sqrt(share * (1 - share) / size + (_Z / (2 * size)) ** 2)
    return (centre - half) / (1 + _Z**2 / size), (centre + half) / (1 + _Z**2 / size)
