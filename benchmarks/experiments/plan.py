"""One planned run: all that decides its result, and the key that follows from that."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.experiments.payload import Payload
from benchmarks.experiments.sources import Sample, Source, Stored
from benchmarks.scoring.settings import Metrics
from benchmarks.storing.keys import digest
from mcts4dm import Budget
from mcts4dm.base.defaults import SET_SIZE, TOP
from mcts4dm.entries.entry import Entry
from mcts4dm.measures import MeasureLike
from mcts4dm.tasks.settings import TaskSettings
from mcts4dm.validation import grouped_splits
from mcts4dm.validation.splits import Fold

# By algorithm, the parameters that it gained after a release, each with its default. That value is
# no part of a key, so stored runs are still found.
_LEFT_OUT_OF_KEYS: dict[str, dict[str, Any]] = {
    "beam": {"filtered": False},
    "mcts-plus": {"screen": 0.6},
    "misere": {"rows": "all"},
    "sdmap": {"ranges": "bins", "more_bins": False},
    "ssdp": {"ranges": "bins", "pools": "archive"},
}


@dataclass(frozen=True, kw_only=True)
class Job:
    """The instructions for the process that does one search.

    The user's code is held only in pickled form, as payloads. Until `opened` unpickles it,
    `algorithm` and the measures are built-in placeholders: see `stand_ins.py`. A pick is a rule
    that chooses the final subgroups from all that a search found.

    Attributes:
        algorithm: What searches.
        task: The task by which the answer is scored.
        entry_measure: The measure by which it searches and picks, if that is not the task's.
        entry_theta: Likewise, the Θ.
        budget: The limits of the search.
        seed: The seed of the search and of the split.
        holdout: The share of the rows that are held out, or 0.
        fold: The fold that is held out, if any.
        shuffles: How many shuffled tables are searched afterwards, for p-values.
        metrics: What is measured beyond the answer.
        timeout: The seconds of search after which its process is killed.
        memory_mb: The memory at which its process is killed.
        payload: The algorithm and the measures, if any of them is the user's.
        picks: The picks that share this search. Each gives a record of its own.
        needs_grid: Whether its study asks for redundancy at every Θ of `metrics`.
        is_timed: Whether its study shows how long the search took.
        cores: How many cores its host may use, for this search and for scoring earlier ones.
    """

    algorithm: Entry
    task: TaskSettings
    entry_measure: MeasureLike | None
    entry_theta: float | None = None
    budget: Budget
    seed: int = 0
    holdout: float
    fold: Fold | None = None
    shuffles: int = 0
    metrics: Metrics
    timeout: float
    memory_mb: float
    payload: Payload | None
    picks: tuple[str | Payload | None, ...]
    needs_grid: bool = False
    is_timed: bool = False
    cores: int = 1

    @property
    def payloads(self) -> list[Payload]:
        """The user's pickled code in the job: algorithm, measures and rules to choose subgroups."""
        return [part for part in (self.payload, *self.picks) if isinstance(part, Payload)]

    @property
    def is_all_ours(self) -> bool:
        """Whether the job runs neither the user's code nor Java."""
        return not self.payloads and self.algorithm.survives_fork

    @property
    def files(self) -> set[Path]:
        """The files that hold the user's code."""
        return {file for payload in self.payloads for file in payload.files}

    def opened(self, folder: Path) -> "Job":
        """Return the job with the user's algorithm and measures, unpacked into a scratch folder."""
        if self.payload is None:
            return self
        algorithm, measures = self.payload.open(folder)
        return replace(
            self,
            algorithm=algorithm,
            task=replace(self.task, measure=measures.get("measure", self.task.measure)),
            entry_measure=measures.get("entry_measure", self.entry_measure),
        )


