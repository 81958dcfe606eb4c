"""A case is one dataset with one choice of the task. Entries are compared within a case."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.experiments.datasets import StudyTable
from benchmarks.experiments.grids import expand, varying
from benchmarks.experiments.measures import details_of, measure_label, read_measures
from benchmarks.experiments.sources import Recipe, Stored
from benchmarks.experiments.spec import TaskSpec
from mcts4dm import InputError
from mcts4dm.base.defaults import SET_SIZE, TOP
from mcts4dm.measures import resolve_measure, target_kind_for
from mcts4dm.picks.choice import Pick, resolve_pick
from mcts4dm.tasks.settings import TaskSettings
from mcts4dm.usercode.functions import name_of

# Cases are run in the order of these settings, and then of any others as they were given.
_FIRST = ("measure", "min_support", "max_length", "top", "theta")
TaskGrid = dict[str, list[Any]]  # by setting, its values. Measures and picks have been read


@dataclass(frozen=True)
class Case:
    """One dataset with one choice of the task.

    Attributes:
        table: The dataset, with its target read as the measure needs it.
        task: The settings. A measure, a top or a direction that was not given is None.
        pick: How the answer is chosen, or None for each algorithm's default.
        varied: The settings in which it differs from other cases of its dataset, as shown.
    """

    table: StudyTable
    task: TaskSettings
    pick: Pick | None
    varied: Mapping[str, Any]


def read_task(spec: TaskSpec | None) -> TaskGrid:
    """Return the list of values to try for each setting in an experiment's `task` section.

    Quality measures and picks, the rules that choose the final subgroups, are loaded.
    """
    if spec is None:
        return {}
    grid = {key: list(values) for key, values in spec.given.items()}
    if spec.measure:
        grid["measure"] = read_measures(spec.measure)
    if spec.pick:
        grid["pick"] = [resolve_pick(pick) for pick in spec.pick]
        by_name: dict[str, Pick] = {}
        for pick in filter(None, grid["pick"]):
            if by_name.setdefault(name_of(pick), pick) != pick:
                raise InputError(f"Two picks have the same name, {name_of(pick)!r}. Rename one.")
    return grid


class CaseMaker:
    """Makes a study's cases: each table with each combination of task settings.

    Cases whose measures need the same kind of target share one loaded copy of the table.
    """

    def __init__(self, set_size: int) -> None:
        self._set_size = set_size
        self._readings: dict[tuple[Stored, str], Stored] = {}

    def cases(self, table: StudyTable, grid: TaskGrid) -> list[Case]:
        """Return a case of a table for each combination of the task settings in `grid`.

        A case is one dataset with one choice of the task's settings.
        """
        ordered = {key: grid[key] for key in (*_FIRST, *grid) if key in grid}
        cases = []
        for values in expand(ordered):
            pick = values.pop("pick", None)
            values.setdefault("direction", None)
            task = TaskSettings(set_size=self._set_size, **values)
            generated = table.whole.parameters if isinstance(table.whole, Recipe) else {}
            if (task.min_support or 0) > generated.get("nb_obj", float("inf")):
                raise InputError(f"The minimum support is above the rows of {table.label}.")
            shown = task_columns(task, pick)
            varied = {key: shown.get(key, "none") for key in varying(grid)}
            cases.append(Case(self._read_for(table, task), task, pick, varied))
        return cases

    def _read_for(self, table: StudyTable, task: TaskSettings) -> StudyTable:
        """Return the table, set to load its target as the kind that the quality measure needs.

        A target of whole numbers, for example, can be read as classes or as numbers.
        """
        whole = table.whole
        kind = target_kind_for(resolve_measure(task.measure))
        if kind is None or not isinstance(whole, Stored):
            return table
        options = whole.options or {}
        if "prediction" in options or "target_kind" in options:  # a prediction's classes stay
            return table
        reading = Stored(whole.source, {**options, "target_kind": kind})
        return replace(table, whole=self._readings.setdefault((whole, kind), reading))


def task_columns(task: TaskSettings, pick: Pick | None) -> dict[str, Any]:
    """Return a task's settings by their columns in runs.csv.

    `pick` is the rule that chooses the final subgroups. It and the rarer settings are left out at
    their defaults.
    """
    columns: dict[str, Any] = {
        "measure": measure_label(task.measure),
        "min_support": task.min_support,
        "max_length": task.max_length,
        "top": task.top or TOP,
        "theta": task.theta,
    }
    if task.direction:
        columns["direction"] = task.direction
    if task.value_sets:
        columns["value_sets"] = True
    if pick:
        columns["pick"] = name_of(pick)
    if task.set_size != SET_SIZE:
        columns["set_size"] = task.set_size
    for key, value in details_of(task.measure).items():
        if key != "measure":
            columns[f"measure_{key}"] = value
    return columns
