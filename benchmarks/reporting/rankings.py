"""The two figures of mean ranks. In both, a bar joins algorithms that no test tells apart."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from benchmarks.reporting.axes import list_algorithms
from benchmarks.reporting.style import as_point, styles
from benchmarks.scoring.catalogue import metric_of
from benchmarks.scoring.pairs import BETTER, FEWEST_TABLES, WORSE
from benchmarks.scoring.statistics import rank
from mcts4dm.output.text import literal


def ranks(runs: pd.DataFrame, ax: Axes, y: str = "diversity") -> pd.DataFrame:
    """Draw the algorithms' mean ranks. A bar joins those of which no two differ significantly.

    Args:
        runs: The run table, from `benchmarks.read_runs`.
        ax: The matplotlib Axes to draw on.
        y: The numeric column to rank by.

    Returns:
        The data that were drawn.
    """
    found, looks = rank(runs, y), styles(runs)
    mean = found.mean.dropna()
    for place, (algorithm, value) in enumerate(mean.items()):
        ax.plot(value, place, **as_point(looks[algorithm], 5))
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 6}
        ax.annotate(f"{value:.2f}", (value, place), (7, 0), **beside)
    list_algorithms(ax, runs.assign(status="ok"), list(mean.index))
    size = max(len(mean), 2)
    if found.pairs is not None and found.tables >= FEWEST_TABLES:
        for number, (first, last) in enumerate(_untold(list(mean.index), found.pairs)):
            bar: dict[str, Any] = {"color": "#444444", "linewidth": 1.8, "solid_capstyle": "butt"}
            ax.plot([size * (1.14 + 0.025 * number)] * 2, [first - 0.2, last + 0.2], **bar)
    else:
        ax.set_xlim(0.7, size + 0.5)
        ax.set_title("Too few datasets or algorithms for a test")
    ax.set_xticks(range(1, size + 1, 1 + size // 13))
    ax.set_xlabel(f"mean rank in {literal(metric_of(runs, y).short_label)} (1 is best)")
    return mean.rename("mean_rank").rename_axis("algorithm").reset_index()


def critical_difference(runs: pd.DataFrame, ax: Axes, y: str = "diversity") -> pd.DataFrame:
    """Draw Demšar's critical-difference diagram, with its bars from the pairwise tests.

    Args:
        runs: The run table, from `benchmarks.read_runs`.
        ax: The matplotlib Axes to draw on.
        y: The numeric column to rank by.

    Returns:
        The data that were drawn.
    """
    found = rank(runs, y)
    mean, size = found.mean, max(len(found.mean), 2)
    is_tested = found.pairs is not None and found.tables >= FEWEST_TABLES
    bars = _untold(list(mean.index), found.pairs) if is_tested else []
    for number, (first, last) in enumerate(bars, 1):
        ends = [mean.iloc[first] - 0.008 * size, mean.iloc[last] + 0.008 * size]
        ax.plot(ends, [0.45 * number] * 2, color="black", linewidth=2, solid_capstyle="butt")
    own = set(runs.loc[runs["own"].eq(True), "algorithm"]) if "own" in runs else ()
    top, half = 0.45 * len(bars) + 0.9, (len(mean) + 1) // 2
    for place, (algorithm, value) in enumerate(mean.items()):
        is_left = place < half
        line = top + (place if is_left else len(mean) - 1 - place)
        edge = 1 - 0.03 * size if is_left else 1.03 * size
        ax.plot([value, value, edge], [0, line, line], color="black", linewidth=0.5)
        ax.annotate(
            f"{literal(algorithm, 34, 1)} ({value:.2f})",
            (edge, line),
            (-2 if is_left else 2, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            color=styles(runs)[algorithm]["color"] if algorithm in own else "black",
        )
    ax.set(xlim=(1 - 0.04 * size, 1.04 * size), ylim=(top + half - 0.4, 0), yticks=[])
    ax.set_xticks(range(1, size + 1, 1 + size // 9))
    ax.grid(False)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set(visible=True, bounds=(1, size))
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    untested = "" if is_tested else "\ntoo few datasets for a test"
    ax.set_xlabel(f"mean rank in {literal(metric_of(runs, y).short_label, 30)}{untested}")
    return mean.rename("mean_rank").rename_axis("algorithm").reset_index()


def _untold(names: list[str], pairs: pd.DataFrame) -> list[tuple[int, int]]:
    """The first and the last place of each longest run of algorithms that are not told apart."""
    told = pairs[pairs["verdict"].isin([BETTER, WORSE])]
    apart = [sorted(map(names.index, pair)) for pair in told[["first", "second"]].to_numpy()]
    reach = [
        min([b for a, b in apart if a >= first] + [len(names)]) - 1 for first in range(len(names))
    ]
    return [(a, b) for a, b in enumerate(reach) if b > a and (a == 0 or b > reach[a - 1])]
