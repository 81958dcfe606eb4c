"""A chart of an answer."""

import io
import math
import os
from collections.abc import Sequence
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
from mcts4dm.stats.intervals import Z_95, wilson
from mcts4dm.stats.shuffles import chance_range
from mcts4dm.targets.base import Curve, Display

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")
_NOTHING = "No subgroup was found."


def draw_subgroups(result: Any, display: Display, histogram: Any, ax: Any, top: int) -> Any:
    """Draw each of the first `top` subgroups' share, mean or estimate with its interval.

    `histogram` holds pairs of a numeric target's value and its count, or is None. Returns the Axes.
    """
    shown = list(result)[:top]
    ax = ax or _new_axes(len(shown))
    size = np.array([subgroup.support for subgroup in shown], float)
    what, table = display.name, result.table_mean
    if display.shows == "estimate":
        estimates = [
            (subgroup.estimate, subgroup.estimate_low, subgroup.estimate_high) for subgroup in shown
        ]
        value, low, high = np.array(estimates, float).reshape(-1, 3).T
        table = result.table_estimate
    elif display.shows == "share":
        value = np.array([subgroup.positives for subgroup in shown]) / size
        low, high = wilson(value, size)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set_xlim(0, 1.02)
    elif display.shows == "spread":
        value, half = np.array([(s.mean, s.deviation) for s in shown], float).reshape(-1, 2).T
        low, high = value - half, value + half
        ax.axvspan(table - result.deviation, table + result.deviation, color="#EEEEEE", zorder=0)
    else:
        value = np.array([subgroup.mean for subgroup in shown], float)
        low, high = _mean_intervals(value, size, result, histogram)
    ax.hlines(range(len(shown)), low, high, color="#0072B2", alpha=0.5)
    ax.plot(value, range(len(shown)), "o", color="#0072B2")
    ax.axvline(table, color="#555555", linestyle="--", linewidth=1)
    _label_rows(ax, shown)
    about = f"{result.target} ({what})" if result.estimated else f"{what} of {result.target}"
    ax.set_xlabel(f"{literal(about)}, on the searched rows")
    heading = "With 95% intervals. The dashed line is the table's."
    if display.shows == "spread":
        heading = "With one deviation to each side. The dashed line and the band are the table's."
    ax.set_title(heading if shown else _NOTHING, fontsize=9)
    return ax


def draw_shifts(result: Any, ax: Any, top: int) -> Any:
    """Chart, for a multi-column or multi-class target, how the first `top` subgroups differ.

    For each, it takes up to three classes or columns whose distributions differ most, and draws
    their shares or means against the whole table's.
    """
    shown = list(result)[:top]
    ax = ax or _new_axes(len(shown))
    shifts = [
        (n, k, shift)
        for n, subgroup in enumerate(shown)
        for k, shift in enumerate(subgroup.shifts[:3])
    ]
    are_shares = all(shift.deviation is None for *_, shift in shifts)
    for rank, place, shift in shifts:
        height = rank + 0.28 * (place - (len(shown[rank].shifts[:3]) - 1) / 2)
        if are_shares:
            value, ends = shift.value, (shift.table, shift.value)
            ax.plot(shift.table, height, "|", color="#555555")
        else:
            unit = shift.table_deviation or math.sqrt(shift.table * (1 - shift.table)) or 1
            value, half = (shift.value - shift.table) / unit, (shift.deviation or 0) / unit
            ends = value - half, value + half
        ax.hlines(height, *ends, color="#0072B2", alpha=0.5)
        ax.plot(value, height, "o", color="#0072B2", markersize=4)
        beside = {"xycoords": ax.get_yaxis_transform(), "va": "center", "fontsize": 7}
        ax.annotate(literal(shift.name, 36, 1), (1.01, height), **beside)
    ax.hlines(
        np.arange(1, len(shown)) - 0.5, 0, 1, "#DDDDDD", lw=0.5, transform=ax.get_yaxis_transform()
    )
    _label_rows(ax, shown)
    if are_shares:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlim=(-0.02, 1.02), xlabel="share, on the searched rows")
        heading = "What shifts most. The strokes mark the table's shares."
    else:
        ax.axvspan(-1, 1, color="#EEEEEE", zorder=0)
        ax.axvline(0, color="#555555", linestyle="--", linewidth=1)
        ax.set_xlabel("mean, in deviations from the table's, on the searched rows")
        heading = "What shifts most, with one deviation to each side. The band is the table's."
    ax.set_title(heading if shown else _NOTHING, fontsize=9)
    return ax


