"""What a run's own process does: get ready, search on the clock, and score."""

import ctypes
import os
import signal
import sys
import traceback
from typing import Any

import cloudpickle

from benchmarks.experiments.plan import Job, Metrics
from benchmarks.running import memory
from benchmarks.scoring.metrics import score
from mcts4dm import Budget, InputError, Task
from mcts4dm.errors import UnavailableError
from mcts4dm.extensions.plugin import PluginSearch
from mcts4dm.extensions.userfile import UserFile
from mcts4dm.search import toy_task

SEARCHING, SCORING, DONE = "searching", "scoring", "done"


def warm_up(job: Job) -> None:
    """Compile or load the kernels of a run, without running any code of the user's."""
    toy = toy_task()
    if job.algorithm.kind is PluginSearch:
        search = PluginSearch.enumerating(toy)
    else:
        search = job.algorithm.start(toy, 0, 100)
        search.settings = search.warm_up_settings()
    score(search.run(Budget(iterations=20)), Metrics((), ()))


class Trial:
    """A job with its tasks. Where there is no fork, it reaches its process as a pickle."""

    def __init__(self, job: Job, task: Task, unseen: Task | None) -> None:
        self.job, self.task, self.unseen = job, task, unseen

    def __reduce__(self) -> Any:
        unseen = self.unseen.dataset if self.unseen else None
        return _rebuild, (cloudpickle.dumps(self.job), self.task.dataset, unseen)

    def __call__(self, pipe: Any, private: tuple[int, ...]) -> None:
        _detach(private)
        try:
            outcome = self._run(pipe)
        except UnavailableError as problem:
            outcome = {"status": "skipped", "cause": str(problem)}
        except MemoryError:
            outcome = {"status": "memory", "cause": "The system refused it more memory."}
        except BaseException as problem:  # whatever it is, the row says so and the rest goes on
            outcome = {
                "status": "error",
                "cause": self._explain(problem),
                "traceback": traceback.format_exc(),
            }
        sys.stdout.flush()
        pipe.send((DONE, outcome))

    def _run(self, pipe: Any) -> dict[str, Any]:
        job = self.job
        # The search's own limit comes first, so that it can end with its result.
        search = job.algorithm.start(self.task, job.seed, 0.9 * job.memory_mb)
        search.prepare()
        warm_up(job)  # once more here, so that paging the code in is not counted either
        loaded = memory.reset_peak()
        pipe.send((SEARCHING, loaded))
        search.run(job.budget)
        peak_mb = max(memory.peak() - loaded, 0) / 2**20
        pipe.send((SCORING, None))

        outcome = score(search, job.metrics, self.unseen)
        outcome["metrics"] |= {"seconds": search.seconds, "peak_mb": peak_mb}
        outcome |= {"status": "ok", "cause": "", "notes": list(search.all_notes())}
        if search.stopped == "memory" or peak_mb > job.memory_mb:
            outcome |= {
                "status": "memory",
                "cause": f"It reached the limit of {job.memory_mb:g} MB.",
            }
        return outcome

    def _explain(self, problem: BaseException) -> str:
        source = self.job.algorithm.source
        if isinstance(problem, InputError):
            return str(problem)
        return (
            source.explain(problem)
            if isinstance(source, UserFile)
            else f"{type(problem).__name__}: {problem}"
        )


def _rebuild(pickled: bytes, dataset: Any, unseen: Any) -> Trial:
    job: Job = cloudpickle.loads(pickled)
    return make_trial(job, dataset, unseen)


def make_trial(job: Job, dataset: Any, unseen: Any) -> Trial:
    on_unseen = unseen and Task(unseen, measure=job.task["measure"], min_support=1)
    return Trial(job, Task(dataset, **job.task), on_unseen)


def _detach(private: tuple[int, ...]) -> None:
    """Lead a process group, so that the run and all its children can be killed as one."""
    for descriptor in private:
        os.close(descriptor)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(os, "setsid"):
        os.setsid()
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG: die with the host
