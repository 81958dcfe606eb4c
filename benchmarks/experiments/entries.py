"""The entries of an experiment's `datasets` and `algorithms`, checked and with grids expanded."""

import dataclasses
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path
from typing import Any

from benchmarks.experiments.grids import (
    at,
    check_size,
    expand,
    fill_label,
    listed,
    spell,
    table,
    varying,
    with_details,
)
from benchmarks.experiments.measures import details_of, read_measures
from benchmarks.experiments.plan import Recipe, Sample, Stored
from generator.parameters import PLANTED, PRESETS, Parameters, from_preset
from mcts4dm import Budget, Dataset, InputError
from mcts4dm.entries.entry import Entry
from mcts4dm.entries.registry import resolve
from mcts4dm.errors import check_whole, unknown
from mcts4dm.picks.choice import resolve_pick
from mcts4dm.problems.settings import TaskSettings
from mcts4dm.tables.catalogue import catalogue, suite
from mcts4dm.tables.in_memory import is_in_memory
from mcts4dm.tables.load import find_named, is_table
from mcts4dm.tables.table import Options

# `set_size` is a key of the experiment itself.
TASK_KEYS = ("pick", *(name for name in vars(TaskSettings()) if name != "set_size"))
BUDGET_KEYS = tuple(vars(Budget()))
_SHIPPED = Path(__file__).resolve().parents[2] / "baselines" / "outside"
_SIZES = ("rows", "columns")
_READING_KEYS = [field.name for field in dataclasses.fields(Options)]
_GENERATOR_KEYS = [field.name for field in dataclasses.fields(Parameters)]


@dataclass
class DataEntry:
    label: str
    group: str  # the label without what a grid varies
    task: dict[str, Any]
    stored: Stored | None = None
    parameters: dict[str, Any] | None = None  # of the generator
    seed: int | None = None  # None: each of the experiment's seeds draws its own table
    sweep: dict[str, Any] = dataclasses.field(default_factory=dict)
    on: Stored | None = None  # the table that the generator plants on

    sizes: dict[str, int] = dataclasses.field(default_factory=dict)  # of a sample

    def source(self, seed: int) -> Recipe | Stored | Sample:
        seed = seed if self.seed is None else self.seed
        whole = self.stored or Recipe(self.parameters or {}, seed, self.on)
        return Sample(whole, *map(self.sizes.get, _SIZES), seed) if self.sizes else whole  # type: ignore[call-arg, arg-type]


@dataclass
class AlgorithmEntry:
    label: str
    algorithm: Entry
    parameters: str  # as the user gave them
    budget: dict[str, Any] | None  # its own, in place of the experiment's
    seeds: int | None  # how many of the experiment's it takes
    varied: dict[str, Any]  # the parameters in which its grid varies
    task: dict[str, Any]  # its own pick or language, in place of the experiment's
    measure: Any = None  # by which it searches and picks, if it has its own

    @property
    def is_own(self) -> bool:
        """Whether it is the user's: any code or program but those that we ship."""
        is_shipped = any(path.resolve().parent == _SHIPPED for path in self.algorithm.paths)
        return self.algorithm.is_own and not is_shipped


def read_datasets(entries: Any, base: Path) -> list[list[DataEntry]]:
    """Return, for each entry of `datasets`, the tables that it stands for."""
    parts = []
    for number, entry in enumerate(listed(entries), 1):
        with at(f"datasets[{number}]"):
            parts.append(_read_dataset(entry, base, number))
    found = [entry for part in parts for entry in part]
    times = Counter(entry.label for entry in found)
    for number, entry in enumerate(found, 1):
        if times[entry.label] > 1:
            entry.label, entry.group = f"{entry.label} #{number}", f"{entry.group} #{number}"
    return parts


def narrowed(entries: list[DataEntry], names: list[Any]) -> list[DataEntry]:
    """Return the tables that some names choose. A name may leave out what a grid varies."""
    known = dict.fromkeys(name for each in entries for name in (each.group, each.label))
    for name in names:
        if str(name) not in known:
            raise unknown("dataset", name, known)
    return [each for each in entries if {each.label, each.group} & set(map(str, names))]


def members_of(name: str) -> list[dict[str, Any]]:
    """The entries that the name of a suite stands for, or none."""
    if name == "planted":
        return [{**entry, "label": label} for label, entry in PLANTED.items()]
    return [{"name": each} for each in suite(name)]


def _read_dataset(entry: Any, base: Path, number: int) -> list[DataEntry]:
    entry = table(entry if isinstance(entry, Mapping) else {"name": entry})
    name = entry.get("name")
    if isinstance(name, str) and not is_table(base / name):
        if members := members_of(name):
            if "label" in entry:
                raise InputError(f"{name} stands for {len(members)} tables, and takes no label.")
            del entry["name"]
            return [one for each in members for one in _read_dataset(each | entry, base, number)]
        if name in PRESETS and name not in catalogue():
            entry["generate"] = entry.pop("name")
    if grid := {key: entry.pop(key) for key in _SIZES if key in entry}:
        return _sampled(entry, grid, base, number)
    with at("task"):
        task = table(entry.get("task", {}), TASK_KEYS)
    if "generate" in entry:
        return _generated(
            table(entry, ["generate", "label", "task", "seed", "on", "checksum", *_GENERATOR_KEYS]),
            task,
            base,
        )

    entry = table(
        entry, ["name", "path", "generate", "label", "task", "checksum", *_READING_KEYS, *_SIZES]
    )
    if ("name" in entry) == ("path" in entry):
        raise InputError("Give one of name, path and generate.")
    source = entry.get("path", name)
    if isinstance(source, Dataset) or is_in_memory(source):
        label = source.name if isinstance(source, Dataset) else f"frame {number}"
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a name or a path, not {source!r}.")
    elif not is_table(base / source) and find_named(source):
        label = str(source).lower()
    else:
        path = base / Path(source).expanduser()
        if not path.exists() and "checksum" in entry:
            raise InputError(f"This study is of a table of its author's. Put it at {path}.")
        if not path.exists():
            neighbours = [
                str(Path(source).with_name(other.name)) for other in path.parent.glob("*")
            ]
            raise unknown(
                "file or dataset", str(source), [*catalogue(), *PRESETS, *neighbours[:1000]]
            )
        source = path
        label = path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    options = {key: entry[key] for key in _READING_KEYS if key in entry}
    Options(**options)
    label = str(entry.get("label", label))
    return [DataEntry(label, label, task, Stored(source, options, entry.get("checksum")))]


