"""CN2-SD: one rule at a time by a beam search, with the covered positives weighing ever less."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from baselines import beam
from baselines.lists.covering import Covering
from baselines.parts.doubling import Auto, Widening, check_effort
from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import excesses
from mcts4dm.errors import check_real
from mcts4dm.runtime.staged import Steps
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search
from mcts4dm.tasks.derived import with_impact_of


@dataclass(frozen=True)
class Settings:
    width: int | Auto = 5
    weights: Literal["multiplicative", "additive"] = "multiplicative"
    gamma: float = 0.7

    def __post_init__(self) -> None:
        check_effort("width", self.width)
        check_real("gamma", self.gamma, 0, 1, above=True)


class Cn2Sd(Widening, Covering):
    summary = "rules by beam search and weighted covering"
    settings_class = Settings
    needs_classes = True
    suite_traits = Traits(takes_sets=False, takes_distributions=False, effort="width")

    def learn(self) -> Steps:
        return Covering.steps(self)

    def new_round(self) -> Search:
        labels, times = self.task.labels, self.times_covered * self.task.labels
        is_additive = self.settings.weights == "additive"
        weights = 1 / (times + 1) if is_additive else np.maximum(self.settings.gamma**times, 1e-100)
        # WRAcc with sums of weights for counts is the impact on these values, up to a factor.
        task = with_impact_of(self.task, weights * (labels - np.average(labels, weights=weights)))
        return self.inner(beam.Beam, task, beam.Settings(width=self.settings.width))

    def winner(self, search: Search) -> Array:
        """The best rule that is a subgroup of the table, with other rows than any earlier one."""
        task = self.task
        taken = {task.count_packed(rule[None])[2].tobytes() for rule in self.chosen}
        for rule in search.pool.best_packed(4096):
            target_stat, support, extent = task.count_packed(rule[None])
            if excesses(task.goal, target_stat, support)[0] > 0 and extent.tobytes() not in taken:
                return rule[None]
        return self.chosen[:0]
