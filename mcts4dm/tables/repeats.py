"""Telling rows that are copies of others from rows that repeat by chance.

A test of significance must count a row and its copies once. But in a table of a few nominal
columns every row repeats, and each is fresh evidence. So we estimate how often chance would repeat
each distinct row, from how common its values are among the other rows, and call it copied only if
it occurs far more often. Columns depend on each other, so a value counts as common if it is so in
the whole table, beside the column that best predicts it, or beside all the earlier columns.
A row is also expected often if many others differ from it in one column alone.
"""

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of

_FEWEST = 30  # distinct rows. Fewer say nothing: columns that depend on each other allow no more
_FEWEST_COUNTS = 8  # different counts, which share a factor by chance in under 1% of tables
_FALSE_SHARE = 0.05  # of the rows that are called copied, by Benjamini and Hochberg's rule
_TIMES_CHANCE = 4  # that a copied row must occur, since the estimate of chance is rough
_TIMES_IN_ALL = 2  # that the rare rows together must repeat, so that most repeats are copies
_COMMON = 5  # repeats by chance, above which an excess is as likely a dependence of the columns
# Copies of this share of each class, with no row more often than this, raise a z by 4% at most.
_HARMLESS_SHARE, _HARMLESS_COUNT = 0.025, 3
_COMPARED = 100_000_000  # cells, at most, in the search for the columns that predict each other


def originals(dataset: Dataset) -> Array:
    """Return, for each row, the number of the row that it is a copy of, or else its own number.

    A copy is a row that equals another more often than chance explains. If there are only a few
    copies, as in most real tables, they would not sway a significance test, and every row gets its
    own number.
    """
    found, numbers = _copies_in(dataset), np.arange(dataset.rows)
    copies = np.bincount(dataset.labels, found != numbers)
    is_harmless = np.bincount(found).max() <= _HARMLESS_COUNT and np.all(
        copies <= _HARMLESS_SHARE * np.bincount(dataset.labels)
    )
    return numbers if is_harmless else found


def _copies_in(dataset: Dataset) -> Array:
    """Return the row that each row is a copy of, or its own number, however few the copies are."""
    attributes = sorted(dataset.attributes, key=lambda attribute: -len(attribute.values))
    columns = [attribute.codes for attribute in attributes]
    targets = target_of(dataset).as_array().reshape(dataset.rows, -1)
    outcomes = [_codes(cells) for cells in targets.T]
    if dataset.groups is None:
        return _originals(columns, outcomes)
    # Two groups may have equal rows by chance, however often each repeats its own.
    grouped = [dataset.groups.codes, *columns]
    _, firsts, distinct_row = np.unique(
        _keys(grouped + outcomes), return_index=True, return_inverse=True
    )
    across = _originals([codes[firsts] for codes in columns], [codes[firsts] for codes in outcomes])
    return np.where(
        across[distinct_row] == distinct_row,
        _originals(grouped, outcomes),
        firsts[across[distinct_row]],
    )


