"""One thread's share of mcts-plus, with its own pool, elite (running top k) and meter.

`Worker.work` is the main loop. It asks the schedule which kind of iteration has the turn, and calls
that kind's kernel. A kernel returns after a *slice* of a few milliseconds, so that Python can look
at the clock and grow the pool.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcts4dm.algorithms.plus.branch_and_bound import new_tree, search_tree
from mcts4dm.algorithms.plus.climb import climb_or_scout, new_climb, start_from
from mcts4dm.algorithms.plus.elite import LARGEST_ELITE, new_elite, reset
from mcts4dm.algorithms.plus.promising import PromisingAttributes
from mcts4dm.algorithms.plus.schedule import Kind, Schedule, Settings
from mcts4dm.algorithms.plus.screen import Screen
from mcts4dm.algorithms.plus.sweep import sweep
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import bound
from mcts4dm.compiling.together import in_any_order
from mcts4dm.engine.meter import METER, UNLIMITED
from mcts4dm.engine.quality import WORST
from mcts4dm.pool import Pool
from mcts4dm.runtime.pacer import SLICE_SECONDS, resize_slice
from mcts4dm.tasks.derived import charged_to

_FIRST_SLICE_WORK = 20_000.0  # small, since later slices are sized by the speed that it shows
_SPARE_ROOM = 2048  # free places in the pool before a slice, so that a kernel seldom pauses


class Worker:
    """Runs the iterations of mcts-plus on one thread.

    Attributes:
        pool: The descriptions that this worker has found. A single worker uses the search's pool.
        shared: How many of them have been copied to the search's pool.
        last_work: The work at which this worker's share of the budget ends.
        meters: An array of one record, as kernels take it.
        meter: That record: the iterations, evaluations and work spent, and their limits.
        schedule: Which kind of iteration has the turn.
        tree: The state of the branch and bound.
    """

    def __init__(self, pool: Pool, settings: Settings, members: int, rng: Array) -> None:
        self.pool = pool
        self.shared = 0
        self.last_work = UNLIMITED
        self._slice_work = _FIRST_SLICE_WORK
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self._task = task = charged_to(pool.scored_on, self.meters)
        self.schedule = Schedule(settings, task, members)
        # The floor can fall, when one pattern displaces two, so pruning keeps a margin.
        self._margin = 0.9 if settings.prune and task.top <= LARGEST_ELITE else 0.0
        self.tree = new_tree(task, self._margin)
        self._elite = new_elite(task.index, members, task.width, task.theta)
        self._climb = new_climb(task.index, task.width, settings.novelty, rng)
        self._promising = PromisingAttributes(task)
        self._screen = Screen(task, np.random.default_rng(rng), self.meters)
        self._draws = settings.draw
        self._kernels: dict[Any, Callable[..., bool]] = {}
        # Compile or load the kernels now, before the search's clock starts.
        stages = [partial(self._bound_kernel, kind, 0) for kind in ("climb", "sweep", "tree")]
        in_any_order(*stages, self._screen.prepare)

    def _bound_kernel(self, kind: Kind, end: int) -> Callable[[], bool]:
        """Return the compiled function for the search strategy `kind`, with its arguments bound.

        Calling it continues that strategy. It returns True once the work has reached `end` and no
        climb or sweep is half done, and False if it only paused.
        """
        kernel: Any = climb_or_scout
        state: Any = self._climb, kind == "scout"
        if kind == "sweep":
            kernel, state = sweep, (self._climb, self._draws)
        elif kind == "tree":
            kernel, state = search_tree, (self.tree,)
        shared = self._task.index, self._task.goal, self.pool.store, self._elite
        arguments = *shared, *state, end, self.meters
        if kernel not in self._kernels:
            self._kernels[kernel] = bound(kernel, *arguments)
        return partial(self._kernels[kernel], *arguments)

    def _go_on_with_turn(self) -> bool:
        """Continue the strategy whose turn it is. Returns False if it paused before the turn's end.

        The screen's turn includes a climb from each description that it finds.
        """
        schedule = self.schedule
        if schedule.kind != "screen":
            return self._bound_kernel(schedule.kind, schedule.end)()
        finish_climb = self._bound_kernel("climb", 0)
        while finish_climb():
            if self._screen.is_over:
                schedule.end_screen()
            if self._screen.is_over or self.meter["work"] >= schedule.end:
                return True
            start = self._screen.advance(schedule.end)
            if start is not None:
                start_from(self._climb, start)
        return False

    def _choose_attributes(self) -> None:
        """Limit climbs and sweeps to the attributes that can still reach the top k."""
        promising = self._promising.attributes(self._climb.state["bar"][0], self._margin)
        self._climb = self._climb._replace(
            promising=self._climb.deck if promising is None else promising
        )

    @property
    def is_tree_closed(self) -> bool:
        """Whether the branch and bound has visited or pruned every node."""
        return bool(self.tree.state["depth"][0] < 0)

    @property
    def is_spent(self) -> bool:
        """Whether this worker has used up its iterations, evaluations or work."""
        meter = self.meter
        return bool(
            meter["unaffordable"]
            or meter["iterations"] >= meter["max_iterations"]
            or meter["evaluations"] >= meter["max_evaluations"]
            or meter["work"] >= self.last_work
        )

    def awaits_review(self, review: int) -> bool:
        """Return whether this worker should wait for the top k to be recomputed.

        That is so once its count of operations has reached `review`, or its branch and bound has
        finished.
        """
        return self.is_tree_closed or self.meter["work"] >= review

    def work(self, up_to: int, until: float) -> None:
        """Search up to the count of operations `up_to`, or the `perf_counter` time `until`.

        It also stops if this worker's budget is spent or its branch and bound has finished. The
        clock is read every few milliseconds, so an `until` of 0 searches for one such interval.
        """
        meter = self.meter
        while not self.is_spent and not self.awaits_review(up_to):
            self.pool.reserve(2 * len(self._climb.probe.histogram.codes) + _SPARE_ROOM)
            began = time.perf_counter()
            # The last slice before the deadline is cut to fit.
            share = min(max((until - began) / SLICE_SECONDS, 0.05), 1) if until else 1
            last_work = meter["work"] + int(share * self._slice_work)
            meter["max_work"] = min(last_work, up_to, self.last_work)
            while self._go_on_with_turn() and not self.is_tree_closed:
                self.schedule.next_turn(int(meter["work"]))
                self._choose_attributes()
            now = time.perf_counter()
            if meter["work"] >= last_work:
                self._slice_work = resize_slice(self._slice_work, (now - began) / share)
            if now >= until:
                return

    def reset_elite(self, pool: Pool, positions: Array, qualities: Array, extents: Array) -> None:
        """Make the descriptions at `positions` of a pool this worker's running top k.

        They come best first, with their qualities and bitsets.
        """
        descriptions, target_stat, support = (array[positions] for array in pool.store[:3])
        positives = 0 if pool.scored_on.is_weighted else target_stat
        reset(self._elite, descriptions, qualities, (positives, support), extents)
        is_full = len(positions) == len(self._elite.places)
        self._climb.state["bar"] = qualities[-1] if is_full else WORST

    def restart_tree(self) -> None:
        """Restart the branch and bound with less pruning. This counts as an iteration."""
        self._margin = self._margin / 2 if self._margin > 0.2 else 0.0
        self.tree = new_tree(self._task, self._margin)
        self.meter["iterations"] += 1
        self.meter["evaluations"] += 1
