"""Boxes in columns of any distribution, each carved around one row until it has its size.

A box is a conjunction of ranges of values. In skewed or correlated columns its number of rows
cannot be told from its widths. So each condition is fitted to the rows that the earlier ones leave,
and a box that misses its size, or has a needless condition, is drawn again.
"""

import numpy as np

from generator.parameters import Parameters
from generator.planting import BOX_ATTEMPTS, Pattern, is_near_size
from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute
from mcts4dm.engine.conditions import MOST_IN_SET
from mcts4dm.errors import InputError

_KEPT = 0.7  # of the rows that meet the other conditions, at most, so that each condition matters
# At most this share of a box's rows lies in earlier boxes, so that each is a finding of its own.
_SHARED = 0.4


def carve(
    attributes: tuple[Attribute, ...], parameters: Parameters, rng: np.random.Generator
) -> list[Pattern]:
    """Return the patterns to plant in existing columns, each covering about `pattern_sup` rows.

    Each is a conjunction of value ranges. With `parameters.overlap`, every second one shares a
    condition with the one before.
    """
    cells = np.array([attribute.codes for attribute in attributes], np.int32)
    patterns: list[Pattern] = []
    covered = np.zeros(cells.shape[1], bool)
    wanted = parameters.pattern_sup
    has_runs = [  # of values: an interval, or a set
        attribute.kind == "numeric"
        or bool(parameters.value_sets and 2 < len(attribute.values) <= MOST_IN_SET)
        for attribute in attributes
    ]
    attempt = 0
    fewest = min(2 if parameters.overlap else 1, len(attributes))  # conditions in a box
    while len(patterns) < parameters.nb_patterns:
        if attempt == BOX_ATTEMPTS:
            raise InputError(
                f"Cannot find {parameters.nb_patterns} boxes of {wanted} rows in these columns. "
                "Lower nb_patterns, or change pattern_sup."
            )
        if attempt % 100 == 0:  # a length keeps its turn, since long boxes fit less often
            length = rng.integers(fewest, min(4, len(attributes)) + 1)
        attempt += 1
        sibling = patterns[-1] if parameters.overlap and len(patterns) % 2 else None
        new = _box(attributes, cells, int(length), wanted, sibling, has_runs, rng)
        rows = new.carriers(cells) if new else np.empty(0, int)
        if not new or not is_near_size(len(rows) / wanted) or covered[rows].mean() > _SHARED:
            continue
        wider = (new.take(np.arange(length) != at) for at in range(length))
        if length == 1 or all(len(rows) <= _KEPT * len(box.carriers(cells)) for box in wider):
            patterns.append(new)
            covered[rows] = True
            attempt = 0
    return patterns


def _box(
    attributes: tuple[Attribute, ...],
    cells: Array,
    length: int,
    wanted: int,
    sibling: Pattern | None,
    has_runs: list[bool],
    rng: np.random.Generator,
) -> Pattern | None:
    """Draw a conjunction of value ranges (a box) around a random row, or return None on failure.

    Args:
        attributes: The table's columns.
        cells: Their values as integer codes, in an array of shape (attributes, rows).
        length: The number of conditions.
        wanted: The number of rows to aim at.
        sibling: A box from which to take one condition, or None.
        has_runs: By attribute, whether a condition may hold several neighbouring values.
        rng: The source of randomness.
    """
    rows = np.arange(cells.shape[1])
    spans: dict[int, tuple[int, int]] = {}  # the lowest and highest code, by attribute
    if sibling:
        at = rng.integers(len(sibling.attributes))
        spans[int(sibling.attributes[at])] = sibling.low[at], sibling.high[at]
        rows = sibling.take(slice(at, at + 1)).carriers(cells)
    free = [
        attribute for attribute in rng.permutation(len(cells)).tolist() if attribute not in spans
    ]
    chosen = sorted(free[: length - len(spans)], key=has_runs.__getitem__)
    centre = rng.choice(rows)
    for done, position in enumerate(chosen):
        column, low = cells[position, rows], cells[position, centre]
        if low < 0:
            return None
        high = low
        if has_runs[position]:  # each range keeps the same share, to end at `wanted` rows
            ordered, size = np.sort(column[column >= 0]), len(attributes[position].values)
            width = round(len(rows) * (wanted / len(rows)) ** (1 / (len(chosen) - done)))
            if not 0 < width < len(ordered):
                return None
            first = int(np.searchsorted(ordered, low) - rng.integers(width))
            first = min(max(first, 0), len(ordered) - width)
            low = ordered[first] if first else 0
            high = ordered[first + width - 1] if first + width < len(ordered) else size - 1
        spans[position] = low, high
        rows = rows[(column >= low) & (column <= high)]
    low, high = np.array([spans[attribute] for attribute in sorted(spans)]).T
    return Pattern(np.array(sorted(spans)), low, high)
