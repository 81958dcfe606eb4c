"""One colour and one marker an algorithm, and the settings of a printed page."""

from collections import Counter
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
    "mcts-set": ("#CC3311", "8"),
    "exact": ("#555555", "1"),
    "fssd": ("#117733", "d"),
    "dssd": ("#44AA99", "h"),
    "cn2-sd": ("#999933", "2"),
    "prim": ("#AA4499", "H"),
    "ssd++": ("#661100", "3"),
    "tree": ("#225555", "4"),
}
# For a user's own: colours that no rival has, and a star, which stands out.
_OTHERS = ["#E6007E", "#7A1FFF", "#00A3A3", "#8C5A00", "#004488", "#5C8A00"]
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
    # A report names all its algorithms here, so that a figure of a few of them looks the same.
    named = [*runs.attrs.get("labels", ()), *zip(runs["family"], runs["algorithm"], strict=True)]
    looks, free, found = dict(_OWN), list[str](), {}
    for family in dict.fromkeys(family for family, _ in named if family not in _OWN):
        free = free or list(_OTHERS)
        looks[family] = free.pop(0), "*"
    chosen = runs.dropna(subset="colour") if "colour" in runs else runs[:0].assign(colour="")
    colours, seen = dict(zip(chosen["algorithm"], chosen["colour"], strict=True)), Counter[str]()
    for family, label in dict.fromkeys(named):
        (colour, marker), number = looks[family], seen[family]
        seen[family] += 1
        found[label] = {
            "color": colours.get(label, colour),
            "marker": marker,
            "linestyle": _DASHES[number % len(_DASHES)],
            "fillstyle": "none" if number % 2 else "full",
            **({} if family in _OWN else {"markersize": 6.5, "linewidth": 1.7, "zorder": 4}),
        }
    return {label: found[label] for label in runs["algorithm"].unique()}


def as_point(look: dict[str, Any], size: float = 3) -> dict[str, Any]:
    return look | {"linestyle": "", "markersize": size * look.get("markersize", 3) / 3}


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
