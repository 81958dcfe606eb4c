"""Laying panels out as figures at the widths of a paper's columns, and saving them."""

import io
import math
import multiprocessing
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import chain, starmap
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from benchmarks import plots
from benchmarks.experiments.outline import OVER_ALL_CASES, SWEPT
from benchmarks.reporting import style
from benchmarks.reporting.panels import by_setting, lined_up, other_settings, split_panels
from benchmarks.reporting.rankings import wrapped
from benchmarks.reporting.settings import key_of
from benchmarks.scoring.catalogue import METRICS
from benchmarks.scoring.pairs import FEWEST_TABLES
from mcts4dm import InputError
from mcts4dm.base.processes import end_with_parent
from mcts4dm.budget import UNITS
from mcts4dm.output.text import literal, to_csv

_WIDTHS = {"1col": (3.4, 2), "2col": (7.0, 4)}  # inches, and panels in a row
_PAGE_HEIGHT, _MOST_PANELS = 9.0, 64
_BAND = "Lines are means over the seeds, and bands their range."
_CAPTIONS = {
    "scores": "{y}: the mean with its 95% interval, and a tick for each seed.",
    "boxes": "The {y} of the subgroups in the answers: quartiles and range over all seeds.",
    "sweep": "{y} by {x}. Failed runs are left out, and named above their panel. " + _BAND,
    "means": "{y} by {x}: the mean over the datasets, with its 95% interval.",
    "recovery": "Recovery of the hidden patterns by {x}. " + _BAND,
    "anytime": "{y} if the search were stopped early, by {x}. " + _BAND,
    "redundancy": "Redundancy of the pool by Θ. " + _BAND,
    "diversity": "Diversity by the number of subgroups kept. " + _BAND,
    "ranks": "Mean ranks in {y}. A bar joins algorithms that the tests do not tell apart.",
    "critical_difference": "The critical-difference diagram of {y}. A bar joins algorithms that "
    "the pairwise tests do not tell apart.",
    "overview": "{y}: each algorithm's mean on each dataset.",
    "reached": "The share of (table, target, seed) reached by time. The targets are 50% to 99.9% "
    "of the best known {y}.",
    "budgets": "{y} by the budget: the mean over the datasets, with its 95% interval.",
    "unseen": "Searched against unseen rows. Small marks are datasets, large ones their mean.",
    "conditions": "The informedness on unseen rows of a set with so many conditions at most: the "
    "mean over the datasets.",
}
_MANY_CASES = 12


@dataclass(frozen=True)
class Drawn:
    name: str
    caption: str
    pictures: list[bytes]  # the two-column pages, as PNG
    files: dict[str, str | bytes]


def default_figures(runs: pd.DataFrame, metric: str) -> list[dict[str, str]]:
    """What an experiment gets that lists no figures: all that its runs have data for."""

    def has(column: str) -> bool:
        return any(runs[name].notna().any() for name in runs if str(name).startswith(column))

    shown = dict.fromkeys(
        [metric, "diversity", "qual_pool", "holdout_quality", "seconds", "peak_mb"]
    )
    is_large = runs["case"].nunique() > _MANY_CASES
    figures = [{"kind": "overview" if is_large else "scores", "y": y} for y in shown if has(y)]
    for kind, needed in (("conditions", "holdout_area"), ("unseen", "holdout_joint")):
        if has(needed):
            figures.insert(1, {"kind": kind})
    if runs["group"].nunique() > 1 and runs["algorithm"].nunique() > 1:
        figures.insert(0, {"kind": "ranks", "y": metric})
    for x in (each for each in SWEPT if each in runs and runs[each].nunique() > 1):
        repeats = runs.reindex(columns=["group", "algorithm", "seed", "fold", x])
        if repeats.groupby(list(repeats)[:-1], dropna=False)[x].nunique().max() > 1:
            of_size = ["peak_mb"] * (x in ("rows", "columns"))
            shown = dict.fromkeys([metric, "seconds", *of_size])
            figures += [{"kind": "sweep", "x": x, "y": y} for y in shown]
    for x in (str(name) for name in runs if str(name).startswith(("parameter_", "measure_"))):
        is_swept = pd.to_numeric(runs[x], errors="coerce").nunique() > 1
        figures += [{"kind": "sweep", "x": key_of(x), "y": metric}] * is_swept
    has_curves = runs["curve"].map(len).max() > 1
    if has_curves and runs["group"].nunique() >= FEWEST_TABLES:
        figures.append({"kind": "reached", "y": "diversity"})
    if is_large:
        return figures
    if has_curves:
        figures += [
            {"kind": "anytime", "x": x, "y": "diversity"} for x in ("seconds", "evaluations")
        ]
    return figures + [{"kind": kind} for kind in ("redundancy", "diversity") if has(f"{kind}@")]


