"""One thread's share of mcts-plus, with its own pool, elite and meter."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcts4dm.algorithms.plus.branch_and_bound import new_proof, prove
from mcts4dm.algorithms.plus.broad_start import spread
from mcts4dm.algorithms.plus.climb import ascend, new_climb
from mcts4dm.algorithms.plus.elite import LARGEST_ELITE, new_elite, reset
from mcts4dm.algorithms.plus.promising import PromisingAttributes
from mcts4dm.algorithms.plus.schedule import Kind, Settings, Turns
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import bound
from mcts4dm.compiling.together import in_any_order
from mcts4dm.engine.meter import METER, UNLIMITED
from mcts4dm.pool import Pool
from mcts4dm.runtime.pacer import SLICE_SECONDS, resize_slice
from mcts4dm.tasks.derived import charged_to


class Worker:
    def __init__(self, pool: Pool, settings: Settings, members: int, rng: Array) -> None:
        self.pool, self.shared = pool, 0  # entries that the search's pool has taken over
        self.last_work, self._slice_work = UNLIMITED, 20_000.0
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self._task = task = charged_to(pool.scored_on, self.meters)
        self.turns = Turns(settings, task, members)
        # The floor can fall, when one pattern displaces two, so pruning keeps a margin.
        self._margin = 0.9 if settings.prune and task.top <= LARGEST_ELITE else 0.0
        self.proof = new_proof(task, self._margin)
        self._elite = new_elite(task.index, members, task.width, task.theta)
        self._climb = new_climb(task.index, task.width, settings.novelty, rng)
        self._promising = PromisingAttributes(task)
        self._kernels: dict[Any, Callable[..., bool]] = {}
        in_any_order(*(partial(self._turn, kind) for kind in ("climb", "sweep", "tree")))

    def _turn(self, kind: Kind) -> Callable[[], bool]:
        """Return a function that goes on with a turn of this kind. It is compiled if need be."""
        own: Any = ascend if kind in ("climb", "scout") else spread
        state: Any = self._climb, kind in ("scout", "sweep")
        if kind == "tree":
            own, state = prove, (self.proof,)
        shared = self._task.index, self._task.goal, self.pool.store, self._elite
        given = *shared, *state, self.turns.end, self.meters
        if own not in self._kernels:
            self._kernels[own] = bound(own, *given)
        return partial(self._kernels[own], *given)

    @property
    def is_closed(self) -> bool:
        return bool(self.proof.state["depth"][0] < 0)

    @property
    def is_spent(self) -> bool:
        meter = self.meter
        return bool(
            meter["unaffordable"]
            or meter["iterations"] >= meter["max_iterations"]
            or meter["evaluations"] >= meter["max_evaluations"]
            or meter["work"] >= self.last_work
        )

    def awaits(self, review: int) -> bool:
        return self.is_closed or self.meter["work"] >= review

    def work(self, up_to: int, until: float) -> None:
        """Run slices up to an amount of work or until a time; with a time of 0, run one slice."""
        meter = self.meter
        while not self.is_spent and not self.awaits(up_to):
            self.pool.reserve(len(self._climb.probe.histogram.codes) + 2048)
            began = time.perf_counter()
            # The last slice before the deadline is cut to fit.
            share = min(max((until - began) / SLICE_SECONDS, 0.05), 1) if until else 1
            last_work = meter["work"] + int(share * self._slice_work)
            meter["max_work"] = min(last_work, up_to, self.last_work)
            while self._turn(self.turns.kind)() and not self.is_closed:
                self.turns.move_on(int(meter["work"]))
            now = time.perf_counter()
            if meter["work"] >= last_work:
                self._slice_work = resize_slice(self._slice_work, (now - began) / share)
            if now >= until:
                return

    def reset_elite(self, pool: Pool, entries: Array, qualities: Array, extents: Array) -> None:
        descriptions, target_stat, support = (each[entries] for each in pool.store[:3])
        known = 0 if pool.scored_on.is_weighted else target_stat
        reset(self._elite, descriptions, qualities, (known, support), extents)
        promising = None
        if len(entries) == len(self._elite.places) and self._margin:
            promising = self._promising.attributes(target_stat, support, self._margin)
        self._climb = self._climb._replace(
            promising=self._climb.deck if promising is None else promising
        )

    def restart_tree(self) -> None:
        """Start a new tree that prunes less. This counts as an iteration."""
        self._margin = self._margin / 2 if self._margin > 0.2 else 0.0
        self.proof = new_proof(self._task, self._margin)
        self.meter["iterations"] += 1
        self.meter["evaluations"] += 1
