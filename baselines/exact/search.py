"""An anytime search for the best subgroup that ends with a proof."""

from dataclasses import dataclass, replace
from typing import Any

from baselines import beam
from baselines.exact.boxes import explore, new_boxes
from mcts4dm.budget import Budget
from mcts4dm.engine.quality import WORST, is_weighted, quality
from mcts4dm.errors import UnavailableError
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.staged import Staged, Steps
from mcts4dm.runtime.traits import Traits

# A quick beam gives a good threshold to prune by. A wider one would delay the proof.
_OPENING = beam.Settings(width=32)
# Where the threshold lies between the best and the bound. A high one is soon shown to hold.
_GAPS = (0.5, 0.3, 0.0)


@dataclass(frozen=True)
class Settings:
    """The parameters of the exact search.

    Attributes:
        tighten: Whether to prove looser upper bounds first, so that an early stop has one.
    """

    tighten: bool = True


class Exact(Staged):
    """A beam search, followed by a branch and bound that finds and proves the best subgroup.

    `_bound` is the tightest upper bound on any subgroup's quality that is proved so far.
    """

    summary = "branch and bound over all intervals, which proves the optimum"
    settings_class = Settings
    suite_traits = Traits(takes_distributions=False, default_budget=lambda _: Budget(seconds=10))

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if not self.task.goal.monotone:
            raise UnavailableError(
                f"exact needs a monotone measure, and {self.task.measure} is not known to be one."
            )
        self._bound = self.task.goal.high

    def _upper_bound(self) -> float:
        """Return a quality that no subgroup within the task's limits can pass."""
        if self._bound == WORST:  # no description is a result
            goal = self.task.goal
            return 0.0 if is_weighted(goal) else float(quality(goal, goal.positives, goal.rows))
        return max(self._bound, self._best_quality())

    def _best_quality(self) -> float:
        """Return the best quality so far, or the lowest value, WORST, if no subgroup is found."""
        return WORST if self.pool.best_quality is None else self.pool.best_quality

    def steps(self) -> Steps:
        """Find a good subgroup by beam search, then find and prove the best by branch and bound.

        With the setting `tighten`, the first passes prune against thresholds above the best quality
        found. Each proves a tighter upper bound on the optimal quality, which can be reported if
        the budget ends early. This generator yields wherever the search may be paused.
        """
        yield from self.drive(self.inner(beam.Beam, self.task, _OPENING))
        gaps = _GAPS if self.settings.tighten and self._best_quality() > WORST else (0,)
        for gap in gaps:
            threshold = self._best_quality() + gap * max(self._bound - self._best_quality(), 0)
            boxes = new_boxes(self.task.index, self.task.width, threshold)
            while not explore(self.context(), boxes):
                yield
            self._bound = max(threshold, self._best_quality())
            if self._bound == self._best_quality():
                return

    def suite_remarks(self) -> Remarks:
        """Return the notes for the run's report, with the proved upper bound on subgroup quality.

        One note says whether the best subgroup found is proved optimal.
        """
        remarks = super().suite_remarks()
        bound = self._upper_bound()
        notes: tuple[str, ...]
        if bound == self._best_quality():
            notes = (f"The optimum is proved: no subgroup has a quality above {bound:.7g}.",)
        elif self.stopped == "finished":
            notes = ("It is proved that no description is a subgroup.",)
        else:
            note = f"The optimum is not proved. No subgroup has a quality above {bound:.7g}."
            notes = (*remarks.notes, note)
        return replace(remarks, notes=notes, upper_bound=bound)
