"""What is searched for: a dataset, a measure and the constraints on a result."""

import math
from functools import cached_property

import numpy as np

from mcts4dm.dataset import Dataset
from mcts4dm.description import Description
from mcts4dm.engine.codec import Codec
from mcts4dm.engine.index import Index, build_index, cover_all, renumber
from mcts4dm.engine.moves import list_cuts
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.errors import InputError, check_real, check_whole
from mcts4dm.measures import MeasureLike, make_goal, measure_name, qualities, resolve_measure
from mcts4dm.typing import Array


def check_settings(
    min_support: float | None = None, max_length: int = 5, top: int = 50, theta: float = 0.5
) -> None:
    """Check what can be checked without the data."""
    if min_support is not None and not (isinstance(min_support, float) and 0 < min_support < 1):
        check_whole("min_support (rows, or a share between 0 and 1)", min_support, 1)
    check_whole("max_length", max_length, 1, 1000)
    check_whole("top", top, 1, 10_000_000)
    check_real("theta", theta, 0, 1, above=True)


def support_in_rows(min_support: float | None, dataset: Dataset) -> int:
    if min_support is None:
        return dataset.min_support or max(1, min(10, dataset.rows // 10))
    if min_support > dataset.rows:
        raise InputError(
            f"The minimum support, {min_support}, is above the {dataset.rows:,} rows "
            f"of {dataset.name}."
        )
    return (
        max(1, math.ceil(round(min_support * dataset.rows, 6)))
        if min_support < 1
        else int(min_support)
    )


class Task:
    """A search problem. The answer is the `top` best subgroups that overlap by less than `theta`.

    `min_support` is a number of rows, or a share of them if it is below 1. It defaults to the
    paper's for a named dataset, and otherwise to 10 rows, or a tenth of a smaller table.
    """

    root = Description()

    def __init__(
        self,
        dataset: Dataset,
        *,
        measure: MeasureLike = "wracc",
        min_support: float | None = None,
        max_length: int = 5,
        top: int = 50,
        theta: float = 0.5,
    ) -> None:
        if not isinstance(dataset, Dataset):
            raise InputError("A Task needs a Dataset: see mcts4dm.load.")
        check_settings(min_support, max_length, top, theta)
        if not 0 < dataset.positives < dataset.rows:
            raise InputError(f"{dataset.name} has one class only.")
        self.dataset = dataset
        self.min_support = support_in_rows(min_support, dataset)
        self.max_length, self.top, self.theta = int(max_length), int(top), float(theta)
        resolved = resolve_measure(measure)
        self.measure = measure_name(resolved)
        self._resolved = resolved  # keeps the code at the goal's address alive
        self.goal = make_goal(resolved, dataset.rows, dataset.positives, self.min_support)
        self.width = min(self.max_length, len(dataset.attributes))

    def __repr__(self) -> str:
        return (
            f"Task({self.dataset.name!r}, measure={self.measure!r}, "
            f"min_support={self.min_support}, max_length={self.max_length})"
        )

    def quality(self, description: Description) -> float:
        tp, support, _ = self._count(description)
        return float(qualities(self.goal, tp, support)[0])

    def support(self, description: Description) -> int:
        return int(self._count(description)[1][0])

    def extent(self, description: Description) -> Array:
        """One boolean a row of the dataset: whether the description covers it."""
        bits = self._count(description)[2]
        return np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)[self.row_numbers]

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        """The frequent descriptions, within the length limit, that are one step more specific.

        A step adds a nominal value or an item, or moves one numeric bound: just far enough to shed
        a row, or to one of `cuts` quantiles of the covered rows. Repeated steps reach every extent.
        """
        check_whole("cuts", cuts, 0, 10**6)
        packed = self.codec.encode(description, self.width)
        if packed is None or len(packed) > self.width:
            return []
        about = self.index.attributes
        most = np.where(about["numeric"], 2 * np.minimum(about["size"], cuts + 2), about["size"])
        children = np.empty((int(most.sum()), self.width), np.int64)
        size = list_cuts(self.index, self._tally, packed, self.min_support, cuts, children)
        return [self.codec.decode(child) for child in children[:size].tolist()]

    @cached_property
    def index(self) -> Index:
        attributes = self.dataset.attributes
        return build_index(
            [attribute.codes for attribute in attributes],
            [len(attribute.values) for attribute in attributes],
            [attribute.kind == "numeric" for attribute in attributes],
            self.dataset.labels,
        )

    @cached_property
    def codec(self) -> Codec:
        return Codec(self.dataset)

    @cached_property
    def row_numbers(self) -> Array:
        return renumber(self.dataset.labels)

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self.index)

    def count_packed(self, descriptions: Array) -> tuple[Array, Array, Array]:
        """The tp and the support of each description, and the extent of the last."""
        tp, support = np.zeros((2, len(descriptions)), np.int32)
        extent = np.zeros_like(self.index.everything)
        cover_all(self.index, descriptions, extent, tp, support)
        return tp, support, extent

    def _count(self, description: Description) -> tuple[Array, Array, Array]:
        packed = self.codec.encode(description, self.width)
        if packed is None:
            return np.zeros(1, np.int32), np.zeros(1, np.int32), self.index.everything * 0
        return self.count_packed(packed[None])
