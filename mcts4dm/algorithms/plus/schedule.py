"""The parameters of mcts-plus, and how they share the work between its kinds of iteration."""

import math
from dataclasses import dataclass
from typing import Literal

from mcts4dm.errors import InputError, check_real, check_whole
from mcts4dm.task import Task

Kind = Literal["sweep", "tree", "scout", "climb", "screen"]
# Shares of the work. Sweeps have theirs during the broad start, where they fill the top k sooner
# than climbs would. The tree's is small, since it pays only where it can be finished.
_SWEEPS, _TREE = 0.8, 0.1
# The screen's weight grows with the square root of the work, up to this much. Early in a search,
# the climbs would miss its share far more than later.
_SCREEN_IN_FULL = 200_000_000
# The screen begins as if it had had this much work. Its steps are large, and one of them would take
# a very short search far past its budget.
_SCREEN_HANDICAP = 200_000
# The least work of a turn, and its share of all work so far. Short turns keep the shares even, and
# long ones save calls from Python.
_FIRST_TURN, _TURN = 50_000, 0.05
# The broad start lasts for the work of this many evaluations times k squared, as a climb's step is
# compared with up to k members, and k members are to be found. An evaluation counts for _DEAREST
# at most.
_BROAD_EVALUATIONS, _DEAREST = 3, 600


@dataclass(frozen=True)
class Settings:
    """The parameters of mcts-plus.

    Attributes:
        threads: How many workers search side by side.
        polish: The weight of climbs, in the work that sweeps and the tree leave.
        scout: The weight of scouts (restarts around a positive row) in that work.
        screen: The weight of the screen for attributes that matter only together, until it is done.
        draw: Whether some sweeps start from random descriptions.
        gather: Whether there are sweeps, which refine good descriptions as a beam would. Under a
            Python function of the rows there always are.
        novelty: Whether a climb must avoid what is redundant with better members of the top k.
        tree: Whether a branch and bound runs on a table without numbers or sets of values.
        prune: Whether optimistic estimates may rule out branches and attributes.
    """

    threads: int = 1
    polish: float = 0.85
    scout: float = 0.15
    screen: float = 0.6
    draw: bool = True
    gather: bool = True
    novelty: bool = True
    tree: bool = True
    prune: bool = True

    def __post_init__(self) -> None:
        check_whole("threads", self.threads, 1, 256)
        for name in ("polish", "scout", "screen"):
            check_real(name, getattr(self, name), 0, 1)
        if not self.polish + self.scout:
            raise InputError("polish and scout cannot both be 0.")


class Schedule:
    """Shares the effort of mcts-plus between its search strategies, which take turns.

    The next turn goes to the strategy that is furthest below its share of the work, a count of
    operations. At first, most goes to sweeps, which refine good descriptions, for a time that grows
    with the square of k. After that, their work grows only with the square root of all work, and
    local search gets most.

    Attributes:
        kind: The strategy whose turn it is.
        end: The total work at which that turn ends.
        work: The work that each strategy in use has had so far.
    """

    def __init__(self, settings: Settings, task: Task, members: int) -> None:
        has_ranges = task.index.attributes["numeric"].any() or task.value_sets
        self._sweeps = _SWEEPS if settings.gather else 0.0
        self._tree = _TREE if settings.tree and not has_ranges else 0.0
        # The weights by which the other strategies divide what those two leave.
        self._rest: dict[Kind, float] = {"scout": settings.scout, "climb": settings.polish}
        if task.scorer is None:  # under a measure of distributions, no row is a positive
            self._rest["screen"] = settings.screen
        if task.calls_python:  # a climb makes thousands of evaluations
            self._rest = {"sweep": 1}
        self._broad_work = _BROAD_EVALUATIONS * members**2 * min(task.evaluation_work, _DEAREST)
        self.work = {kind: _SCREEN_HANDICAP if kind == "screen" else 0 for kind in self._shares(0)}
        self.kind = next(iter(self.work))
        self.end = _FIRST_TURN
        self._began = 0  # the work at which this turn began

    def _shares(self, work: int) -> dict[Kind, float]:
        """Return the share of the effort that each search strategy should have had by now.

        `work` is the count of operations so far. The shares sum to 1, and none is 0.
        """
        fading = math.sqrt(self._broad_work / max(work, self._broad_work))
        shares: dict[Kind, float] = {"sweep": self._sweeps * fading, "tree": self._tree}
        rising = math.sqrt(min((work + 1) / _SCREEN_IN_FULL, 1))
        weights: dict[Kind, float] = self._rest | {"screen": self._rest.get("screen", 0) * rising}
        left = (1 - sum(shares.values())) / sum(weights.values())
        for kind, weight in weights.items():
            shares[kind] = shares.get(kind, 0) + weight * left
        return {kind: share for kind, share in shares.items() if share}

    def end_screen(self) -> None:
        """Give the screen no more turns, and its share to the climbs and the scouts."""
        self._rest["screen"] = 0

    def next_turn(self, work: int) -> None:
        """Give the next turn to the search strategy that is furthest below its share of effort.

        `work` is the count of operations so far. This sets `kind` to that strategy, and `end` to
        the count at which its turn ends.
        """
        self.work[self.kind] += work - self._began
        self._began = work
        shares = self._shares(work)
        self.kind = min(shares, key=lambda kind: self.work[kind] / shares[kind])
        self.end = work + max(_FIRST_TURN, int(_TURN * work))