def _label_rows(ax: Any, subgroups: Sequence[Any]) -> None:
    """Label the y axis with each subgroup's description and support, the best at the top."""
    labels = [
        literal(f"{subgroup.description} (n={subgroup.support:,})", 60, 5) for subgroup in subgroups
    ]
    ax.set_yticks(range(len(subgroups)), labels, fontsize=8)
    ax.set_ylim(max(len(subgroups), 1) - 0.4, -0.6)


def draw_curves(result: Any, curves: Sequence[Curve], ax: Any, top: int) -> Any:
    """Draw survival curves: first the table's, then those of the first `top` subgroups."""
    ax = ax or _new_axes(None)
    ax.step(*curves[0], where="post", color="#555555", linestyle="--", label="the table")
    for subgroup, curve in zip(list(result)[:top], curves[1:], strict=False):
        interval = f"{subgroup.estimate_low:.3g} to {subgroup.estimate_high:.3g}"
        ratio = f"{subgroup.estimate:.3g}, {interval}"
        label = literal(f"{subgroup.description} (n={subgroup.support:,}; {ratio})", 50, 5)
        ax.step(*curve, where="post", label=label)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="time", ylabel="still without the event", xlim=(0, None), ylim=(0, 1.02))
    ax.set_title(f"{literal(result.target)}, on the searched rows", fontsize=9)
    legend = {"title": "With hazard ratios and 95% intervals", "title_fontsize": 8, "fontsize": 8}
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **legend)
    return ax


def check_path(path: Path) -> None:
    """Raise InputError unless `path` is writable and its suffix names a picture format."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise unknown("picture format", path.suffix[1:], _FORMATS)
    if not os.access(path.parent, os.W_OK) or path.is_dir():
        raise InputError(f"Cannot write to {path}.")


def save(result: Any, path: Path) -> None:
    """Write a result's chart to `path`, in the format that the suffix names."""
    figure = Figure(**_layout(min(len(result), 15)))
    drawn = io.BytesIO()
    if result.plot(figure.subplots()).get_legend():  # curves
        figure.set_size_inches(_layout(None)["figsize"])
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(drawn, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, [drawn.getvalue()])


def _new_axes(rows: int | None) -> Any:
    """Return the Axes of a new figure for `rows` subgroups, or with None for survival curves."""
    from matplotlib import pyplot  # so that a notebook shows it

    return pyplot.figure(**_layout(rows)).subplots()


def _layout(rows: int | None) -> dict[str, Any]:
    """Return matplotlib's figure arguments for `rows` subgroups, or for curves if None."""
    height = 4.5 if rows is None else 1.3 + 0.48 * max(rows, 1)
    return {"figsize": (9, height), "layout": "constrained"}


def _mean_intervals(mean: Array, size: Array, result: Any, histogram: Any) -> tuple[Array, Array]:
    """Return the lower and upper ends of a 95% interval for each subgroup's mean.

    The ends follow from how far the mean of as many random rows strays. So an interval misses the
    table's mean for 5% of random subgroups, however skewed the target is.
    """
    if histogram is None:  # a result from before it was kept
        half = Z_95 * result.deviation / np.sqrt(size)
        return mean - half, mean + half
    strays = np.array([chance_range(histogram, int(n)) for n in size]).reshape(-1, 2)
    high, low = np.clip(mean - strays.T + result.table_mean, histogram[0][0], histogram[-1][0])
    return low, high
