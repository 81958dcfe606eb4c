"""MCTS4DM behind the interface that all algorithms share."""

from functools import partial
from typing import Any

from mcts4dm.algorithms.mcts import authors, loop
from mcts4dm.algorithms.mcts.bound import compile_bound
from mcts4dm.algorithms.mcts.expand import new_expand_scratch
from mcts4dm.algorithms.mcts.policies import Settings
from mcts4dm.algorithms.mcts.reward import new_path
from mcts4dm.algorithms.mcts.rollout import new_walk
from mcts4dm.algorithms.mcts.tree import grow, new_tree
from mcts4dm.budget import Budget
from mcts4dm.engine.index import stat_type
from mcts4dm.engine.rng import new_rng
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search


class Mcts(Search):
    """Monte Carlo tree search for subgroups (MCTS4DM), with the arrays its compiled loop uses.

    `tree` is the search tree. `_bound` is a user's compiled replacement for the UCB formula, if
    any.
    """

    summary = "MCTS4DM as published, with every policy of the paper"
    settings_class = Settings
    suite_traits = Traits(
        takes_sets=False,
        is_exhaustive=True,
        default_budget=lambda task: Budget(iterations=task.dataset.iterations or 50_000),
        warm_up_settings=lambda settings: Settings(variant=settings.variant),
    )
    _bound: Any = None

    def suite_prepare(self) -> None:
        """Compile the search, and any user's own UCB formula, before timing starts."""
        super().suite_prepare()
        if self.settings.has_user_bound and not self._bound:
            self._bound = compile_bound(self.settings.select)

    def allocate(self) -> None:
        """Create the tree with only its root, and the arrays of Expand and RollOut."""
        index, width = self.task.index, self.task.width
        self._policy = self.settings.policy(self._bound.address if self._bound else 0)
        self.tree = new_tree(self.settings.rewards_kept)
        self._rng = new_rng(self.seed)
        self._scratch = new_expand_scratch(index, self.task.min_support, self.seed)
        self._walk = new_walk(index, self._policy, width)
        self._path = new_path(self._policy, width, stat_type(index))
        self._iterate: Any = loop.iterate
        if self.settings.variant == "authors":
            arrays = authors.new_authors_arrays(index, self.task.row_numbers, width)
            self._iterate = partial(authors.iterate, arrays)

    def advance(self) -> bool:
        """Run MCTS iterations until the next pause. Returns whether the tree is fully expanded."""
        store = self.pool.reserve(len(self._path.patterns) + 1024)
        grow(self, store, self.suite_pacer.allowance)
        return self._iterate(
            self.task.index,
            self.task.goal,
            self._policy,
            store,
            self.tree,
            self._scratch,
            self._walk,
            self._path,
            self._rng,
            self.suite_pacer.meters,
        )
