"""The `[report]` table of an experiment: what its report shows. It is stored with the runs."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from benchmarks.experiments.grids import at
from benchmarks.experiments.validation import Model, Some, Text, checked_by, whole
from benchmarks.scoring.catalogue import METRICS
from generator.parameters import Parameters
from mcts4dm import InputError
from mcts4dm.errors import unknown
from mcts4dm.problems.settings import TaskSettings

# `set_size` is a key of the experiment itself.
TASK_KEYS = ("pick", *(name for name in vars(TaskSettings()) if name != "set_size"))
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


def _read_texts(given: Any, info: ValidationInfo) -> dict[str, str]:
    return _texts(str(info.field_name), given)


def _check_colours(_key: str, colours: Any) -> None:
    if not isinstance(colours, dict) or not all(
        re.fullmatch(r"#[0-9a-fA-F]{6}", str(colour)) for colour in colours.values()
    ):
        raise InputError('colours must give labels a colour each, as in { mine = "#E6007E" }.')


def _check_rows(_key: str, rows: Any) -> None:
    if rows not in ("dataset", "algorithm"):
        raise unknown("value of rows", rows, ["dataset", "algorithm"])


Texts = Annotated[dict[str, str], PlainValidator(_read_texts)]


class FigureSpec(Model):
    """A member of `figures`: a kind of figure, and what its axes show if not the usual."""

    kind: Text
    x: Text | None = None
    y: Text | None = None

    @model_validator(mode="after")
    def _has_these_axes(self) -> Self:
        if self.kind not in KINDS:
            raise unknown("kind of figure", self.kind, KINDS)
        for axis in ("x", "y"):
            if getattr(self, axis) is not None and axis not in KINDS[self.kind]:
                raise unknown("key", axis, ["kind", *KINDS[self.kind]])
        return self

    @property
    def axes(self) -> dict[str, str]:
        """What each of its axes shows."""
        allowed = KINDS[self.kind]
        return {axis: getattr(self, axis) or next(iter(allowed[axis])) for axis in allowed}


class ReportSpec(Model):
    """`report`: what a study's report shows. docs/reports.md explains the keys."""

    metric: Text | None = None
    tables: Some[Text] = ()
    figures: Some[FigureSpec] = ()
    published: dict[Text, Any] | None = None
    colours: Annotated[dict[str, str], checked_by(_check_colours)] = {}  # noqa: RUF012 (copied)
    highlight: Some[Text] = ()
    by: Text | None = None
    rows: Annotated[str, checked_by(_check_rows)] | None = None
    digits: Annotated[int, whole(0, 17)] | None = None
    names: Texts = {}  # noqa: RUF012
    captions: Texts = {}  # noqa: RUF012
    latex: Texts = {}  # noqa: RUF012

    def as_stored(self) -> dict[str, Any]:
        """Return the keys that were given, as a store's listing keeps them."""
        stored = {k: list(v) if isinstance(v, tuple) else v for k, v in self.given.items()}
        if "figures" in stored:
            stored["figures"] = [{"kind": figure.kind, **figure.axes} for figure in self.figures]
        if self.tables and "diversity" not in self.tables:
            stored.setdefault("metric", self.tables[0])
        return stored


def _texts(key: str, given: Any, prefix: str = "") -> dict[str, str]:
    """Return a table of texts. TOML nests a bare key with a dot, such as a metric's STEM.KEY."""
    if not isinstance(given, Mapping):
        raise InputError(f'{key} must be a table of texts, as in {{ diversity = "..." }}.')
    found: dict[str, str] = {}
    for name, text in given.items():
        is_text = isinstance(text, str)
        found |= {f"{prefix}{name}": text} if is_text else _texts(key, text, f"{prefix}{name}.")
    return found


def check_report(
    report: ReportSpec, planned: Sequence[Mapping[str, Any]], own: Sequence[str]
) -> None:
    """Check the metrics, settings, tables and labels that a report names against the planned runs.

    `own` are the names of the user's metrics.
    """
    outline = report.as_stored()
    for metric in [report.metric or "diversity", *report.tables]:
        if not _is_metric(metric, METRICS, own):
            raise unknown("metric", metric, [*METRICS, *own])
    for number, figure in enumerate(report.figures, 1):
        with at(f"figures[{number}]"):
            _check_axes(figure, own)
    algorithms = dict.fromkeys(labels["algorithm"] for labels in planned)
    for label in [*report.colours, *(name for name in report.highlight if name != "all")]:
        if label not in algorithms:
            raise unknown("algorithm's label", label, algorithms)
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
    labels += [each[key] for key in ("label_name", "group") for each in planned]
    labels += [*own, *outline.get("names", {}).values()]
    for label in (each for each in outline.get("latex", ()) if each not in labels):
        raise unknown("label in latex:", label, dict.fromkeys(labels))


def _is_metric(name: Any, ours: Any, own: Sequence[str]) -> bool:
    """Return whether a name is among `ours`, or is a column of one of the user's metrics."""
    return str(name) in ours or any(f"{name}.".startswith(f"{each}.") for each in own)


def _check_axes(figure: FigureSpec, own: Sequence[str]) -> None:
    for axis, shown in figure.axes.items():
        allowed = KINDS[figure.kind][axis]
        is_setting = figure.kind in ("sweep", "means") and axis == "x"  # which depends on the runs
        if not is_setting and not _is_metric(shown, allowed, own):
            raise unknown(f"{axis} of a {figure.kind} figure", shown, allowed)
