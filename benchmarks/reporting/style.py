"""One colour and one marker an algorithm, and the settings of a printed page."""

import zlib
from collections.abc import Iterable
from typing import Any

import pandas as pd

from benchmarks.reporting.fonts import fonts_for

# The colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
_OWN = {
    "mcts-plus": ("#D55E00", "o"),
    "mcts": ("#0072B2", "s"),
    "beam": ("#009E73", "^"),
    "sdmap": ("#000000", "D"),
    "ssdp": ("#CC79A7", "v"),
    "misere": ("#E69F00", "P"),
    "best-interval": ("#56B4E9", "<"),
    "pysubgroup": ("#888888", ">"),
    "subdisc": ("#332288", "p"),
    "mcts-set": ("#CC3311", "X"),
    "exact": ("#555555", "1"),
    "fssd": ("#117733", "d"),
    "dssd": ("#44AA99", "h"),
    "cn2-sd": ("#999933", "2"),
    "prim": ("#AA4499", "H"),
    "ssd++": ("#661100", "+"),
    "tree": ("#225555", "*"),
}
_OTHERS = [
    ("#882255", "*"),
    ("#6699CC", "8"),
    ("#7744CC", "x"),
    ("#997700", "3"),
    ("#004488", "4"),
    ("#009988", "*"),
]
_DASHES = [
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
]


def styles(runs: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Line properties by label. Configurations of one algorithm differ in dashes and filling."""
    looks, free = dict(_OWN), list(_OTHERS)
    # A report names all its algorithms here, so that a figure of a few of them looks the same.
    for family in sorted({*runs.attrs.get("families", ()), *runs["family"]} - set(_OWN), key=str):
        free = free or list(_OTHERS)
        looks[family] = free.pop(zlib.crc32(str(family).encode()) % len(free))
    found = {}
    for family, labels in runs.groupby("family", sort=False)["algorithm"].unique().items():
        for number, label in enumerate(labels):
            colour, marker = looks[family]
            dashes = _DASHES[number % len(_DASHES)]
            found[label] = {"color": colour, "marker": marker, "linestyle": dashes}
            found[label]["fillstyle"] = "none" if number % 2 else "full"
    return {label: found[label] for label in runs["algorithm"].unique()}


def settings(names: Iterable[object]) -> Any:
    """matplotlib's settings for a printed page, with fonts that have all the letters of `names`."""
    return {
        **dict.fromkeys(["figure.facecolor", "axes.facecolor"], "white"),
        "axes.axisbelow": True,
        "lines.solid_capstyle": "round",
        "font.family": fonts_for(
            {ord(char) for name in names for char in str(name) if char.isprintable()}
        ),
        "font.size": 7,
        "axes.titlesize": 7,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.linewidth": 0.6,
        "grid.color": "#ececec",
        "grid.linewidth": 0.5,
        "legend.fontsize": 6.5,
        "lines.linewidth": 1,
        "lines.markersize": 3,
        "figure.labelsize": 7.5,
        **{
            f"{axis}tick.{key}": value
            for axis in "xy"
            for key, value in (
                ("labelsize", 6),
                ("major.size", 2),
                ("minor.size", 1),
                ("major.width", 0.6),
            )
        },
        "pdf.fonttype": 42,  # TrueType, which publishers accept
        "text.usetex": False,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
    }