def of_metric(runs: pd.DataFrame, metric: str) -> list[dict[str, str]]:
    """Return the figures that a user's metric gets."""
    kinds = ["overview" if runs["case"].nunique() > _MANY_CASES else "scores"]
    kinds += ["ranks"] * (runs["group"].nunique() > 1 and runs["algorithm"].nunique() > 1)
    return [{"kind": kind, "y": metric} for kind in kinds]


def with_diagrams(figures: list[dict[str, str]]) -> list[dict[str, str]]:
    """Return the figures with a critical-difference diagram after each rank plot."""
    beside = (
        [each, each | {"kind": "critical_difference"}] if each["kind"] == "ranks" else [each]
        for each in figures
    )
    return list({tuple(each.items()): each for pair in beside for each in pair}.values())


def draw_all(
    orders: Sequence[tuple[pd.DataFrame, Mapping[str, str], str]],
) -> Iterator[Drawn | None]:
    """`draw` for each, on all cores where a process can be forked."""
    cores = min(os.cpu_count() or 1, len(orders), 8)
    # A copy of a process hangs where it needs another thread, as Java's bridge does to collect.
    is_alone = threading.active_count() == 1 and "jpype" not in sys.modules
    if (
        cores < 2
        or sys.platform != "linux"
        or not is_alone
        or multiprocessing.current_process().daemon
    ):
        yield from starmap(draw, orders)
        return
    with ProcessPoolExecutor(
        cores, multiprocessing.get_context("fork"), end_with_parent
    ) as processes:
        yield from processes.map(draw, *zip(*orders, strict=True))


def draw(runs: pd.DataFrame, figure: Mapping[str, str], prefix: str) -> Drawn | None:
    """One figure at both widths as PDF and PNG, and its data. None if it has no runs."""
    kind, axes = figure["kind"], {axis: name for axis, name in figure.items() if axis != "kind"}
    if kind != "boxes" and axes.get("y", "case") not in runs:
        return None
    needed = {"unseen": "holdout_joint", "conditions": "holdout_area"}.get(kind)
    if needed and (needed not in runs or runs[needed].isna().all()):
        return None
    picks = runs["pick"].astype("string").fillna("none").astype(object)
    if needed and picks.nunique() > 1:  # a mean over several picks would describe none
        panels = {f"pick={pick}": part for pick, part in runs.groupby(picks, sort=False)}
    elif kind == "overview":
        panels = by_setting(runs)
    elif kind == "budgets":
        limits = runs.reindex(columns=[f"budget_{unit}" for unit in UNITS])
        panels = other_settings(runs, str(limits.nunique().idxmax()))
    elif kind in ("means", "sweep", "recovery"):
        try:
            lined, x = lined_up(runs, axes["x"])
        except InputError:  # no run that has finished has this setting
            return None
        panels = other_settings(lined, x) if kind == "means" else split_panels(lined, x)
    elif kind in OVER_ALL_CASES:
        panels = {"": runs}
    else:
        panels = split_panels(runs)
    if kind == "scores" and runs[axes["y"]].notna().any() and axes["y"].startswith("qual_"):
        panels = {title: part for title, part in panels.items() if part[axes["y"]].notna().any()}
    if not panels:
        return None
    name = re.sub(r"[^\w@-]", "-", "-".join([prefix, kind, *axes.values()]), flags=re.ASCII)
    words = {
        axis: runs.attrs.get("names", {}).get(key)
        or (METRICS[key].label if key in METRICS else SWEPT.get(key, key))
        for axis, key in axes.items()
    }
    caption = _CAPTIONS[kind].format(**words)
    if len(panels) > _MOST_PANELS:
        caption += f" The first {_MOST_PANELS} of {len(panels):,} panels; runs.csv has all."
        panels = dict(list(panels.items())[:_MOST_PANELS])

    names = [*runs["algorithm"].unique(), *panels, *runs["measure"].unique()]
    files: dict[str, str | bytes] = {}
    names += runs.attrs.get("names", {}).values()
    with style.style(names), warnings.catch_warnings(action="ignore"):
        for suffix, (width, per_row) in _WIDTHS.items():
            pictures, data = [], []
            for number, (page, drawn) in enumerate(_pages(panels, kind, axes, width, per_row), 1):
                stem = f"{name}-{suffix}" + f"-page{number}" * (number > 1)
                png, pdf = _render(page)
                files |= {f"{stem}.png": png, f"{stem}.pdf": pdf}
                pictures.append(png)
                data += drawn
    files[f"{name}.csv"] = to_csv(pd.concat(data))
    return Drawn(
        name,
        caption[0].upper() + caption[1:]
        if axes.get("y", "case") in (*METRICS, "case") and caption[:4] != "qual"
        else caption,
        pictures,
        files,
    )


