"""Measures that look at a subgroup's whole distribution, and not at two sums.

A *scorer* computes such a quality from an extent, or from sums of statistics over its rows. The
quality then stands where `target_stat` stands under other measures (see sums.py), so that pools and searches
need no change. Every kernel is compiled once more for a scorer. Its rows keep the table's order, and
all count as positive, so that no search leaves out either side of the table's mean.

The statistics are whole numbers. Their sums are thus exact, and the same in any order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.callback import call_python
from mcts4dm.compiling.foreign import call
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import count, count_common, lowest_bit
from mcts4dm.engine.meter import METER
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.sums import sums

KL_OF_CLASSES, KL_OF_NUMBERS, IMPACT, Z_SCORE, OF_SUMS, OF_ROWS = range(6)
_CALL_WORK, _COLUMN_WORK = 3000, 12  # of calling Python; of one target's part in a quality
_COLUMN = record(
    end=np.int64,  # of its statistics, which follow those of the column before
    log_share=np.float64,  # of its commonest class, which has no statistic
    mean=np.float64,
    deviation=np.float64,
    unit=np.float64,  # of the first statistic of a number, in deviations
    square_unit=np.float64,  # of the second, in variances
)


@by_pointer
class ExtentScorer(NamedTuple):
    """A measure of whole distributions, with the target in the form that it needs.

    A statistic says that a row is of some class, or is a number's distance from the mean or the
    square of that. The arrays that a kind of scorer does not need are empty.
    """

    kind: int
    rows: int
    min_support: int
    address: int  # of a user's function
    columns: Array
    amounts: Array  # (statistics, rows), for numbers
    members: Array  # (statistics, words): the rows of each class
    classes: Array  # the statistics of each row's classes, one row after the other
    firsts: Array  # where each row begins in `classes`
    log_shares: Array  # of each statistic's class in the table
    n_log_n: Array
    meters: Array  # one meter, to which its work is charged: see `tasks.derived.charged_to`


def scorer_of_rows(rows: int, min_support: int, address: int) -> ExtentScorer:
    """Return the scorer that calls a `Callback` with each extent."""
    none, no_floats = np.zeros((0, 0), np.int64), np.zeros(0)
    arrays = np.zeros(0, _COLUMN), none, none, np.zeros(0, np.uint32), np.zeros(0, np.int64)
    meters = np.zeros(1, METER)
    return ExtentScorer(OF_ROWS, rows, min_support, address, *arrays, no_floats, no_floats, meters)


def scorer_of_numbers(kind: int, values: Array, min_support: int, address: int = 0) -> ExtentScorer:
    """Return a scorer of the columns of `values`. `address` is that of a measure `OF_SUMS`."""
    columns = np.zeros(values.shape[1], _COLUMN)
    amounts = np.empty((2 * len(columns), len(values)), np.int64)
    for place, (about, cells) in enumerate(zip(columns, values.T, strict=True)):
        about["end"], about["mean"], about["deviation"] = 2 * place + 2, cells.mean(), cells.std()
        distances = (cells - about["mean"]) / (about["deviation"] or 1)
        for statistic, name in enumerate(("unit", "square_unit")):
            powers = distances ** (statistic + 1)
            about[name] = max(np.abs(powers).sum(), 1) / 2**61
            amounts[2 * place + statistic] = np.rint(powers / about[name])
    blank = scorer_of_rows(len(values), min_support, address)
    return blank._replace(kind=kind, columns=columns, amounts=amounts)


def scorer_of_classes(values: Array, min_support: int) -> ExtentScorer:
    """Return the scorer of weighted KL for columns in which each distinct value is a class."""
    rows, columns = len(values), np.zeros(values.shape[1], _COLUMN)
    statistics, shares = np.empty(values.shape, np.int64), list[float]()
    for place, cells in enumerate(values.T):
        codes, counts = np.unique(cells, return_inverse=True, return_counts=True)[1:]
        commonest = counts.argmax()
        own = len(shares) + codes - (codes > commonest)
        statistics[:, place] = np.where(codes == commonest, -1, own)
        shares += list(np.delete(counts, commonest) / rows)
        columns[place]["end"] = len(shares)
        columns[place]["log_share"] = math.log2(counts[commonest] / rows)
    holders, places = np.nonzero(statistics >= 0)
    classes, sizes = statistics[holders, places], np.arange(rows + 1)
    members = np.zeros((len(shares), -(-rows // 64)), np.int64)
    np.bitwise_or.at(members, (classes, holders >> 6), np.int64(1) << (holders & 63))
    return scorer_of_rows(rows, min_support, 0)._replace(
        kind=KL_OF_CLASSES,
        columns=columns,
        members=members,
        classes=classes.astype(np.uint32),
        firsts=np.searchsorted(holders, sizes).astype(np.int64),
        log_shares=np.log2(shares),
        n_log_n=sizes * np.log2(np.maximum(sizes, 1)),
    )


@inline
def add_row(scorer: ExtentScorer, row: int, totals: Array) -> None:
    """Add a row's statistics to some sums."""
    if scorer.kind == KL_OF_CLASSES:
        for statistic in scorer.classes[scorer.firsts[row] : scorer.firsts[row + 1]]:
            totals[statistic] += 1
    else:
        for statistic in range(len(totals)):
            totals[statistic] += scorer.amounts[statistic, row]


