"""The `[report]` table of an experiment: what its report shows. It is stored with the runs."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from benchmarks.experiments.entries import TASK_KEYS
from benchmarks.experiments.grids import at, listed, table
from benchmarks.scoring.catalogue import METRICS
from generator.parameters import Parameters
from mcts4dm import InputError
from mcts4dm.errors import check_whole, unknown

SWEPT = {
    "min_support": "minimum support (rows)",
    "max_length": "maximum length (attributes)",
    "top": "result size k (subgroups)",
    "theta": "Θ (Jaccard threshold)",
    "budget_iterations": "budget (iterations)",
    "budget_evaluations": "budget (evaluations)",
    "budget_seconds": "budget (s)",
    "budget_work": "budget (work)",
    **{field.name: field.name.replace("_", " ") for field in dataclasses.fields(Parameters)},
    "rows": "number of rows",
    "columns": "number of attributes",
    "nb_obj": "number of rows",
    "nb_attr": "number of attributes",
    "nb_numeric": "number of numeric attributes",
    "nb_labels": "number of labels",
    "domain_size": "values of each attribute",
    "nb_patterns": "number of hidden patterns",
    "pattern_sup": "rows of each hidden pattern",
    "noise_rate": "noise rate",
    "out_factor": "negative rows of a pattern (share)",
    "box_width": "width of a hidden box (share)",
    "base_rate": "share of positives outside the patterns",
    "inside_rate": "share of positives inside a pattern",
    "missing_rate": "share of missing values",
}
_OF_KEY = re.compile("^(parameter|measure|budget)_")
CURVE_METRICS = ("diversity", "best_quality", "qual_pool")
# Each kind of figure, with the values that its x and y may take. The first is the default.
KINDS: dict[str, dict[str, Any]] = {
    "scores": {"y": METRICS},
    "boxes": {"y": ("quality", "length")},
    "sweep": {"x": SWEPT, "y": METRICS},
    "recovery": {"x": SWEPT},
    "anytime": {"x": ("seconds", "evaluations", "iterations"), "y": CURVE_METRICS},
    "redundancy": {},
    "diversity": {},
    "ranks": {"y": METRICS},
    "critical_difference": {"y": METRICS},
    "overview": {"y": METRICS},
    "reached": {"y": ("diversity", "best_quality")},
    "budgets": {"y": METRICS},
    "means": {"x": SWEPT, "y": METRICS},
    "unseen": {},
    "conditions": {},
}
OVER_ALL_CASES = (
    *("ranks", "critical_difference", "overview", "reached", "budgets", "unseen", "conditions"),
    "means",
)
_WORDING = ("names", "captions", "latex")


def read_outline(given: Any, own: Sequence[str] = ()) -> dict[str, Any]:
    """Return the checked table. `own` are the names of the user's metrics."""
    keys = ["metric", "tables", "figures", "published", "colours", "highlight"]
    outline = table(given, [*keys, "by", "rows", "digits", *_WORDING])
    check_whole("digits", outline.get("digits", 0), 0, 17)
    if outline.get("rows", "dataset") not in ("dataset", "algorithm"):
        raise unknown("value of rows", outline["rows"], ["dataset", "algorithm"])
    for key in set(_WORDING) & set(outline):
        outline[key] = _texts(key, outline[key])
    for key in {"highlight", "tables", "figures"} & set(outline):
        outline[key] = listed(outline[key]) if outline[key] else []
    if "highlight" in outline:
        outline["highlight"] = list(map(str, outline["highlight"]))
    if outline.get("tables") and "diversity" not in outline["tables"]:
        outline.setdefault("metric", outline["tables"][0])
    for metric in [outline.get("metric", "diversity"), *outline.get("tables", [])]:
        if not _is_metric(metric, METRICS, own):
            raise unknown("metric", metric, [*METRICS, *own])
    if "figures" in outline:
        with at("figures"):
            outline["figures"] = [_read_figure(each, own) for each in outline["figures"]]
    colours = outline.get("colours", {})
    if not isinstance(colours, dict) or not all(
        re.fullmatch(r"#[0-9a-fA-F]{6}", str(each)) for each in colours.values()
    ):
        raise InputError('colours must give labels a colour each, as in { mine = "#E6007E" }.')
    return outline


