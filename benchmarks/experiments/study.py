"""The runs of one experiment file: datasets × algorithms × task settings × budgets × seeds."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.experiments.entries import (
    BUDGET_KEYS,
    TASK_KEYS,
    AlgorithmEntry,
    DataEntry,
    narrowed,
    read_algorithms,
    read_datasets,
)
from benchmarks.experiments.grids import (
    MOST_RUNS,
    at,
    check_size,
    expand,
    listed,
    size,
    table,
    varying,
    with_details,
    word,
)
from benchmarks.experiments.measures import details_of, measure_label, read_measures, stock_measure
from benchmarks.experiments.outline import check_names, read_outline
from benchmarks.experiments.own_metrics import read_own_metrics
from benchmarks.experiments.parcel import Parcel, pack, pack_pick
from benchmarks.experiments.plan import Job, Run, Stored
from benchmarks.experiments.published import read_published
from benchmarks.migrations import as_keyed
from benchmarks.scoring.settings import Metrics
from mcts4dm import Budget, InputError
from mcts4dm.base.defaults import MAX_LENGTH, SET_SIZE, THETA, TOP
from mcts4dm.dataset import target_of
from mcts4dm.entries.python import ANY_HEURISTIC
from mcts4dm.errors import check_real, check_whole, unknown
from mcts4dm.measures import is_of_distributions, resolve_measure, target_kind_for
from mcts4dm.picks.choice import resolve_pick
from mcts4dm.problems.problem import fit_measure
from mcts4dm.problems.settings import TaskSettings
from mcts4dm.splits import Fold, deal_folds, split
from mcts4dm.tables.load import find_named
from mcts4dm.usercode.functions import name_of

_TASK = {
    "measure": "wracc",
    "min_support": None,
    "max_length": MAX_LENGTH,
    "top": TOP,
    "theta": THETA,
}


def _takes_both_sides(task: dict[str, Any]) -> bool:
    return task.get("direction") == "both" or is_of_distributions(resolve_measure(task["measure"]))


def _shown(task: dict[str, Any]) -> dict[str, Any]:
    pick = {"pick": name_of(task["pick"])} if "pick" in task else {}
    return {**task, "measure": measure_label(task["measure"]), **pick}


class Study:
    """The runs of one experiment file. Making one checks all that it can without reading data."""

    def __init__(self, keys: Mapping[str, Any], base: Path, name: str) -> None:
        self.name, self.base, self.keys = name, base, keys
        self.added: set[str] = set()  # the labels of entries that `run --add` has joined to it
        with at("metrics"):
            names = [field.name for field in dataclasses.fields(Metrics)]
            metrics = table(keys.get("metrics", {}), [*names, "own"])
            self._own = metrics.pop("own", None)
            self._most_with_curves = math.inf
            if type(metrics.get("curves")) is int:
                self._most_with_curves = metrics.pop("curves")
            self._metrics = Metrics(**metrics)
            self.own_metrics = read_own_metrics(self._own, base)
        with at("report"):
            outline = read_outline(keys.get("report", {}), [each.name for each in self.own_metrics])
        self.about: dict[str, Any] = {
            "title": str(keys.get("title", self.name)),
            "note": str(keys.get("note", "")),
            **outline,
        }
        for key in ("datasets", "algorithms"):
            if key not in keys:
                raise InputError(f"The key '{key}' is missing.")
        self.entries_of = read_datasets(keys["datasets"], base)
        self._datasets = [entry for part in self.entries_of for entry in part]
        swept = {key for entry in self._datasets for key in entry.sweep}
        for name in swept & {each.name for each in self.own_metrics}:
            raise InputError(f"A metric cannot be called {name!r}, which a grid varies. Rename it.")
        if "only" in keys:
            with at("only"):
                self._datasets = narrowed(self._datasets, listed(keys["only"]))
        self._algorithms = read_algorithms(keys["algorithms"], base)
        self._read_roles(keys.get("control"))
        if "published" in outline:
            with at("report: published"):
                published = read_published(outline["published"], self.labels)
            self.about["published"] = published
            self.keys = {**keys, "report": {**keys["report"], "published": published}}
        with at("task"):
            self._task = table(keys.get("task", {}), TASK_KEYS)
            for task in (self._task, *(each.task for each in self._datasets)):
                if "measure" in task:
                    task["measure"] = read_measures(task["measure"], base)
        with at("budget"):
            self._budget = table(keys.get("budget", {}), BUDGET_KEYS)
        self._read_limits(keys)
        check_size(self._count_runs(), "runs", MOST_RUNS)
        self._retyped: dict[Any, tuple[Stored, Stored]] = {}
        self._planned_tasks = [self._tasks(entry) for entry in self._datasets]
        if self._folds != [None] and not {"metric", "tables"} & set(self.about):
            tasks = [task for each in self._planned_tasks for task in each]
            has_sides = not any(map(_takes_both_sides, tasks))
            self.about["metric"] = "holdout_joint" if has_sides else "holdout_quality"
        self.runs = list(self._expand())
        with at("report"):
            own = [each.name for each in self.own_metrics]
            check_names(outline, [run.labels for run in self.runs], own)

    @property
    def labels(self) -> list[str]:
        """The labels of its algorithms, in order."""
        return [each.label for each in self._algorithms]

    @property
    def dataset_names(self) -> set[str]:
        """The names that `only` can choose its datasets by."""
        return {name for each in self._datasets for name in (each.label, each.group)}

    @property
    def is_timed(self) -> bool:
        """Whether its report asks for runtimes."""
        about = self.about
        shown = [figure.get("y") for figure in about.get("figures", [])]
        return "seconds" in [about.get("metric"), *about.get("tables", []), *shown]

    def renew(self) -> None:
        """Plan with the user's code as it stands now."""
        self.own_metrics = read_own_metrics(self._own, self.base)
        if any(run.job.parcels for run in self.runs):
            self.runs = list(self._expand())

    def measure_of(self, run: Run) -> Any:
        """Return the measure of a run, of which its job holds only a stand-in."""
        return self._measures[run.labels["case"]]

    def _count_runs(self) -> int:
        with at("task"):
            tasks = sum(size({**self._task, **entry.task}) for entry in self._datasets)
        with at("budget"):
            budgets = size(self._budget)
        searches = sum(
            len(self._seeds[: each.seeds]) * (budgets if each.budget is None else 1)
            for each in self._algorithms
        )
        return tasks * len(self._folds) * searches

    def _read_roles(self, control: Any) -> None:
        """Read the control, and check the labels that the report colours."""
        labels = self.labels
        own = [each.label for each in self._algorithms if each.is_own]
        self._control = next(iter(own), None) if control is None else str(control)
        if self._control not in (None, *labels):
            self._control = Path(str(control)).stem
        highlighted = [each for each in self.about.get("highlight", ()) if each != "all"]
        for label in [self._control, *self.about.get("colours", {}), *highlighted]:
            if label not in (None, *labels):
                raise unknown("algorithm's label", label, labels)

    def _read_limits(self, keys: Mapping[str, Any]) -> None:
        seeds = keys.get("seeds", 1)
        if not isinstance(seeds, list | tuple | range):
            check_whole("seeds", seeds, 1, 100_000)
            seeds = range(seeds)
        with at("seeds"):
            self._seeds = list(dict.fromkeys(listed(seeds)))
            for seed in self._seeds:
                check_whole("A seed", seed, 0)
        self._timeout, self._memory_mb = keys.get("timeout"), keys.get("memory_mb", 4096)
        self._holdout = keys.get("holdout", 0)
        check_real("timeout", 1 if self._timeout is None else self._timeout, 0, above=True)
        check_real("memory_mb", self._memory_mb, 0, above=True)
        check_real("holdout", self._holdout, 0, 0.9)
        self._folds: list[Fold | None] = [None]
        if (folds := keys.get("folds")) is not None:
            check_whole("folds", folds, 2, 1000)
            if self._holdout:
                raise InputError("Give folds or a holdout, not both.")
            self._folds = [Fold(number, folds) for number in range(folds)]
        self._set_size = keys.get("set_size", SET_SIZE)
        TaskSettings(set_size=self._set_size)

    @property
    def stored_tables(self) -> list[Stored]:
        """The tables that it reads, and does not generate."""
        return [entry.stored for entry in self._datasets if entry.stored]

    def read_data(self, may_download: bool = True) -> None:
        """Read every table, or only the user's own, and check the tasks and splits against it."""
        for entry, tasks in zip(self._datasets, self._planned_tasks, strict=True):
            if entry.stored and (may_download or not find_named(entry.stored.source)):
                with at(f"{self.name}: {entry.label}"):
                    self._check_table(entry, tasks)

    def _check_table(self, entry: DataEntry, tasks: list[dict[str, Any]]) -> None:
        dataset = entry.source(self._seeds[0]).make()
        for task in tasks:
            TaskSettings.among(task).support_in_rows(dataset)
        if "wracc" in listed({**self._task, **entry.task}.get("measure")):
            fit_measure("wracc", target_of(dataset), dataset.target)
        for seed in self._seeds if dataset.groups else self._seeds[:1]:
            if self._folds != [None]:
                deal_folds(dataset, len(self._folds), seed)
            elif self._holdout and dataset.groups:
                split(dataset, self._holdout, seed)

    def _expand(self) -> Iterator[Run]:
        parcels: dict[tuple[Any, Any], Parcel | None] = {}
        self._measures: dict[str, Any] = {}  # by case
        picks: dict[Any, str | Parcel | None] = {None: None}
        for entry, tasks in zip(self._datasets, self._planned_tasks, strict=True):
            grid = {**self._task, **entry.task}
            for task, seed, fold, contender in product(
                tasks, self._seeds, self._folds, self._algorithms
            ):
                if contender.seeds and seed not in self._seeds[: contender.seeds]:
                    continue
                of_case, task = _shown(task), as_keyed(task | contender.task)
                shown, pick = _shown(task), task.pop("pick", None)
                if pick not in picks:
                    picks[pick] = pack_pick(pick) or pick
                source = entry.stored and entry.stored.source
                source = str(source) if isinstance(source, str | Path) else ""
                algorithm = contender.algorithm.for_table(entry.label, source)
                measures = {"measure": task["measure"]}
                if contender.measure not in (None, task["measure"]):
                    measures["entry_measure"] = contender.measure
                    shown["entry_measure"] = measure_label(contender.measure)
                keywords = list(details_of(task["measure"]).items())[1:]
                pair = (contender.label, *algorithm.paths), task["measure"]
                if pair not in parcels:
                    parcels[pair] = pack(algorithm, measures)
                for own in expand(self._budget if contender.budget is None else contender.budget):
                    with at(f"budget of {contender.label}"):
                        budget = self._make_budget(own, entry, contender)
                    settings = {key: of_case.get(key, "none") for key in varying(grid)}
                    if contender.budget is None:
                        settings |= {key: own[key] for key in varying(self._budget)}
                    labels = {
                        "experiment": self.name,
                        "dataset": entry.label,
                        "algorithm": contender.label,
                        "seed": seed,
                        **({"fold": fold.number} if fold else {}),
                        "case": with_details(entry.label, settings),
                        "group": entry.group,
                        "family": contender.algorithm.name,
                        "parameters": contender.parameters,
                        "language": contender.algorithm.language
                        + ", and sets of values"
                        * (contender.algorithm.takes_sets and "value_sets" in task),
                        **shown,
                        **{f"budget_{key}": limit for key, limit in vars(budget).items()},
                        **entry.sweep,
                        **{f"measure_{key}": value for key, value in keywords},
                        **self._roles_of(contender),
                    }
                    self._measures[labels["case"]] = task["measure"]
                    timeout = self._timeout or 300 + (budget.seconds or 0)
                    job = Job(
                        algorithm.without_user_code() or ANY_HEURISTIC,
                        task | {key: stock_measure(each) for key, each in measures.items()},
                        budget,
                        seed,
                        self._holdout,
                        self._metrics_for(task),
                        timeout,
                        self._memory_mb,
                        parcels[pair],
                        fold,
                        picks=(picks[pick],),
                        is_top_given=grid.get("top") is not None,
                    )
                    yield Run(entry.source(seed), job, labels)

    def _metrics_for(self, task: Mapping[str, Any]) -> Metrics:
        has_curves = self._metrics.curves and task["top"] <= self._most_with_curves
        return dataclasses.replace(self._metrics, curves=bool(has_curves))

    def _roles_of(self, contender: AlgorithmEntry) -> dict[str, Any]:
        varied = {
            f"parameter_{key}": value if isinstance(value, int | float) else word(value)
            for key, value in contender.varied.items()
        }
        colour = self.about.get("colours", {}).get(contender.label)
        roles = {"own": contender.is_own, "control": self._control, "colour": colour}
        return varied | {key: value for key, value in roles.items() if value}

    def _tasks(self, entry: DataEntry) -> list[dict[str, Any]]:
        with at("task"):
            tasks = expand({**_TASK, **self._task, **entry.task})
            for task in tasks:
                TaskSettings.among(task)
                task["top"] = task["top"] or TOP
                if self._set_size != SET_SIZE:  # a default stays out of the key
                    task["set_size"] = self._set_size
                if (task["min_support"] or 0) > (entry.parameters or {}).get("nb_obj", math.inf):
                    raise InputError(f"The minimum support is above the rows of {entry.label}.")
                task["pick"] = resolve_pick(task.get("pick"), self.base)
            named: dict[str, Any] = {}
            for each in filter(None, (task["pick"] for task in tasks)):
                if named.setdefault(name_of(each), each) != each:
                    raise InputError(
                        f"Two picks have the same name, {name_of(each)!r}. Rename one."
                    )
        kinds = {target_kind_for(resolve_measure(each["measure"])) for each in tasks}
        if entry.stored and None not in kinds:
            options = dict(entry.stored.options or {})
            if "prediction" not in options:  # whose classes stay classes
                options.setdefault("target_kind", "numeric" if "numeric" in kinds else "any")
            key = id(entry.stored), options.get("target_kind")  # the sizes of a sample share one
            read = entry.stored, dataclasses.replace(entry.stored, options=options)
            entry.stored = self._retyped.setdefault(key, read)[1]
        return list(map(as_keyed, tasks))

    @staticmethod
    def _make_budget(limits: dict[str, Any], entry: DataEntry, contender: AlgorithmEntry) -> Budget:
        if limits.get("iterations") == "paper":
            named = find_named(entry.stored.source) if entry.stored else None
            if not named or not named.iterations:
                raise InputError(f"The paper sets no iterations for {entry.label}.")
            limits = {**limits, "iterations": named.iterations}
        budget = Budget(**limits)
        if budget == Budget() and contender.algorithm.needs_budget:
            raise InputError(
                "It does not end by itself: give it iterations, evaluations, work or seconds."
            )
        return budget
