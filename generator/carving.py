"""Boxes in columns of any distribution, each carved around one row until it has its size."""

import numpy as np

from generator.parameters import Parameters
from generator.planting import Pattern
from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute
from mcts4dm.engine.conditions import MOST_IN_SET
from mcts4dm.errors import InputError

_KEPT = 0.7  # of the rows that meet the other conditions, at most, so that each condition matters
_SHARED = 0.4  # of a box's rows, at most, that lie in earlier boxes


def carve(
    attributes: tuple[Attribute, ...], parameters: Parameters, rng: np.random.Generator
) -> list[Pattern]:
    """Return the boxes to plant.

    With `overlap`, every second one shares a condition with the last.
    """
    cells, patterns = np.array([each.codes for each in attributes], np.int32), list[Pattern]()
    covered, wanted = np.zeros(cells.shape[1], bool), parameters.pattern_sup
    has_runs = [  # of values: an interval, or a set
        each.kind == "numeric"
        or bool(parameters.value_sets and 2 < len(each.values) <= MOST_IN_SET)
        for each in attributes
    ]
    attempt, fewest = 0, min(1 + bool(parameters.overlap), len(attributes))
    while len(patterns) < parameters.nb_patterns:
        if attempt == 5000:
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
        if not new or not 0.75 <= len(rows) / wanted <= 1.33 or covered[rows].mean() > _SHARED:
            continue
        wider = (Pattern(*(np.delete(part, at) for part in new)) for at in range(length))
        if length == 1 or all(len(rows) <= _KEPT * len(each.carriers(cells)) for each in wider):
            patterns.append(new)
            covered[rows], attempt = True, 0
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
    rows, spans = np.arange(cells.shape[1]), dict[int, tuple[int, int]]()
    if sibling:
        at = rng.integers(len(sibling.attributes))
        spans[int(sibling.attributes[at])] = sibling.low[at], sibling.high[at]
        rows = Pattern(*(part[at : at + 1] for part in sibling)).carriers(cells)
    free = [each for each in rng.permutation(len(cells)).tolist() if each not in spans]
    chosen = sorted(free[: length - len(spans)], key=has_runs.__getitem__)
    centre = rng.choice(rows)
    for done, position in enumerate(chosen):
        column, low = cells[position, rows], cells[position, centre]
        if low < 0:
            return None
        high = low
        if has_runs[position]:  # these divide what is left to shed
            ordered, size = np.sort(column[column >= 0]), len(attributes[position].values)
            width = round(len(rows) * (wanted / len(rows)) ** (1 / (len(chosen) - done)))
            if not 0 < width < len(ordered):
                return None
            first = int(np.searchsorted(ordered, low) - rng.integers(width))
            first = min(max(first, 0), len(ordered) - width)
            low = ordered[first] if first else 0
            high = ordered[first + width - 1] if first + width < len(ordered) else size - 1
        spans[position], rows = (low, high), rows[(column >= low) & (column <= high)]
    low, high = np.array([spans[each] for each in sorted(spans)]).T
    return Pattern(np.array(sorted(spans)), low, high)