@dataclass(frozen=True)
class Run:
    """One planned run, which gives one row of the run table.

    Attributes:
        data: Its table.
        job: What its process is told. It has one pick.
        task: The job's task with the user's measure, for scoring in this process.
        labels: Its names in the tables. They do not affect its key.
        timed_for: The study that needs a timing of its own, where another has the same run.
        is_timed_apart: Whether the user has chosen to run it without some of its competitors.
    """

    data: Source
    job: Job
    task: TaskSettings
    labels: Mapping[str, Any]
    timed_for: str | None = None
    is_timed_apart: bool = False

    @cached_property
    def content(self) -> dict[str, Any]:
        """All that decides the run's result. The key is a digest of it, without what is None."""
        content = {"data": self.data.identity, **self.settings}
        table = self.data.whole if isinstance(self.data, Sample) else self.data
        is_split = self.job.holdout or self.job.fold
        if is_split and isinstance(table, Stored) and table.dataset.groups:
            content["split"] = grouped_splits.method()  # another would hold out other rows
        return content

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that decides the run's result, except what depends on reading its table."""
        job = self.job
        custom = job.payload.identity if job.payload else {}
        return {
            "algorithm": custom.get("algorithm", job.algorithm.name),
            "parameters": self._parameters_content(),
            "imports": custom.get("imports"),
            "task": self._task_content() | custom.get("measures", {}),
            "budget": vars(job.budget),
            "seed": job.seed,
            "holdout": job.holdout,
            "fold": job.fold,
            **({"shuffles": job.shuffles} if job.shuffles else {}),
            "metrics": asdict(job.metrics),
            "timed_for": self.timed_for,
            # The task's content does not tell the default `top` from the same number when given.
            "cuts_list": self.cuts_at_default or None,
        }

    def _parameters_content(self) -> dict[str, Any]:
        """Return the algorithm's parameters as they enter the digest of the run."""
        algorithm, payload = self.job.algorithm, self.job.payload
        content = dict(payload.identity["parameters"] if payload else algorithm.parameters)
        if not algorithm.is_custom:  # a user's file may well be called beam.py
            for name, value in _LEFT_OUT_OF_KEYS.get(algorithm.name, {}).items():
                if algorithm.parameters[name] == value:
                    del content[name]
        return content

    def _task_content(self) -> dict[str, Any]:
        """Return the task's settings as they enter the digest under which the run is stored.

        If this changes, runs that were stored before are no longer found.
        """
        job = self.job
        task = job.task
        [pick] = job.picks
        optional = {
            "direction": task.direction,
            "value_sets": task.value_sets,
            "set_size": None if task.set_size == SET_SIZE else task.set_size,
            "entry_measure": job.entry_measure,
            "entry_theta": job.entry_theta,
            "pick": pick.identity if isinstance(pick, Payload) else pick,
        }
        return {
            "measure": task.measure or "wracc",
            "min_support": task.min_support,
            "max_length": task.max_length,
            "top": task.top or TOP,
            "theta": task.theta,
            **{key: value for key, value in optional.items() if value},
        }

    @property
    def cuts_at_default(self) -> bool:
        """Whether `top` is given at its default value, and may shorten the algorithm's answer.

        `top` is the number of subgroups to return. A list that an algorithm chooses itself is cut
        only if `top` is given, so this run must be stored apart from one without it.
        """
        return self.job.task.top == TOP and self.job.algorithm.may_pass_top

    @cached_property
    def key(self) -> str:
        """The digest under which the run's record is stored."""
        return digest(self.content)

    @cached_property
    def configuration(self) -> str:
        """A digest shared by runs that differ only in budget and in how subgroups are chosen."""
        return digest([self.data.identity, self.search])

    @property
    def search(self) -> dict[str, Any]:
        """The run's `settings` without the budget and the rule that chooses the final subgroups."""
        return self.settings | {"task": self.settings["task"] | {"pick": None}, "budget": None}

    @property
    def limits(self) -> tuple[float, ...]:
        """The run's budget in each unit, with infinity for no limit."""
        return tuple(limit or math.inf for limit in vars(self.job.budget).values())


def with_joint_needs(runs: list[Run]) -> list[Run]:
    """Return the runs, each with what any study asks of a search that it shares with others."""
    gridded = {run.configuration for run in runs if run.job.needs_grid}
    timed = {run.configuration for run in runs if run.job.is_timed}
    joint = []
    for run in runs:
        needs = run.configuration in gridded, run.configuration in timed
        if needs != (run.job.needs_grid, run.job.is_timed):
            run = replace(run, job=replace(run.job, needs_grid=needs[0], is_timed=needs[1]))
        joint.append(run)
    return joint