def _pages(
    panels: dict[str, pd.DataFrame], kind: str, axes: dict[str, str], width: float, per_row: int
) -> Iterator[tuple[Figure, list[pd.DataFrame]]]:
    algorithms = [tuple(part["algorithm"].unique()) for part in panels.values()]
    is_list, count = kind in ("scores", "boxes", "ranks"), max(map(len, algorithms))
    is_shared = is_list and len(set(algorithms)) == 1
    has_one_scale = kind in ("means", "budgets", "unseen", "conditions")
    if has_one_scale or (is_list and (not is_shared or max(map(len, algorithms[0])) > 20)):
        per_row //= 2
    per_row = min(3 if per_row == 4 and len(panels) in (5, 6, 9) else per_row, len(panels))
    count *= max(style.label_of(name).count("\n") + 1 for name in chain(*algorithms))
    height = (
        0.55 + 0.125 * count + 0.5 * (kind == "ranks")
        if is_list
        else min(0.8 * width / per_row + 0.1, 2.3)
    )
    if kind == "critical_difference":
        lines = (wrapped(f"{name} (10.00)", 0.97 * width).count("\n") for name in algorithms[0])
        height = 0.65 + 0.07 * sum(each + 1.5 for each in lines)
    if kind == "overview":
        is_shared, cases = True, max(part["case"].nunique() for part in panels.values())
        height = min(0.6 + cases * (0.125 + 0.008 * len(algorithms[0])), _PAGE_HEIGHT - 1)
    elif not is_list and kind != "critical_difference":
        failed = (part.loc[part["status"] != "ok", "algorithm"] for part in panels.values())
        height += 0.1 * min(max(each.nunique() for each in failed), 9)  # for the note on those
    per_page = per_row * max(int(_PAGE_HEIGHT / height), 1)

    titles = list(panels)
    for start in range(0, len(titles), per_page):
        own = titles[start : start + per_page]
        rows = math.ceil(len(own) / per_row)
        page = Figure(figsize=(width, rows * height + 0.2), dpi=200, layout="constrained")
        grid = page.subplots(rows, per_row, sharey=has_one_scale, squeeze=False)
        drawn = []
        for place, (title, ax) in enumerate(zip(own, grid.flat, strict=False)):
            data = getattr(plots, kind)(panels[title], ax, **axes)
            drawn.append(data.assign(panel=title)[["panel", *data.columns]])
            if title or kind not in OVER_ALL_CASES:
                ax.set_title(
                    literal(title, int(width / per_row * 14)),
                    pad=ax.titleOffsetTrans.get_matrix()[1, 2] * 72 / page.dpi,
                )
            if is_shared and place % per_row:
                ax.tick_params(labelleft=False)
        for ax in grid.flat[len(own) :]:
            ax.remove()
        _gather_labels(page)
        yield page, drawn


def _gather_labels(page: Figure) -> None:
    """One legend for all the panels, and one label for each axis that they share."""
    entries: dict[str, Any] = {}
    for ax in page.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    for side, announce in (("x", page.supxlabel), ("y", page.supylabel)):
        labels = list({getattr(ax, f"get_{side}label")() for ax in page.axes})
        if len(page.axes) > 1 and len(labels) == 1 and labels[0]:
            announce(labels[0])
            for ax in page.axes:
                ax.set(**{f"{side}label": ""})
    if entries:
        width, height = page.get_size_inches()
        longest = max(len(line) for label in entries for line in label.split("\n"))
        columns = max(1, min(int(width / (0.47 + 0.056 * longest)), len(entries)))
        lines = sum(label.count("\n") + 1 for label in entries)
        page.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            handlelength=3,
            columnspacing=1,
        )
        page.set_size_inches(width, height + 0.1 + 0.15 * math.ceil(lines / columns))


def _render(page: Figure) -> tuple[bytes, bytes]:
    """Return a figure as PNG and PDF. It is laid out once, and not twice for each format."""
    FigureCanvasAgg(page)
    ConstrainedLayoutEngine().execute(page)
    page.set_layout_engine("none")
    drawn, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    page.savefig(drawn, format="png", dpi=200, pil_kwargs={"compress_level": 0})
    # A palette makes the file a quarter of the size, and a plot has few colours.
    # It averages the paper with the faintest greys, so white is restored.
    picture = Image.open(drawn).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
    picture.putpalette([255 if level > 250 else level for level in picture.getpalette() or []])
    picture.save(png, "png", dpi=(200, 200))
    page.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
