"""scikit-learn's decision tree, with its nodes as descriptions.

It sees each number's rank, and a column of 0 and 1 for each nominal value and item.
"""

import importlib.util
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import MOST_IN_SET, blank, pack, pack_set
from mcts4dm.engine.quality import excesses
from mcts4dm.errors import check_whole, missing_extra
from mcts4dm.searching.searcher import Searcher

Path = dict[int, Array]  # by attribute: which of its codes it allows
_SPARSE = 0.1  # the share of nonzero cells below which a sparse table gives the same tree faster
_UNSTATED = "Some of its paths exclude a nominal value, which needs value_sets, or an item."


@dataclass(frozen=True)
class Settings:
    leaves: int = 16
    criterion: Literal["gini", "entropy"] = "gini"  # a numeric target takes the squared error

    def __post_init__(self) -> None:
        check_whole("leaves", self.leaves, 2, 10**6)


class Tree(Searcher):
    summary = "the decision tree of scikit-learn, class-balanced"
    settings_class = Settings
    takes_sets = True
    ends_by_itself = True
    _features: Any = None
    _is_unstated = False

    @classmethod
    def check_available(cls) -> None:
        if importlib.util.find_spec("sklearn") is None:
            raise missing_extra("The algorithm tree", "tree")

    def handicap(self) -> str | None:
        return _UNSTATED if self._is_unstated else None

    def all_notes(self) -> tuple[str, ...]:
        return (f"{_UNSTATED} Those nodes are left out.",) * self._is_unstated + super().all_notes()

    def prepare(self) -> None:
        """As for the outside tools, converting the table is off the clock."""
        super().prepare()
        if self._features is not None:
            return
        self._sources: list[tuple[int, int | None]] = []  # by feature: its attribute and value
        columns = []
        for position, each in enumerate(self.problem.dataset.attributes):
            if each.kind == "numeric":
                self._sources.append((position, None))
                columns.append(np.where(each.codes < 0, np.nan, each.codes).astype(np.float32))
                continue
            for code in np.flatnonzero(np.bincount(each.codes + 1)[1:] >= self.problem.min_support):
                self._sources.append((position, int(code)))
                columns.append(each.codes == code)
        rows = self.problem.dataset.rows
        is_sparse = sum(map(np.count_nonzero, columns)) < _SPARSE * rows * len(columns)
        if is_sparse and not any(np.isnan(each).any() for each in columns):
            self._features = scipy.sparse.csr_matrix(np.array(columns)).T.astype(np.float32)
        else:
            self._features = np.array(columns, np.float32).reshape(-1, rows).T

    def advance(self) -> bool:
        problem = self.problem
        leaves: list[Array] = []
        if self._sources:
            tree = self._grow()
            leaves = list(self._leaves(tree))
            self.spend(tree.node_count, tree.node_count)
        packed = np.array(leaves, np.int64).reshape(-1, problem.width)
        gains = excesses(problem.goal, *problem.count_packed(packed)[:2])
        self.hand_in(packed[np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]])
        return True

    def _grow(self) -> Any:
        from sklearn import tree

        problem, settings = self.problem, self.settings
        limits = {
            "max_leaf_nodes": settings.leaves,
            "min_samples_leaf": problem.min_support,
            "random_state": self.seed % 2**32,
        }
        if problem.is_numeric:
            leads = problem.target.leads / problem.target.leads.std()
            return tree.DecisionTreeRegressor(**limits).fit(self._features, leads).tree_
        model = tree.DecisionTreeClassifier(
            criterion=settings.criterion, class_weight="balanced", **limits
        )
        return model.fit(self._features, problem.labels).tree_

    def _leaves(self, tree: Any) -> Iterator[Array]:
        """Pool the nodes, and yield the ends of the paths.

        A path ends where a split would pass the length limit, or no longer changes the prediction.
        """
        is_leaf = tree.children_left < 0
        is_high = tree.value[:, 0, -1] > (0 if self.problem.is_numeric else 0.5)
        verdicts = np.where(is_high, 1, 2)  # of the leaves below: 3 if they disagree
        for node in np.flatnonzero(~is_leaf)[::-1]:
            verdicts[node] = (
                verdicts[tree.children_left[node]] | verdicts[tree.children_right[node]]
            )
        nodes, stack = [], [(0, Path(), False)]
        while stack:
            node, path, has_ended = stack.pop()
            children = [] if is_leaf[node] else self._split(tree, node, path)
            children = [each for each in children if len(each[1]) <= self.problem.width]
            is_end = not has_ended and (verdicts[node] != 3 or not children)
            if path and (packed := self._describe(path)) is not None:
                nodes.append(packed)
                if is_end:
                    yield packed
            stack += [(*child, has_ended or is_end) for child in children]
        packed = np.array(nodes, np.int64).reshape(-1, self.problem.width)
        self.pool.extend(packed, *self.problem.count_packed(packed)[:2])

    def _split(self, tree: Any, node: int, path: Path) -> list[tuple[int, Path]]:
        attribute, value = self._sources[tree.feature[node]]
        codes = np.arange(len(self.problem.dataset.attributes[attribute].values))
        is_left = codes <= tree.threshold[node] if value is None else codes != value
        allowed = path.get(attribute, True)
        return [
            (tree.children_left[node], path | {attribute: allowed & is_left}),
            (tree.children_right[node], path | {attribute: allowed & ~is_left}),
        ]

    def _describe(self, path: Path) -> Array | None:
        packed = blank(self.problem.width)
        for slot, attribute in enumerate(sorted(path)):
            codes = np.flatnonzero(path[attribute])
            is_numeric = self.problem.index.attributes["numeric"][attribute]
            has_sets = self.problem.value_sets and len(path[attribute]) <= MOST_IN_SET
            if len(codes) > 1 and has_sets and not is_numeric:
                packed[slot] = pack_set(attribute, int((1 << codes).sum()))
                continue
            if not len(codes) or (len(codes) > 1 and not is_numeric):
                self._is_unstated |= len(codes) > 1
                return None
            packed[slot] = pack(attribute, codes[0], codes[-1])
        return packed
