"""mcts-plus behind the interface that all algorithms share, on one thread or several.

Each thread is a `Worker` with an *elite*, its running top k. Workers meet at *reviews*, where the
exact redundancy filter runs on all that they have found, and its answer becomes each one's elite.
Reviews come at set amounts of work, not of time, so that a seed gives the same answer on any
machine. The package's docstring describes the method.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from mcts4dm.algorithms.plus.branch_and_bound import is_proved
from mcts4dm.algorithms.plus.elite import LARGEST_ELITE
from mcts4dm.algorithms.plus.opening import TALL, open_tall, single_conditions
from mcts4dm.algorithms.plus.schedule import Settings
from mcts4dm.algorithms.plus.worker import Worker
from mcts4dm.budget import Budget
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.rng import new_rng
from mcts4dm.pool import Pool
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search
from mcts4dm.task import Task
from mcts4dm.tasks.toy import toy_task

# The work before the first review. It doubles to each next one, as the top k changes ever more
# slowly.
_FIRST_REVIEW = 1_000_000
# A review is left out if to count the whole pool again would take more than this share of the work
# so far. While sweeps fill a large top k, it would take as long as they do, and gain less.
_DEAREST_REVIEW = 0.08
# Several threads run in rounds, and their pools are merged after each. So the rounds decide the
# order of the merged pool, and later steps depend on that order: the filter goes through a large
# pool in it, which changes the work that it counts, and so the budget left and the next review.
# The order must therefore not depend on the clock, and a round is an amount of work (some 30 ms).
_ROUND_WORK = 20_000_000


class MctsPlus(Search):
    """The default algorithm: an iterated local search for a top k of diverse subgroups.

    It steers away from patterns that are redundant with better ones that it has found.

    Attributes:
        has_opening: Whether a table with many rows is first searched on samples of them.
    """

    summary = "a broad start, then climbs to what the answer lacks (default)"
    settings_class = Settings
    suite_traits = Traits(
        is_exhaustive=True,  # if it ends by itself, which only its tree's proof brings about
        compile_helpers=2,
        # These counts mostly end a search before the clock does, so that answers repeat.
        default_budget=lambda _: Budget(iterations=50_000, work=3_000_000_000, seconds=5),
        warm_up_settings=lambda settings: Settings(threads=min(settings.threads, 2)),
    )
    has_opening = True

    def allocate(self) -> None:
        """Create a worker for each thread, before the search begins.

        For a table with many rows, this also sets up a first phase that searches samples of them.
        """
        settings, task = self.settings, self.task
        self._members = min(task.top, LARGEST_ELITE)
        # Each of several threads has a pool of its own, so that none sees how far the others are.
        pools = [Pool(task, self.suite_pacer.allowance) for _ in range(settings.threads)]
        self._workers = [
            Worker(pool, settings, self._members, new_rng(self.seed, stream))
            for stream, pool in enumerate(pools if settings.threads > 1 else [self.pool])
        ]
        self._next_review = _FIRST_REVIEW
        self._review_seconds = 0.0  # what the last review took
        self._work_outside = 0  # what reviews and the opening took, which no worker counts
        self._opening = (
            open_tall(self, self._new_view_search, self._spend)
            if self.has_opening and task.dataset.rows > TALL and task.scorer is None
            else None
        )
        self._reset_elites()

    def _new_view_search(self, view: Task) -> Search:
        """Return an mcts-plus with the same settings, for a sampled or binned copy of the task."""
        half_memory_mb = self.suite_pacer.allowance.limit / 2**21
        search = MctsPlus(view, self.settings, self.seed, half_memory_mb)
        search.has_opening = False
        return search

    def _reset_elites(self) -> float | None:
        """Compute the non-redundant top k of all that was found, and give it to each worker.

        Returns the lowest quality in that top k, WORST if it has fewer than k, or None if time ran
        out.
        """
        ranking = self.pool.ranking()
        kept = ranking.filter_top(
            self.task.theta, self._members, self.suite_pacer.allowance.deadline
        )
        if time.perf_counter() > self.suite_pacer.allowance.deadline:
            return None
        qualities = ranking.qualities[kept.entries]
        for worker in self._workers:
            worker.reset_elite(self.pool, kept.entries, qualities, kept.extents)
        self._spend(0, 0, kept.work + 5 * len(self.pool))
        return float(qualities[-1]) if len(qualities) == self._members else WORST

    def _spend(self, iterations: int, evaluations: int, work: int) -> None:
        """Charge the budget for effort outside the worker threads, such as searching a sample.

        Iterations and evaluations are also spread evenly over the workers' own counters. Work (a
        count of operations) is not, since a worker's own work decides when the top k is next
        recomputed.
        """
        self.suite_pacer.spend(iterations, evaluations, work)
        self._work_outside += work
        if not (iterations or evaluations):
            return
        for name in ("iterations", "evaluations"):
            for number, worker in enumerate(self._workers):
                worker.meter[name] = (self.suite_pacer.meter[name] + number) // len(self._workers)

    def suite_prepare(self) -> None:
        """Compile the search's code before it is timed, also the parts for very many rows."""
        super().suite_prepare()
        if self.task.dataset.rows > TALL:
            toy = toy_task(self.task.layout)
            children = single_conditions(toy)
            Pool(toy).extend(children.packed, *toy.count_packed(children.packed)[:2])

    def advance(self) -> bool:
        """Search for a short while, and recompute the non-redundant top k if that is due.

        Returns True if the answer is proved equal to an exhaustive search's, which ends the search.
        """
        pacer = self.suite_pacer
        if self._opening:
            if next(self._opening, True):  # a step yields None, so True is the end
                self._opening = None
                self._reset_elites()
            return False
        workers, counts = self._workers, pacer.meter
        # A single worker stops at the next checkpoint (1, 2, 5, 10, ... iterations), which is in
        # `max_iterations`. Threads each count for themselves and cannot see when their total gets
        # there, so they run past checkpoints, and are limited only by the end of the budget.
        iterations = counts["max_iterations"] if len(workers) == 1 else pacer.last_iteration
        # Adding a worker's number before dividing makes the shares sum to the whole.
        for number, worker in enumerate(workers):
            worker.meter["max_iterations"] = (iterations + number) // len(workers)
            worker.meter["max_evaluations"] = (counts["max_evaluations"] + number) // len(workers)
            worker.last_work = (pacer.last_work - self._work_outside + number) // len(workers)
            worker.meter["unaffordable"] = False
        try:
            self._run_workers()
            self._share_findings()
        finally:
            self._add_up_meters()

        is_due = [worker.awaits_review(self._next_review) for worker in workers]
        is_idle = [due or worker.is_spent for due, worker in zip(is_due, workers, strict=True)]
        if any(is_due) and all(is_idle) and self._review():
            return True
        # If no worker can go on although work and iterations are left, each has used up its share
        # of the evaluations, or has too few for its next step. Their total may still be below the
        # limit, so the flag `unaffordable` tells the pacer to end the run.
        is_stuck = all(worker.is_spent for worker in workers) and self.work < pacer.last_work
        counts["unaffordable"] = is_stuck and self.iterations < iterations
        return False

    def _run_workers(self) -> None:
        """Let the workers search for a short while.

        A single worker runs for a few milliseconds. Several run in threads, until each has reached
        the same count of operations.
        """
        first, *others = self._workers
        if not others:
            checkpoint = self.suite_pacer.checkpoint_work - self._work_outside
            return first.work(min(self._next_review, checkpoint), 0)
        furthest = max(int(worker.meter["work"]) for worker in self._workers)
        last_work = min(furthest + _ROUND_WORK, self._next_review)
        deadline = self.suite_pacer.allowance.deadline
        with ThreadPoolExecutor(len(others)) as threads:
            running = [threads.submit(worker.work, last_work, deadline) for worker in others]
            first.work(last_work, deadline)
        for future in running:
            future.result()

    def _share_findings(self) -> None:
        """Copy what each thread has newly found into the search's pool, in the workers' order."""
        for worker in self._workers:
            if worker.pool is self.pool:
                continue
            new = slice(worker.shared, len(worker.pool))
            self.pool.extend(*(array[new] for array in worker.pool.store[:3]))
            worker.shared = new.stop

    def _add_up_meters(self) -> None:
        """Set the search's iterations, evaluations and work to the totals of its workers."""
        meter, workers = self.suite_pacer.meter, self._workers
        for name in ("iterations", "evaluations"):
            meter[name] = sum(worker.meter[name] for worker in workers)
        meter["work"] = self._work_outside + sum(worker.meter["work"] for worker in workers)

    def _review(self) -> bool:
        """Recompute the non-redundant top k for the workers, and schedule the next such update.

        Returns True if a worker's branch and bound has finished and pruned nothing that could be in
        the top k, which proves the answer equal to an exhaustive search's. One that has finished
        but pruned too much for that proof is restarted.
        """
        began, due = time.perf_counter(), self._next_review
        if any(worker.meter["work"] >= due for worker in self._workers):
            self._next_review *= 2
        is_late = began + 3 * self._review_seconds > self.suite_pacer.allowance.deadline
        is_dear = len(self.pool) * self.task.evaluation_work > _DEAREST_REVIEW * self.work
        # Under a Python function there are no climbs, and only reviews fill the elite.
        can_wait = is_late or (is_dear and not self.task.calls_python)
        if can_wait and not any(worker.is_tree_closed for worker in self._workers):
            return False
        floor = self._reset_elites()
        if floor is None:
            return False
        self._review_seconds = time.perf_counter() - began
        for worker in self._workers:
            if worker.is_tree_closed:
                if is_proved(worker.tree, floor):
                    return True
                if not worker.is_spent:
                    worker.restart_tree()
        self._add_up_meters()
        return False