def _sampled(
    entry: dict[str, Any], grid: dict[str, Any], base: Path, number: int
) -> list[DataEntry]:
    """Return an entry's tables at each size of a grid of `rows` and `columns`."""
    seed = entry.get("seed") if "generate" in entry else entry.pop("seed", None)
    check_whole("seed", seed or 0, 0)
    found = []
    for whole, sizes in product(_read_dataset(entry, base, number), expand(grid)):
        for key, size in sizes.items():
            check_whole(key, size, 2 if key == "rows" else 1)
        varied = {key: sizes[key] for key in varying(grid)}
        changes: Any = {
            "label": fill_label(whole.label, sizes, varied),
            "sweep": whole.sweep | varied,
        }
        found.append(dataclasses.replace(whole, sizes=sizes, seed=seed, **changes))
    return found


def _generated(entry: dict[str, Any], task: dict[str, Any], base: Path) -> list[DataEntry]:
    grid = {key: entry[key] for key in _GENERATOR_KEYS if key in entry}
    if "seed" in entry:
        check_whole("seed", entry["seed"], 0)
    found, on = [], entry.get("on")
    if isinstance(on, str | os.PathLike) and is_table(base / on):
        on = base / on
    columns = None if on is None else Stored(on, None, entry.get("checksum"))
    for preset in listed(entry["generate"]):
        for values in expand(grid):
            parameters = dataclasses.asdict(from_preset(str(preset), values))
            if columns:  # the rest depends on that table
                parameters = {"preset": preset, **values}
            group = str(entry.get("label", "{generate}")).replace("{generate}", preset)
            sweep = {key: values[key] for key in varying(grid)}
            label = fill_label(group, values, sweep)
            found.append(
                DataEntry(label, group, task, None, parameters, entry.get("seed"), sweep, columns)
            )
    return found


def read_algorithms(entries: Any, base: Path) -> list[AlgorithmEntry]:
    found: list[tuple[AlgorithmEntry, dict[str, Any]]] = []
    for number, entry in enumerate(listed(entries), 1):
        with at(f"algorithms[{number}]"):
            found += _read_algorithm(entry, base)
    # A bare name will do where it has one configuration.
    times = Counter(entry.label for entry, _ in found)
    for entry, given in found:
        entry.label = with_details(entry.label, given if times[entry.label] > 1 else {})
    labels = Counter(entry.label for entry, _ in found)
    if max(labels.values()) > 1:
        raise InputError(
            f"Two algorithms are called {labels.most_common(1)[0][0]!r}. Give each a label."
        )
    return [entry for entry, _ in found]


def _read_algorithm(entry: Any, base: Path) -> list[tuple[AlgorithmEntry, dict[str, Any]]]:
    grid = table(entry if isinstance(entry, Mapping) else {"name": entry})
    if "name" not in grid:
        raise InputError(f"An algorithm needs the key 'name'. It has {', '.join(map(repr, grid))}.")
    name, label, budget = grid.pop("name"), grid.pop("label", None), grid.pop("budget", None)
    seeds = grid.pop("seeds", None)
    check_whole("seeds", 1 if seeds is None else seeds, 1)
    with at("task"):
        task = table(grid.pop("task", {}), ("pick", "value_sets", "measure"))
        measures = read_measures(task.pop("measure"), base) if "measure" in task else [None]
        TaskSettings.among(task)
        task |= {"pick": resolve_pick(task["pick"], base)} if "pick" in task else {}
    grid.update(table(grid.pop("parameters", {})))
    with at("budget"):
        budget_grid = {} if budget is None else table(budget, BUDGET_KEYS)
        budgets = expand(budget_grid)
    found, varied = [], varying(grid) + varying(budget_grid)
    settings = expand(grid)
    check_size(len(settings) * len(budgets) * len(measures))
    of_measures = [details_of(each) for each in measures]
    by_measure = [key for key in chain(*of_measures) if len({d.get(key) for d in of_measures}) > 1]
    for parameters in settings:
        algorithm = resolve(name, parameters, base)
        for own, (measure, details) in product(budgets, zip(measures, of_measures, strict=True)):
            given, named = {**parameters, **own, **details}, varied + by_measure
            text = fill_label(algorithm.name if label is None else label, given, named)
            rest = {key: value for key, value in given.items() if key not in named}
            swept = {key: given[key] for key in varying(grid) + by_measure if key in given}
            limits = None if budget is None else own
            spelled = spell(parameters)
            one = AlgorithmEntry(text, algorithm, spelled, limits, seeds, swept, task, measure)
            found.append((one, rest))
    return found