def _originals(columns: list[Array], outcomes: list[Array]) -> Array:
    """Return, for each row, the number of the row that it is a copy of, or else its own number.

    `columns` has an array for each attribute, and `outcomes` one for each column of the target.
    They give each row's value as an integer, which is equal where the values are.
    """
    numbers = np.arange(len(outcomes[0]))
    _, firsts, distinct_row, counts = np.unique(
        _keys(columns + outcomes), return_index=True, return_inverse=True, return_counts=True
    )
    if len(counts) == len(numbers):
        return numbers
    # Where chance repeats every row, a table that was stacked on itself still shows by its counts.
    can_tell = len(counts) >= _FEWEST or len(np.unique(counts)) >= _FEWEST_COUNTS
    stacked = int(np.gcd.reduce(counts)) if can_tell else 1
    order = np.argsort(distinct_row, kind="stable")
    found = np.empty_like(numbers)
    found[order] = np.repeat(order[::stacked], stacked)
    if len(counts) < _FEWEST or counts.max() == stacked:
        return found
    # A class is left out, or the pure subgroup of a rare class would be taken for copies.
    columns = columns + [codes for codes in outcomes if codes.max() > 1]
    is_copied = _are_copied([codes[firsts] for codes in columns], counts // stacked)
    return np.where(is_copied[distinct_row], firsts[distinct_row], found)


def are_originals(dataset: Dataset) -> Array:
    """Return the mask of the rows that are no copy of another."""
    return originals(dataset) == np.arange(dataset.rows)


def repeated_rows(dataset: Dataset) -> int:
    """Return the number of rows that are copies of another, target and all."""
    return int((~are_originals(dataset)).sum())


def repeats_notes(dataset: Dataset) -> tuple[str, ...]:
    """Return a note on the copies that the tests of significance have left out, if any."""
    repeated = repeated_rows(dataset)
    if not repeated:
        return ()
    return (
        f"{repeated:,} of the {dataset.rows:,} rows repeat another, far more than chance allows. "
        "Tests count a row and its copies once. Supports, qualities and intervals count them all.",
    )


def _are_copied(columns: list[Array], counts: Array) -> Array:
    """Return a mask of the distinct rows that occur more often than chance explains.

    `columns` has an array for each column, with each distinct row's value as an integer. `counts`
    says how often each distinct row occurs in the table.
    """
    expected = _expected_repeats(columns, counts)
    is_suspect = (counts > 1) & (counts >= _TIMES_CHANCE * expected) & (expected <= _COMMON)
    p_values = np.where(is_suspect, scipy.special.pdtrc((counts - 2).clip(0), expected), 1)
    ordered = np.sort(p_values)
    is_below = ordered <= _FALSE_SHARE * np.arange(1, len(counts) + 1) / len(counts)
    is_copied = p_values <= ordered[is_below].max(initial=-1)
    # A single copy of each of many rows shows only in their total.
    is_rare = expected <= 1
    repeats, by_chance = (counts[is_rare] - 1).sum(), expected[is_rare].sum()
    if (counts[is_rare] > 1).sum() >= _FEWEST and repeats >= _TIMES_IN_ALL * by_chance:
        is_copied |= is_rare
    return is_copied


def _expected_repeats(columns: list[Array], counts: Array) -> Array:
    """Return, for each distinct row, how many other rows are expected to equal it by chance.

    `columns` has an array for each column, with each distinct row's value as an integer. `counts`
    says how often each distinct row occurs in the table.
    """

    def others_alike(codes: Array) -> Array:
        """Return for each distinct row how many other rows of the table have its code."""
        return np.bincount(codes, counts)[codes] - counts

    def several_alike(codes: Array) -> Array:
        """Count as `others_alike` does, but not one or two distinct rows, which may be a fluke."""
        return np.where(np.bincount(codes)[codes] > 3, others_alike(codes), 0)

    columns = [codes.astype(np.int64) + 1 for codes in columns]  # a missing value is a value too
    others = counts.sum() - counts
    expected = others.astype(float)
    earlier = np.zeros(len(counts), np.int64)
    for codes, predictor in zip(columns, _best_predictors(columns), strict=True):
        share = (others_alike(codes) + 1) / (others + 1)
        joined = _codes(earlier * (codes.max() + 1) + codes)
        share = np.maximum(share, several_alike(joined) / (others_alike(earlier) + 1))
        if predictor is not None:
            pairs = _codes(predictor * (codes.max() + 1) + codes)
            share = np.maximum(share, others_alike(pairs) / (others_alike(predictor) + 1))
        expected, earlier = expected * share, joined
    # Taking one column out of a row's hash groups the rows that differ in that column alone.
    factors = np.random.default_rng(0).integers(2**62, size=len(columns))
    keys = sum(factor * codes for factor, codes in zip(factors, columns, strict=True))
    for factor, codes in zip(factors, columns, strict=True):
        neighbours = several_alike(_codes(keys - factor * codes))
        expected = np.maximum(expected, neighbours * (others_alike(codes) + 1) / (others + 1))
    return expected


def _best_predictors(columns: list[Array]) -> list[Array | None]:
    """Return for each column the earlier column that best predicts it, or None for the first.

    A column predicts another if rows that are equal in it tend to be equal in the other.
    """
    size = int(np.clip(_COMPARED // len(columns) ** 2, _FEWEST, 2000))
    rows = np.random.default_rng(0).permutation(len(columns[0]))[:size]
    cells = np.column_stack([codes[rows] for codes in columns])
    agreement = np.zeros((len(columns), len(columns)))
    for place in range(len(columns)):
        ordered = cells[np.argsort(cells[:, place], kind="stable"), place:]
        is_tied = ordered[1:] == ordered[:-1]
        ties = is_tied[is_tied[:, 0]].sum(axis=0)
        agreement[place, place:] = ties / (ties[0] + 1)
    best = (agreement[:place, place].argmax() for place in range(1, len(columns)))
    return [None, *(columns[place] for place in best)]


def _codes(cells: Array) -> Array:
    """Return each cell's position among the sorted distinct values."""
    return np.unique(cells, return_inverse=True)[1]


def _keys(columns: list[Array]) -> Array:
    """Return a hash of each row."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys ^= keys >> np.uint64(29)
        keys = (keys + column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    return keys
