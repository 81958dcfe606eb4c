"""One thread's share of mcts-plus: a tree with its own pool, elite and meter."""

import time

import numpy as np

from mcts4dm.engine.meter import METER
from mcts4dm.engine.quality import WORST
from mcts4dm.mcts.tree import clear, grow, new_tree
from mcts4dm.plus.children import new_listing
from mcts4dm.plus.climb import new_climb
from mcts4dm.plus.elite import new_elite
from mcts4dm.plus.loop import STATE, Plan, iterate, reseat
from mcts4dm.pool import Pool
from mcts4dm.search import SLICE_SECONDS, resize_slice
from mcts4dm.typing import Array


class Worker:
    def __init__(self, pool: Pool, plan: Plan, members: int, rng: Array) -> None:
        task = pool.task
        self.pool, self.shared = pool, 0  # entries that the search's pool has taken over
        self.is_closed = False
        self._meter = np.zeros(1, METER)
        self.counts = self._meter[0]
        self._plan, self._tree, self._listing = plan, new_tree(0), new_listing(task._index)
        self._elite = new_elite(task._index, members, task._width, task.theta)
        self._climb = new_climb(task._index, task._width, rng)
        self._state = np.zeros(1, STATE)
        self._state["highest_closed"] = WORST
        self._slice_work = 20_000.0

    @property
    def highest_closed(self) -> float:
        return float(self._state["highest_closed"][0])

    @property
    def is_spent(self) -> bool:
        counts = self.counts
        return bool(
            counts["unaffordable"]
            or counts["iterations"] >= counts["max_iterations"]
            or counts["evaluations"] >= counts["max_evaluations"]
        )

    def awaits(self, review: int) -> bool:
        return self.is_closed or self.counts["work"] >= review

    def work(self, review: int, until: float) -> None:
        """Run slices up to the next review or the given time; with a time of 0, one slice."""
        task, counts = self.pool.task, self.counts
        while not self.is_spent and not self.awaits(review):
            store = self.pool._reserve(1024)
            grow(self, store, self.pool._allowance)
            began = time.perf_counter()
            # Threads should end a round together, so the last slice is cut to fit.
            share = min(max((until - began) / SLICE_SECONDS, 0.05), 1) if until else 1
            last_work = counts["work"] + int(share * self._slice_work)
            counts["max_work"] = min(last_work, review)
            self.is_closed = iterate(
                task._index,
                task._goal,
                store,
                self._plan,
                self._tree,
                self._listing,
                self._elite,
                self._climb,
                self._state,
                self._meter,
            )
            now = time.perf_counter()
            if counts["work"] >= last_work:
                self._slice_work = resize_slice(self._slice_work, (now - began) / share)
            if now >= until:
                return

    def reseat(self, pool: Pool, entries: Array) -> None:
        task = pool.task
        reseat(task._index, task._goal, pool._store, entries, self._elite, self._climb.probe.extent)

    def replant(self) -> None:
        """Start a new tree, which closes fewer nodes. That counts as an iteration."""
        clear(self._tree)
        self._plan = self._plan._replace(margin=self._plan.margin / 2)
        self._state["highest_closed"], self.is_closed = WORST, False
        self.counts["iterations"] += 1
        self.counts["evaluations"] += 1
