"""MCTS4DM behind the interface that all algorithms share."""

from functools import partial
from typing import Any

from mcts4dm.algorithms.mcts import authors, loop
from mcts4dm.algorithms.mcts.bound import compile_bound
from mcts4dm.algorithms.mcts.expand import new_lister
from mcts4dm.algorithms.mcts.policies import Settings
from mcts4dm.algorithms.mcts.reward import new_path
from mcts4dm.algorithms.mcts.rollout import new_walk
from mcts4dm.algorithms.mcts.tree import grow, new_tree
from mcts4dm.budget import Budget
from mcts4dm.engine.index import tp_type
from mcts4dm.engine.rng import new_rng
from mcts4dm.runtime.searcher import Searcher


class Mcts(Searcher):
    summary = "MCTS4DM as published, with every policy of the paper"
    settings_class = Settings
    is_exhaustive = takes_distributions = takes_functions = True
    _bound: Any = None

    def default_budget(self) -> Budget:
        return Budget(iterations=self.problem.dataset.iterations or 50_000)

    def prepare(self) -> None:
        super().prepare()
        if self.settings.has_own_bound and not self._bound:
            self._bound = compile_bound(self.settings.select)

    def warm_up_settings(self) -> Settings:
        return Settings(variant=self.settings.variant)

    def allocate(self) -> None:
        index, width = self.problem.index, self.problem.width
        self._policy = self.settings.policy(self._bound.address if self._bound else 0)
        self.tree = new_tree(self.settings.rewards_kept)
        self._rng = new_rng(self.seed)
        self._lister = new_lister(index, self.problem.min_support, self.seed)
        self._walk = new_walk(index, self._policy, width)
        self._path = new_path(self._policy, width, tp_type(index))
        self._iterate: Any = loop.iterate
        if self.settings.variant == "authors":
            habits = authors.new_habits(index, self.problem.row_numbers, width)
            self._iterate = partial(authors.iterate, habits)

    def advance(self) -> bool:
        store = self.pool.reserve(len(self._path.patterns) + 1024)
        grow(self, store, self.allowance)
        return self._iterate(
            self.problem.index,
            self.problem.goal,
            self._policy,
            store,
            self.tree,
            self._lister,
            self._walk,
            self._path,
            self._rng,
            self.meters,
        )
