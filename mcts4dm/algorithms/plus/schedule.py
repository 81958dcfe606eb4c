"""The parameters of mcts-plus, and how they share the work between its kinds of iteration."""

import math
from dataclasses import dataclass
from typing import Literal

from mcts4dm.errors import InputError, check_real, check_whole
from mcts4dm.task import Task

Kind = Literal["draw", "sweep", "tree", "scout", "climb"]
_DRAWS, _SWEEPS, _TREE = 0.35, 0.45, 0.1  # shares of the work, the first two in the broad start
_DRAWS_UNDER_PYTHON = 0.15
_FIRST_TURN, _TURN = 50_000, 0.05  # the least work of a turn, and its share of all so far
_DEAREST = 600  # an evaluation that takes more work makes the broad start no longer


@dataclass(frozen=True)
class Settings:
    threads: int = 1
    polish: float = 0.85  # the climbs and the scouts share the rest of the work in this proportion
    scout: float = 0.15
    draw: bool = True
    gather: bool = True
    novelty: bool = True
    tree: bool = True
    prune: bool = True

    def __post_init__(self) -> None:
        check_whole("threads", self.threads, 1, 256)
        for name in ("polish", "scout"):
            check_real(name, getattr(self, name), 0, 1)
        if not self.polish + self.scout:
            raise InputError("polish and scout cannot both be 0.")


class Turns:
    """Gives the next turn to the kind of iteration that is furthest below its share of the work.

    Draws and sweeps have most of the *broad start*, whose length grows with the square of the
    answer's. After it their work grows with the square root of all work, and so does the pool.

    Attributes:
        kind: Whose turn it is.
        end: The work at which that turn ends.
    """

    def __init__(self, settings: Settings, task: Task, members: int) -> None:
        has_intervals = task.index.attributes["numeric"].any() or task.value_sets
        self._broad: dict[Kind, float] = {
            "draw": _DRAWS * settings.draw,
            "sweep": _SWEEPS * settings.gather,
        }
        self._fixed: dict[Kind, float] = {"tree": _TREE * (settings.tree and not has_intervals)}
        self._rest: dict[Kind, float] = {"scout": settings.scout, "climb": settings.polish}
        if task.calls_python:  # a climb makes thousands of evaluations
            self._broad, self._rest = {"draw": _DRAWS_UNDER_PYTHON * settings.draw}, {"sweep": 1}
        self._start = 3 * members**2 * min(task.evaluation_work, _DEAREST)
        self.work = {kind: 0 for kind, share in self._shares(0).items() if share}
        self.kind, self.end, self._began = next(iter(self.work)), _FIRST_TURN, 0

    def _shares(self, work: int) -> dict[Kind, float]:
        fading = math.sqrt(self._start / max(work, self._start))
        shares = {kind: share * fading for kind, share in self._broad.items()} | self._fixed
        left = (1 - sum(shares.values())) / sum(self._rest.values())
        return shares | {kind: share * left for kind, share in self._rest.items()}

    def move_on(self, work: int) -> None:
        """End a turn, when the meter reads `work`."""
        self.work[self.kind] += work - self._began
        shares, self._began = self._shares(work), work
        self.kind = min(self.work, key=lambda kind: self.work[kind] / shares[kind])
        self.end = work + max(_FIRST_TURN, int(_TURN * work))