def _texts(key: str, given: Any, prefix: str = "") -> dict[str, str]:
    """Return a table of texts. TOML nests a bare key with a dot, such as a metric's STEM.KEY."""
    if not isinstance(given, Mapping):
        raise InputError(f'{key} must be a table of texts, as in {{ diversity = "..." }}.')
    found: dict[str, str] = {}
    for name, text in given.items():
        is_text = isinstance(text, str)
        found |= {f"{prefix}{name}": text} if is_text else _texts(key, text, f"{prefix}{name}.")
    return found


def check_names(
    outline: Mapping[str, Any], planned: Sequence[Mapping[str, Any]], own: Sequence[str]
) -> None:
    """Check the settings, columns, tables and labels that an outline names against the runs."""
    columns = {
        name: None for labels in planned for name, value in labels.items() if value is not None
    }
    settings = [name for name in columns if name in (*SWEPT, *TASK_KEYS) or _OF_KEY.match(name)]
    settings = list(dict.fromkeys([*(_OF_KEY.sub("", name) for name in settings), *settings]))
    swept = [each["x"] for each in outline.get("figures", ()) if each["kind"] in ("sweep", "means")]
    for key in [outline["by"]] if "by" in outline else []:
        if key not in settings:
            raise unknown("setting for by:", key, settings)
    for key in (key for key in swept if key not in (*settings, *SWEPT)):
        raise unknown("x of a sweep figure", key, [*settings, *SWEPT])
    known = [*METRICS, *own, *settings, "dataset", "algorithm"]
    for name in outline.get("names", ()):
        if not _is_metric(name.partition("@")[0], known, own):
            raise unknown("column in names:", name, known)
    by = f"-by-{_OF_KEY.sub('', str(outline.get('by')))}"
    endings = ["", "-tests", *[by, f"{by}-ranks", f"{by}-tests"] * ("by" in outline)]
    tables = [name + ending for name in (*own, *METRICS) for ending in endings]
    tables += ["control", "wilcoxon", "published"]
    for name in outline.get("captions", ()):
        bare = name.removeprefix(f"{planned[0]['experiment']}-")
        if not {name, bare} & set(tables) and re.sub("[.-].*", "", bare) not in own:
            raise unknown("table in captions:", name, tables)
    labels = [each[key] for key in ("algorithm", "family", "dataset", "case") for each in planned]
    labels += [each.partition(" (")[0] for each in dict.fromkeys(labels)]
    labels += [*own, *outline.get("names", {}).values()]
    for label in (each for each in outline.get("latex", ()) if each not in labels):
        raise unknown("label in latex:", label, dict.fromkeys(labels))


def _is_metric(name: Any, ours: Any, own: Sequence[str]) -> bool:
    """Return whether a name is among `ours`, or is a column of one of the user's metrics."""
    return str(name) in ours or any(f"{name}.".startswith(f"{each}.") for each in own)


def _read_figure(given: Any, own: Sequence[str]) -> dict[str, str]:
    kind = table(given).get("kind")
    if kind is None:
        raise InputError("A figure needs the key 'kind'.")
    if str(kind) not in KINDS:
        raise unknown("kind of figure", kind, KINDS)
    figure = table(given, ["kind", *KINDS[kind]])
    for axis, allowed in KINDS[kind].items():
        is_known = _is_metric(figure.setdefault(axis, next(iter(allowed))), allowed, own)
        if not is_known and not (kind in ("sweep", "means") and axis == "x"):  # see `check_names`
            raise unknown(f"{axis} of a {kind} figure", figure[axis], allowed)
    return figure
