"""The screen: a coarse search for attributes that matter only together.

If no shorter rule hints at a pattern, a local search finds it only by luck. The screen tries every
pair of attributes, every triple and so on, at a few nanoseconds each. For that it *splits* each
attribute's values into two sides, and looks only at a sample of the rows. contrasts.py has the
test.

A *pass* goes through all sets of one size. Each pass has new samples and new splits, because a
split hides a pattern that it cuts in the middle. A set that beats chance and the earlier sets of
its pass becomes the start of a climb, which puts the bounds in their right places.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcts4dm.algorithms.plus.contrasts import FIRST_WORDS, SET_WORK, Scan, new_scan, scan_sets
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import bound
from mcts4dm.engine.conditions import blank, pack
from mcts4dm.engine.index import Index
from mcts4dm.task import Task

_PASSES = 12  # for each size of set. After that, the screen has found what it can
_MOST_WORDS = 64  # of 64 rows, in the second sample
_STEP_CELLS = 1 << 17  # of the table, that become bits before a pause, at one unit of work each
_PASS_WORK, _START_WORK = 200_000, 100_000  # of the calls of numpy for a pass, and for a condition


class Screen:
    """One thread's screen, which can pause.

    Args:
        task: The task. Under a numeric target, the rows above the mean are the positives.
        rng: The source of the samples and the splits.
        meters: An array of one record, on which the effort is counted.

    Attributes:
        is_over: Whether all passes are done.
    """

    def __init__(self, task: Task, rng: np.random.Generator, meters: Array) -> None:
        self._task, self._rng, self._meters = task, rng, meters
        self._classes = task.goal.positives, task.goal.rows - task.goal.positives
        self._words = int(np.clip(task.goal.rows // 128 * 2, FIRST_WORDS, _MOST_WORDS))
        self._steps = self._run_passes()
        self._end = 0
        self.is_over = False

    def prepare(self) -> None:
        """Compile or load the screen's kernel."""
        self._scan_sets = bound(scan_sets, new_scan(2, 2, FIRST_WORDS, (1, 1)), 0, self._meters)

    def advance(self, end: int) -> Array | None:
        """Screen for a short while. A scan pauses once the work reaches `end`.

        Returns a packed description for a climb to start from, or None if there is none yet.
        """
        self._end = end
        return next(self._steps, None)

    def _run_passes(self) -> Iterator[Array | None]:
        """Do all passes, and yield each start that is found, or None to pause.

        A pass comes the sooner, the less work it takes together with the earlier passes of its
        size. So on a wide table, all passes over pairs come before the first over triples.
        """
        task = self._task
        attributes = len(task.index.attributes)
        splitting = _PASS_WORK + attributes * 64 * self._words
        passes = sorted(
            ((number + 1) * (splitting + SET_WORK * math.comb(attributes, size)), size, number)
            for size in range(2, min(task.width, attributes) + 1)
            for number in range(_PASSES)
        )
        if min(self._classes) >= 64:
            for _, size, number in passes:
                yield from self._run_pass(size, at_medians=number % 2 == 0)
        self.is_over = True

    def _run_pass(self, size: int, at_medians: bool) -> Iterator[Array | None]:
        """Test all sets of `size` attributes, and yield a start for each new best one."""
        index, meter = self._task.index, self._meters[0]
        order = self._rng.permutation(len(index.attributes))  # as the budget may end the pass
        splits = random_splits(index, self._rng, at_medians)
        first, second = self._sample(FIRST_WORDS), self._sample(self._words)
        scan = new_scan(len(order), size, self._words, self._classes)
        meter["work"] += _PASS_WORK
        yield None
        yield from self._fill_in(scan, order, splits, np.append(first, second))
        state = scan.state[0]
        while not state["is_over"]:
            self._scan_sets(scan, self._end, self._meters)
            yield None
            if state["has_found"]:
                state["has_found"] = False
                meter["work"] += _START_WORK * size
                rows = np.add.outer(second, np.arange(64)).ravel()
                yield best_cell(self._task, np.sort(order[scan.best]), splits, rows)

    def _sample(self, words: int) -> Array:
        """Return the first rows of so many blocks of 64 rows: half of positives, then of negatives.

        The blocks are evenly spaced from a random beginning. They overlap if a class is small.
        """
        positives, negatives = self._classes
        places = (np.arange(words // 2) + self._rng.random()) / (words // 2)
        first_negative = 64 * self._task.index.positive_words
        blocks = np.append(places * (positives - 63), first_negative + places * (negatives - 63))
        return blocks.astype(np.int64)

    def _fill_in(self, scan: Scan, order: Array, splits: Array, blocks: Array) -> Iterator[None]:
        """Write to `scan` on which side of each attribute's split the sampled rows are.

        `order` has the attributes as the scan numbers them, and `blocks` the first row of each
        block of both samples. This yields wherever it can be paused.
        """
        codes_by_block = sliding_window_view(self._task.index.codes, 64, axis=1)
        step = _STEP_CELLS // (64 * len(blocks))
        for start in range(0, len(order), step):
            part = slice(start, start + step)
            attributes = order[part, None]
            codes = codes_by_block[attributes, blocks].reshape(len(attributes), -1)
            low, end = splits[:, attributes]
            bits = np.packbits((low <= codes) & (codes < end), axis=1).view(np.int64)
            scan.first[part], scan.second[part] = bits[:, :FIRST_WORDS], bits[:, FIRST_WORDS:]
            self._meters[0]["work"] += codes.size
            yield


def random_splits(index: Index, rng: np.random.Generator, at_medians: bool) -> Array:
    """Split each attribute into a random range of codes, and the rest.

    Returns the first code of each range and the first after it, with shape (2, attributes).

    With `at_medians`, a number's range is its lower half, which suits any pattern with one bound on
    it. Other ranges aim at a quarter to a half of the rows. They can also show an inner interval,
    or a target that is high in the first and third quarter of the values. The range of an attribute
    with up to three values aims at half of the rows, since a smaller one might hold no value.
    """
    about = index.attributes
    is_at_median = about["numeric"] & at_medians
    shares = np.where(is_at_median | (about["size"] <= 3), 0.5, rng.uniform(0.25, 0.5, len(about)))
    skipped = np.where(is_at_median, 0, rng.uniform(0, 1 - shares))
    # `index.order` lists each attribute's rows by value. A range is a stretch of that list, and a
    # value belongs to it if the middle of its rows does.
    begin = index.starts[about["first_value"]]
    rows = index.starts[about["first_value"] + about["size"]] - begin
    middles = (index.starts[:-1] + index.starts[1:].astype(float)) / 2
    ends = np.searchsorted(middles, begin + rows * np.array([skipped, skipped + shares]), "right")
    return np.clip(ends - about["first_value"], 0, about["size"]).astype(np.int32)


def best_cell(task: Task, attributes: Array, splits: Array, rows: Array) -> Array | None:
    """Return the packed description on some attributes that does best in a sample, if any is good.

    A condition is a nominal value, or the numbers below, in or above the range that `splits` has
    for the attribute. The first half of `rows` are positives, and the others negatives.
    """
    codes = task.index.codes[attributes[:, None], rows].astype(np.int64)
    is_complete = (codes >= 0).all(axis=0)
    signs = np.repeat([1, -1], len(rows) // 2) * is_complete
    conditions = []  # for each attribute, the condition that each row meets
    cells = np.zeros(len(rows), np.int64)  # the same number for rows that meet the same conditions
    for attribute, own_codes in zip(attributes, codes.clip(0), strict=True):
        about = task.index.attributes[attribute]
        low = high = own_codes
        if about["numeric"]:
            edges = np.array([0, *splits[:, attribute], about["size"]], np.int64)
            zones = np.searchsorted(edges, own_codes, "right")
            low, high = edges[zones - 1], edges[zones] - 1
        conditions.append(pack(attribute, low, high))
        cells = np.unique(cells * about["size"] + low, return_inverse=True)[1]
    surplus = np.bincount(cells, signs)[cells]
    if surplus.max() <= 0:
        return None
    description = blank(task.width)
    description[: len(attributes)] = np.array(conditions)[:, surplus.argmax()]
    return description