@routine
def _sum_over(scorer: ExtentScorer, extent: Array, statistic: int) -> int:
    if scorer.kind == KL_OF_CLASSES:
        return count_common(extent, scorer.members[statistic])
    total, amounts = 0, scorer.amounts[statistic]
    for word in range(len(extent)):
        rest = extent[word]
        while rest:
            total += amounts[np.uint64((word << 6) + lowest_bit(rest))]
            rest &= rest - 1
    return total


@inline
def _sum(scorer: ExtentScorer, source: tuple[Array, Array, bool], statistic: int) -> int:
    """Sum a statistic over an extent, or subtract one of two running sums from the other."""
    lower, upper, is_extent = source
    if is_extent:
        return _sum_over(scorer, upper, statistic)
    return upper[np.uint64(statistic)] - lower[np.uint64(statistic)]


@inline
def _bits_of_classes(scorer: ExtentScorer, source: Any, support: int) -> float:
    bits, start = -scorer.n_log_n[support] * len(scorer.columns), 0
    for column in scorer.columns:
        rest = support
        for statistic in range(start, column.end):
            rows = _sum(scorer, source, statistic)
            bits += scorer.n_log_n[np.uint64(rows)] - rows * scorer.log_shares[np.uint64(statistic)]
            rest -= rows
        bits += scorer.n_log_n[np.uint64(rest)] - rest * column.log_share
        start = column.end
    return bits


@inline
def _moments(scorer: ExtentScorer, source: Any, column: Any, support: int) -> tuple[float, float]:
    """Return a number's mean distance from the table's mean, and the mean square of that."""
    return (
        _sum(scorer, source, column.end - 2) * column.unit / support,
        _sum(scorer, source, column.end - 1) * column.square_unit / support,
    )


@inline
def _bits_of_numbers(scorer: ExtentScorer, source: Any, support: int) -> float:
    nats = 0.0
    for column in scorer.columns:
        mean, square = _moments(scorer, source, column, support)
        rounding = 4 * (column.unit + column.square_unit) * (1 + square) + 1e-14 * square
        if support > 2 and square - mean * mean > rounding:  # else the values are tied
            nats += square - 1 - math.log(square - mean * mean)
    return nats * support / (2 * math.log(2))


@inline
def _quality(scorer: ExtentScorer, source: Any, support: int) -> float:
    if support == 0:
        return 0.0
    if scorer.kind <= KL_OF_NUMBERS:
        if scorer.kind == KL_OF_CLASSES:
            bits = _bits_of_classes(scorer, source, support)
        else:
            bits = _bits_of_numbers(scorer, source, support)
        return bits / scorer.rows if bits > 1e-12 * support * len(scorer.columns) else 0.0
    column = scorer.columns[0]
    mean, square = _moments(scorer, source, column, support)
    if scorer.kind == OF_SUMS:
        lead, spread = mean * column.deviation, square * column.deviation**2
        squares = support * (spread + column.mean * (2 * lead + column.mean))
        value = call(scorer.address, (float(support), support * (column.mean + lead), squares))
        return value if math.isfinite(value) else WORST
    lead = abs(mean) if abs(mean) > 1e-12 else 0.0
    if scorer.kind == Z_SCORE:
        return lead * math.sqrt(support)
    return lead * column.deviation * support / scorer.rows


@inline
def extent_work(scorer: ExtentScorer, support: int) -> int:
    """Return the work of judging so many rows. A user's function is taken to look at each once."""
    if scorer.kind == OF_ROWS:
        return _CALL_WORK + scorer.rows
    counting = len(scorer.members) * (scorer.rows // 256 + 4)
    summing = len(scorer.amounts) * (support + scorer.rows // 16)
    return counting + summing + _COLUMN_WORK * len(scorer.columns)


@routine
def score_extent(scorer: ExtentScorer, extent: Array) -> tuple[Any, int]:
    """Return the tp and the support of an extent.

    A user's function of the rows is not asked about an infrequent extent, or about the whole table.
    """
    support = count(extent)
    if scorer.kind == OF_ROWS and not scorer.min_support <= support < scorer.rows:
        return sums(WORST, support), support
    scorer.meters[0].work += extent_work(scorer, support)
    if scorer.kind == OF_ROWS:
        return sums(call_python(scorer.address, extent), support), support
    return sums(_quality(scorer, (extent, extent, True), support), support), support


@routine
def score_sums(scorer: ExtentScorer, lower: Array, upper: Array, support: int) -> Any:
    """Return the tp of the rows that lie between two running sums of the statistics."""
    scorer.meters[0].work += _COLUMN_WORK * len(scorer.columns) + len(upper)
    return sums(_quality(scorer, (lower, upper, False), support), support)


@kernel
def _verdict(scorer: ExtentScorer, extent: Array) -> float:
    return score_extent(scorer, extent)[0].real


def verdict(scorer: ExtentScorer, rows: Array) -> float:
    """Return the quality of the rows that a mask marks."""
    padded = np.append(rows, np.zeros(-len(rows) % 64, bool))
    return _verdict(scorer, np.packbits(padded, bitorder="little").view(np.int64))
