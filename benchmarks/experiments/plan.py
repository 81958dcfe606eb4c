"""One planned run: all that decides its result, and the key that follows from that."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import generator
from benchmarks.experiments.parcel import Parcel
from benchmarks.keys import digest
from benchmarks.migrations import former_checksums
from benchmarks.scoring.settings import Metrics
from generator.columns import real_columns
from mcts4dm import Budget, Dataset, InputError, grouped_splits, load
from mcts4dm.base.defaults import TOP
from mcts4dm.dataset import copy_of
from mcts4dm.entries.entry import Entry
from mcts4dm.splits import Fold, sample


@dataclass(frozen=True)
class Recipe:
    """A table that is generated where it is needed."""

    parameters: Mapping[str, Any]
    seed: int
    on: "Stored | None" = None  # whose columns travel with it

    @property
    def identity(self) -> str:
        return digest({**vars(self), "on": self.on and self.on.identity})

    @property
    def former_identities(self) -> set[str]:
        formers = self.on.former_identities if self.on else ()
        return {digest({**vars(self), "on": each}) for each in formers}

    @property
    def address(self) -> str:
        """Tells this table from others without reading a file."""
        return digest({**vars(self), "on": self.on and self.on.address})

    def generate(self) -> generator.Generated:
        on = self.on and self.on.dataset
        return generator.generate(seed=self.seed, on=on, **self.parameters)

    def make(self) -> Dataset:
        return self.generate().dataset


@dataclass(frozen=True, eq=False)
class Stored:
    """A table that is read here, once, and sent to where it is needed."""

    source: Any
    options: Mapping[str, Any] | None  # None: for its columns alone
    checksum: str | None = None  # that it must have

    @cached_property
    def dataset(self) -> Dataset:
        options = self.options
        dataset = real_columns(self.source) if options is None else load(self.source, **options)
        if dataset is self.source:  # the caller may write into it later
            dataset = copy_of(dataset)
        is_current = self.checksum in (None, dataset.checksum)
        if not is_current and self.checksum not in former_checksums(dataset):
            raise InputError(f"{dataset.name} is not the table that the experiment was run on.")
        return dataset

    @cached_property
    def identity(self) -> str:
        return self.dataset.checksum

    @cached_property
    def former_identities(self) -> set[str]:
        return former_checksums(self.dataset)

    def make(self) -> Dataset:
        return self.dataset

    @property
    def address(self) -> str:
        """Tells this table from others without reading it."""
        is_named = isinstance(self.source, str | Path)
        return digest([str(self.source) if is_named else id(self.source), self.options])


@dataclass(frozen=True)
class Sample:
    """Some rows and columns of another table. None stands for all."""

    whole: Recipe | Stored
    rows: int | None
    columns: int | None
    seed: int

    @property
    def identity(self) -> str:
        return digest({**vars(self), "whole": self.whole.identity})

    @property
    def former_identities(self) -> set[str]:
        return set()

    @property
    def address(self) -> str:
        return digest({**vars(self), "whole": self.whole.address})

    def make(self) -> Dataset:
        return sample(self.whole.make(), self.rows, self.columns, self.seed)


@dataclass(frozen=True)
class Job:
    """What a run's process is told. Any code of the user's is in the parcels, and nowhere else."""

    algorithm: Entry
    task: Mapping[str, Any]
    budget: Budget
    seed: int
    holdout: float
    metrics: Metrics
    timeout: float
    memory_mb: float
    parcel: Parcel | None = None
    fold: Fold | None = None
    scoring_threads: int = 1
    picks: tuple[str | Parcel | None, ...] = (None,)  # each gives an outcome of its own
    is_top_given: bool = True  # if not, `task` has the default, and an own list is not cut

    @property
    def settings(self) -> dict[str, Any]:
        """The task's keywords, without the "wracc" that stands for the default measure."""
        shared = {key: value for key, value in self.task.items() if key != "entry_measure"}
        if not self.is_top_given:
            del shared["top"]
        return {key: v for key, v in shared.items() if (key, v) != ("measure", "wracc")}

    @property
    def parcels(self) -> list[Parcel]:
        return [each for each in (self.parcel, *self.picks) if isinstance(each, Parcel)]

    @property
    def files(self) -> set[Path]:
        """The files that hold the user's code."""
        return {file for each in self.parcels for file in each.files}

    def opened(self, folder: Path) -> "Job":
        if self.parcel is None:
            return self
        algorithm, measures = self.parcel.open(folder)
        return replace(self, algorithm=algorithm, task={**self.task, **measures})


@dataclass(frozen=True)
class Run:
    """One planned run. `labels` are its names in the tables, and do not affect its key."""

    data: Recipe | Stored | Sample
    job: Job
    labels: Mapping[str, Any] = field(default_factory=dict)
    timed_for: str | None = None  # the study that needs a timing of its own

    @cached_property
    def content(self) -> dict[str, Any]:
        content = {"data": self.data.identity, **self._settings}
        table = self.data.whole if isinstance(self.data, Sample) else self.data
        is_split = self.job.holdout or self.job.fold
        if is_split and isinstance(table, Stored) and table.dataset.groups:
            content["split"] = grouped_splits.method()  # another would hold out other rows
        return content

    @cached_property
    def _settings(self) -> dict[str, Any]:
        job = self.job
        own, [pick] = job.parcel.identity if job.parcel else {}, job.picks
        task = {**job.task, **own.get("measures", {})}
        if pick:
            task["pick"] = pick.identity if isinstance(pick, Parcel) else pick
        return {
            "algorithm": own.get("algorithm", job.algorithm.name),
            "parameters": own.get("parameters", dict(job.algorithm.parameters)),
            "imports": own.get("imports"),
            "task": task,
            "budget": vars(job.budget),
            "seed": job.seed,
            "holdout": job.holdout,
            "fold": job.fold,
            "metrics": asdict(job.metrics),
            "timed_for": self.timed_for,
            # `task` does not tell the default `top` from the same number when it is given.
            "cuts_list": self.cuts_at_default or None,
        }

    @property
    def cuts_at_default(self) -> bool:
        """Whether it may cut an own list at a given `top` that equals the default."""
        job = self.job
        return job.is_top_given and job.task["top"] == TOP and job.algorithm.may_pass_top

    @cached_property
    def key(self) -> str:
        return digest(self.content)

    @property
    def former_keys(self) -> list[str]:
        identities = [self.data.identity, *sorted(self.data.former_identities)]
        return [digest({**self.content, "data": each, "cuts_list": None}) for each in identities]

    @property
    def configuration(self) -> str:
        """A key that is the same for runs which differ only in their budget and their pick."""
        return self._configuration(self.data.identity)

    @property
    def planned_configuration(self) -> str:
        """Like `configuration`, but it reads no table, and so downloads none."""
        return self._configuration(self.data.address)

    def _configuration(self, data: str) -> str:
        task = {**self._settings["task"], "pick": None}
        return digest({**self._settings, "data": data, "task": task, "budget": None})

    @property
    def limits(self) -> tuple[float, ...]:
        return tuple(limit or math.inf for limit in vars(self.job.budget).values())
