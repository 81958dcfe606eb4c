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

AllowedCodes = dict[int, Array]  # by attribute: which of its codes it allows
_SPARSE = 0.1  # the share of nonzero cells below which a sparse table gives the same tree faster
_BYTES_A_CELL, _BYTES_A_SPARSE_CELL = 5, 24  # with scikit-learn's masks, and our parts
_HIGH, _LOW = 1, 2  # a leaf predicts the target, or its absence
_UNSTATED = (
    "Some of its paths are no descriptions: they ask for a missing value or an absent item, or "
    "exclude a nominal value, which needs value_sets. Those nodes are left out."
)


@dataclass(frozen=True)
class Settings:
    """The parameters of the decision tree.

    Attributes:
        leaves: The most leaves.
        criterion: The impurity for a class. A numeric target takes the squared error.
    """

    leaves: int = 16
    criterion: Literal["gini", "entropy"] = "gini"

    def __post_init__(self) -> None:
        check_whole("leaves", self.leaves, 2, 10**6)


class Tree(Search):
    """A decision tree as a baseline for subgroup discovery.

    Each node's path from the root counts as a pattern found, and the paths that favour the target
    form the reported list. `_features` is the table as scikit-learn gets it. `_feature_sources`
    gives each feature's attribute and nominal value, which is None for a numeric attribute.
    """

    summary = "the decision tree of scikit-learn, class-balanced"
    settings_class = Settings
    suite_traits = Traits(takes_distributions=False, may_pass_top=True, counts_work=False)
    ends_by_itself = True
    _features: Any = None

    def suite_prepare(self) -> None:
        """Build scikit-learn's feature matrix before timing starts, so that it costs no budget."""
        super().suite_prepare()
        if self._features is not None:
            return
        self._feature_sources: list[tuple[int, int | None]] = []
        filled, has_missing = 0, False  # the nonzero cells, and whether a number is missing
        for position, column in enumerate(self.task.dataset.attributes):
            if column.kind == "numeric":
                self._feature_sources.append((position, None))
                filled += int(np.count_nonzero(column.codes))
                has_missing |= bool(column.codes.min() < 0)
                continue
            counts = np.bincount(column.codes.astype(np.int64) + 1)[1:]
            frequent = np.flatnonzero(counts >= self.task.min_support)
            self._feature_sources += [(position, int(code)) for code in frequent]
            filled += int(counts[frequent].sum())
        shape = self.task.dataset.rows, len(self._feature_sources)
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
        columns = map(self._feature, self._feature_sources)
        self._features = _as_sparse(columns, shape) if is_sparse else _as_dense(columns, shape)

    def _feature(self, source: tuple[int, int | None]) -> Array:
        """Return the column of the feature `source`, a pair (attribute, nominal value or None).

        With None, it holds the ranks of a numeric attribute, and NaN where missing. Otherwise it is
        True in the rows that have the value.
        """
        codes = self.task.dataset.attributes[source[0]].codes
        return np.where(codes < 0, np.nan, codes) if source[1] is None else codes == source[1]

    def advance(self) -> bool:
        """Fit the whole tree, and answer with its paths that favour the target. Returns True."""
        task = self.task
        leaves: list[Array] = []
        if self._feature_sources:
            tree = self._fit()
            leaves = list(self._leaves(tree))
            self.suite_pacer.spend(tree.node_count, tree.node_count, 0)
        packed = np.array(leaves, np.int64).reshape(-1, task.width)
        gains = excesses(task.goal, *task.count_packed(packed)[:2])
        self.hand_in(packed[np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]])
        return True

    def _fit(self) -> Any:
        """Fit a classification or regression tree, and return scikit-learn's `tree_`."""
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
        """Yield the description of each effective leaf of a fitted scikit-learn tree.

        A node counts as a leaf if splitting it would pass the length limit, or if all leaves below
        it predict the same. At the end, the descriptions of inner nodes and leaves alike are added
        to the patterns found.
        """
        is_leaf = tree.children_left < 0
        is_high = tree.value[:, 0, -1] > (0 if self.task.is_weighted else 0.5)
        verdicts = np.where(is_high, _HIGH, _LOW)  # the predictions of the leaves below, as bits
        for node in np.flatnonzero(~is_leaf)[::-1]:
            verdicts[node] = (
                verdicts[tree.children_left[node]] | verdicts[tree.children_right[node]]
            )
        nodes = []
        stack = [(0, AllowedCodes(), False)]
        while stack:
            node, path, has_ended = stack.pop()
            children = [] if is_leaf[node] else self._split(tree, node, path)
            children = [
                (child, codes) for child, codes in children if len(codes) <= self.task.width
            ]
            is_end = not has_ended and (verdicts[node] != _HIGH | _LOW or not children)
            packed = self._describe(path) if path else None
            if packed is not None:
                nodes.append(packed)
                if is_end:
                    yield packed
            stack += [(*child, has_ended or is_end) for child in children]
        packed = np.array(nodes, np.int64).reshape(-1, self.task.width)
        self.pool.extend(packed, *self.task.count_packed(packed)[:2])

    def _split(self, tree: Any, node: int, path: AllowedCodes) -> list[tuple[int, AllowedCodes]]:
        """Return a decision-tree node's two children, each as a pair (node number, path).

        A path, like `path` for the node itself, maps each attribute tested since the root to a
        Boolean mask of the values that are still allowed.
        """
        attribute, value = self._feature_sources[tree.feature[node]]
        codes = np.arange(len(self.task.dataset.attributes[attribute].values))
        is_left = codes <= tree.threshold[node] if value is None else codes != value
        allowed = path.get(attribute, True)
        return [
            (tree.children_left[node], path | {attribute: allowed & is_left}),
            (tree.children_right[node], path | {attribute: allowed & ~is_left}),
        ]

    def _describe(self, path: AllowedCodes) -> Array | None:
        """Return a decision-tree path as an array of encoded conditions, or None if that cannot be.

        `path` maps attributes to Boolean masks of their allowed values. None means that it allows
        no value, or a set of nominal values that the task cannot express.
        """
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
    """Return columns as one dense float32 matrix of shape (rows, features)."""
    features = np.empty(shape, np.float32, order="F")
    for place, column in enumerate(columns):
        features[:, place] = column
    return features


def _as_sparse(columns: Iterable[Array], shape: tuple[int, int]) -> Any:
    """Return columns as one sparse CSC matrix of shape (rows, features)."""
    rows, values = [], []
    for column in columns:
        rows.append(np.flatnonzero(column).astype(np.int32))
        values.append(column[rows[-1]].astype(np.float32))
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return scipy.sparse.csc_matrix((np.concatenate(values), np.concatenate(rows), starts), shape)
