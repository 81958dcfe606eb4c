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

# How far down its ranking a round looks for a new rule. Each rule costs one count of the table.
_MOST_CANDIDATES = 4096


@dataclass(frozen=True)
class Settings:
    """The parameters of CN2-SD.

    Attributes:
        width: The width of each round's beam. "auto" doubles it until the budget ends.
        weights: A positive covered i times weighs gamma ** i, or 1 / (i + 1) if this is "additive".
        gamma: The base of the multiplicative weights.
    """

    width: int | Auto = 5
    weights: Literal["multiplicative", "additive"] = "multiplicative"
    gamma: float = 0.7

    def __post_init__(self) -> None:
        check_effort("width", self.width)
        check_real("gamma", self.gamma, 0, 1, above=True)


class Cn2Sd(Widening, Covering):
    """CN2-SD of Lavrač et al.: a list of rules, each the best by WRAcc on reweighted rows."""

    summary = "rules by beam search and weighted covering"
    settings_class = Settings
    needs_classes = True
    suite_traits = Traits(takes_sets=False, takes_distributions=False, effort="width")

    def learn(self) -> Steps:
        """Learn one list of rules at a fixed width, a rule in each round."""
        return Covering.steps(self)

    def new_round(self) -> Search:
        """Return a beam search on the table in which covered positives weigh less."""
        labels = self.task.labels
        times = np.where(labels, self.times_covered, 0)  # a negative keeps its weight
        is_additive = self.settings.weights == "additive"
        # The floor keeps a weight from becoming 0 after many rounds.
        weights = 1 / (times + 1) if is_additive else np.maximum(self.settings.gamma**times, 1e-100)
        # WRAcc with sums of weights for counts is the impact on these values, up to a factor.
        task = with_impact_of(self.task, weights * (labels - np.average(labels, weights=weights)))
        return self.inner(beam.Beam, task, beam.Settings(width=self.settings.width))

    def winner(self, search: Search) -> Array:
        """Return the best rule of `search` that beats the table's unweighted share of positives.

        It must not cover exactly the same rows as an earlier rule. The result is an array with one
        row of encoded conditions, or with no row if there is no such rule.
        """
        task = self.task
        taken = {task.count_packed(rule[None])[2].tobytes() for rule in self.chosen}
        for rule in search.pool.best_packed(_MOST_CANDIDATES):
            target_stat, support, extent = task.count_packed(rule[None])
            if excesses(task.goal, target_stat, support)[0] > 0 and extent.tobytes() not in taken:
                return rule[None]
        return self.chosen[:0]
