"""scikit-learn's decision tree, with its nodes as descriptions.

It sees each number's rank, and a column of 0 and 1 for each nominal value and item.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import MOST_IN_SET, blank, pack, pack_set
from mcts4dm.engine.quality import excesses
from mcts4dm.errors import UnavailableError, check_whole
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search

Path = dict[int, Array]  # by attribute: which of its codes it allows
_SPARSE = 0.1  # the share of nonzero cells below which a sparse table gives the same tree faster
_BYTES_A_CELL, _BYTES_A_SPARSE_CELL = 5, 24  # with scikit-learn's masks, and our parts
_UNSTATED = (
    "Some of its paths are no descriptions: they ask for a missing value or an absent item, or "
    "exclude a nominal value, which needs value_sets. Those nodes are left out."
)


@dataclass(frozen=True)
class Settings:
    leaves: int = 16
    criterion: Literal["gini", "entropy"] = "gini"  # a numeric target takes the squared error

    def __post_init__(self) -> None:
        check_whole("leaves", self.leaves, 2, 10**6)


class Tree(Search):
    summary = "the decision tree of scikit-learn, class-balanced"
    settings_class = Settings
    suite_traits = Traits(takes_distributions=False, may_pass_top=True, counts_work=False)
    ends_by_itself = True
    _features: Any = None

    def suite_prepare(self) -> None:
        """As for the outside tools, converting the table is off the clock."""
        super().suite_prepare()
        if self._features is not None:
            return
        self._sources: list[tuple[int, int | None]] = []  # by feature: its attribute and value
        filled, has_missing = 0, False  # the nonzero cells, and whether a number is missing
        for position, each in enumerate(self.task.dataset.attributes):
            if each.kind == "numeric":
                self._sources.append((position, None))
                filled += int(np.count_nonzero(each.codes))
                has_missing |= bool(each.codes.min() < 0)
                continue
            counts = np.bincount(each.codes.astype(np.int64) + 1)[1:]
            frequent = np.flatnonzero(counts >= self.task.min_support)
            self._sources += [(position, int(code)) for code in frequent]
            filled += int(counts[frequent].sum())
        shape = self.task.dataset.rows, len(self._sources)
        limit = self.suite_pacer.allowance.limit
        dense_bytes = _BYTES_A_CELL * shape[0] * shape[1]
        is_wasteful = filled < _SPARSE * shape[0] * shape[1] or dense_bytes > limit
        is_sparse = is_wasteful and not has_missing  # scikit-learn takes no NaN in a sparse table
        needed = _BYTES_A_SPARSE_CELL * filled if is_sparse else dense_bytes
        if needed > limit:
            raise UnavailableError(
                f"tree needs about {needed / 2**20:,.0f} MB for {shape[0]:,} rows by {shape[1]:,} "
                f"features, and may use {limit / 2**20:,.0f} MB. Raise --memory-mb "
                "or --min-support, or --ignore the columns with the most values."
            )
        columns = map(self._feature, self._sources)
        self._features = _as_sparse(columns, shape) if is_sparse else _as_dense(columns, shape)

    def _feature(self, source: tuple[int, int | None]) -> Array:
        codes = self.task.dataset.attributes[source[0]].codes
        return np.where(codes < 0, np.nan, codes) if source[1] is None else codes == source[1]

    def advance(self) -> bool:
        task = self.task
        leaves: list[Array] = []
        if self._sources:
            tree = self._grow()
            leaves = list(self._leaves(tree))
            self.suite_pacer.spend(tree.node_count, tree.node_count, 0)
        packed = np.array(leaves, np.int64).reshape(-1, task.width)
        gains = excesses(task.goal, *task.count_packed(packed)[:2])
        self.hand_in(packed[np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]])
        return True

    def _grow(self) -> Any:
        from sklearn import tree

        task, settings = self.task, self.settings
        limits = {
            "max_leaf_nodes": settings.leaves,
            "min_samples_leaf": task.min_support,
            "random_state": self.seed % 2**32,
        }
        if task.is_weighted:
            leads = task.target.leads / task.target.leads.std()
            return tree.DecisionTreeRegressor(**limits).fit(self._features, leads).tree_
        model = tree.DecisionTreeClassifier(
            criterion=settings.criterion, class_weight="balanced", **limits
        )
        return model.fit(self._features, task.labels).tree_

    def _leaves(self, tree: Any) -> Iterator[Array]:
        """Pool the nodes, and yield the ends of the paths.

        A path ends where a split would pass the length limit, or no longer changes the prediction.
        """
        is_leaf = tree.children_left < 0
        is_high = tree.value[:, 0, -1] > (0 if self.task.is_weighted else 0.5)
        verdicts = np.where(is_high, 1, 2)  # of the leaves below: 3 if they disagree
        for node in np.flatnonzero(~is_leaf)[::-1]:
            verdicts[node] = (
                verdicts[tree.children_left[node]] | verdicts[tree.children_right[node]]
            )
        nodes, stack = [], [(0, Path(), False)]
        while stack:
            node, path, has_ended = stack.pop()
            children = [] if is_leaf[node] else self._split(tree, node, path)
            children = [each for each in children if len(each[1]) <= self.task.width]
            is_end = not has_ended and (verdicts[node] != 3 or not children)
            if path and (packed := self._describe(path)) is not None:
                nodes.append(packed)
                if is_end:
                    yield packed
            stack += [(*child, has_ended or is_end) for child in children]
        packed = np.array(nodes, np.int64).reshape(-1, self.task.width)
        self.pool.extend(packed, *self.task.count_packed(packed)[:2])

    def _split(self, tree: Any, node: int, path: Path) -> list[tuple[int, Path]]:
        attribute, value = self._sources[tree.feature[node]]
        codes = np.arange(len(self.task.dataset.attributes[attribute].values))
        is_left = codes <= tree.threshold[node] if value is None else codes != value
        allowed = path.get(attribute, True)
        return [
            (tree.children_left[node], path | {attribute: allowed & is_left}),
            (tree.children_right[node], path | {attribute: allowed & ~is_left}),
        ]

    def _describe(self, path: Path) -> Array | None:
        packed = blank(self.task.width)
        for slot, attribute in enumerate(sorted(path)):
            codes = np.flatnonzero(path[attribute])
            is_numeric = self.task.index.attributes["numeric"][attribute]
            has_sets = self.task.value_sets and len(path[attribute]) <= MOST_IN_SET
            if len(codes) > 1 and has_sets and not is_numeric:
                packed[slot] = pack_set(attribute, int((1 << codes).sum()))
                continue
            if not len(codes) or (len(codes) > 1 and not is_numeric):
                self.suite_findings.add_handicap(_UNSTATED)
                return None
            packed[slot] = pack(attribute, codes[0], codes[-1])
        return packed


def _as_dense(columns: Iterable[Array], shape: tuple[int, int]) -> Array:
    features = np.empty(shape, np.float32, order="F")
    for place, column in enumerate(columns):
        features[:, place] = column
    return features


def _as_sparse(columns: Iterable[Array], shape: tuple[int, int]) -> Any:
    rows, values = [], []
    for column in columns:
        rows.append(np.flatnonzero(column).astype(np.int32))
        values.append(column[rows[-1]].astype(np.float32))
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return scipy.sparse.csc_matrix((np.concatenate(values), np.concatenate(rows), starts), shape)
