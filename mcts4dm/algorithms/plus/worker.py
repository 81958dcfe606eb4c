"""One thread's share of mcts-plus: a tree with its own pool, elite and meter."""

import time
from typing import Any

import numpy as np

from mcts4dm.algorithms.mcts.tree import clear, grow, new_tree
from mcts4dm.algorithms.plus.children import new_listing
from mcts4dm.algorithms.plus.climb import new_climb
from mcts4dm.algorithms.plus.elite import new_elite
from mcts4dm.algorithms.plus.loop import STATE, Plan, iterate, reset_elite
from mcts4dm.algorithms.plus.promising import PromisingAttributes
from mcts4dm.algorithms.plus.steps import SCORE, steps
from mcts4dm.base.typing import Array
from mcts4dm.compiling.foreign import address_of
from mcts4dm.compiling.together import in_any_order
from mcts4dm.engine.meter import METER, UNLIMITED
from mcts4dm.engine.quality import WORST
from mcts4dm.pool import Pool
from mcts4dm.runtime.paced import SLICE_SECONDS, resize_slice


class Worker:
    def __init__(self, pool: Pool, plan: Plan, members: int, rng: Array) -> None:
        self.pool, self.shared = pool, 0  # entries that the search's pool has taken over
        self.is_closed, self.last_work = False, UNLIMITED
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self._problem = problem = pool.problem.charged_to(self.meters)
        self._plan, self.tree, self._listing = plan, new_tree(0), new_listing(problem.index)
        self._elite = new_elite(problem.index, members, problem.width, problem.theta)
        self._climb = new_climb(problem.index, problem.width, rng)
        self._promising = PromisingAttributes(problem)
        self._state = np.zeros(1, STATE)
        self._state["highest_closed"] = WORST
        self._slice_work = 20_000.0
        self._link()

    def _link(self) -> None:
        """Compile or load both halves of the search, and tell the loop where its steps are."""
        index, goal, store = self._problem.index, self._problem.goal, self.pool.store
        materials = index, goal, store, self._elite, self._climb, self._listing

        def link() -> None:
            self._climb.state["steps"] = address_of(steps, (SCORE, materials, self.meter))

        # With nothing on its meter to spend, the loop returns at once.
        nothing = np.empty(0, np.int64)
        in_any_order(
            link, lambda: iterate(*self._arguments()), lambda: self.reset_elite(self.pool, nothing)
        )

    def _arguments(self) -> tuple[Any, ...]:
        """Return the arguments of `iterate`."""
        problem = self._problem
        shared = problem.index, problem.goal, self.pool.store, self._plan
        own = self.tree, self._listing, self._elite, self._climb, self._state, self.meters
        return *shared, *own

    @property
    def highest_closed(self) -> float:
        return float(self._state["highest_closed"][0])

    @property
    def work_done(self) -> int:
        """The work as all searches count it.

        The meter's own count decides when each kind of step gets its turn, and so the answer. It
        charges a tally for all its rows, and the rebate is what counting by words has saved.
        """
        return int(self.meter["work"] - self.meter["rebate"])

    @property
    def is_spent(self) -> bool:
        meter = self.meter
        return bool(
            meter["unaffordable"]
            or meter["iterations"] >= meter["max_iterations"]
            or meter["evaluations"] >= meter["max_evaluations"]
            or self.work_done >= self.last_work
        )

    def awaits(self, review: int) -> bool:
        return self.is_closed or self.meter["work"] >= review

    def work(self, review: int, until: float) -> None:
        """Run slices up to the next review or the given time; with a time of 0, one slice."""
        meter = self.meter
        while not self.is_spent and not self.awaits(review):
            store = self.pool.reserve(1024)
            grow(self, store, self.pool.allowance)
            began = time.perf_counter()
            # Threads should end a round together, so the last slice is cut to fit.
            share = min(max((until - began) / SLICE_SECONDS, 0.05), 1) if until else 1
            last_work = meter["work"] + int(share * self._slice_work)
            meter["max_work"] = min(last_work, review, self.last_work + meter["rebate"])
            self.is_closed = iterate(*self._arguments())
            now = time.perf_counter()
            if meter["work"] >= last_work:
                self._slice_work = resize_slice(self._slice_work, (now - began) / share)
            if now >= until:
                return

    def elite_descriptions(self) -> Array:
        return self._elite.descriptions[self._elite.places[: self._elite.state["size"][0]]]

    def reset_elite(self, pool: Pool, entries: Array) -> None:
        problem = pool.problem
        reset_elite(
            problem.index, problem.goal, pool.store, entries, self._elite, self._climb.probe.extent
        )
        promising, store = None, pool.store
        if len(entries) == len(self._elite.places) and self._plan.margin > 0:
            counts = store.tp[entries], store.support[entries]
            promising = self._promising.attributes(*counts, self._plan.margin)
        self._climb = self._climb._replace(
            promising=self._climb.deck if promising is None else promising
        )

    def restart_tree(self) -> None:
        """Start a new tree that prunes less. This counts as an iteration."""
        clear(self.tree)
        self._plan = self._plan._replace(margin=self._plan.margin / 2)
        self._state["highest_closed"], self.is_closed = WORST, False
        self.meter["iterations"] += 1
        self.meter["evaluations"] += 1
