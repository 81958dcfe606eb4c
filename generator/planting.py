"""Drawing hidden patterns, and rows that carry one of them or none. Cells are integer codes."""

import math
from typing import NamedTuple

import numpy as np

from generator.parameters import Parameters
from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError

STEPS = 10_000  # a numeric attribute takes the values 0, 1/STEPS, ... below 1
# Random draws before a request is refused. More would only delay the error for an impossible one.
_TRIES = 1000
BOX_ATTEMPTS = 5000  # likewise for a box, which must also have the right size


def is_near_size(ratio: float) -> bool:
    """Whether a planted pattern's support, as a `ratio` to the wanted one, is 0.75 to 1.33."""
    return 0.75 <= ratio <= 1.33


class Pattern(NamedTuple):
    """A pattern to plant in generated data: a range of values on each of some attributes.

    A value is given by its code, which is its position among the attribute's values. Both ends of a
    range are included.

    Attributes:
        attributes: The positions of the restricted attributes, ascending.
        low: The lowest code that it accepts on each.
        high: The highest code that it accepts on each.
    """

    attributes: Array
    low: Array
    high: Array

    def carriers(self, cells: Array) -> Array:
        """Return the numbers of the rows that meet the pattern. `cells` is (attributes, rows)."""
        first = cells[self.attributes[0]]
        rows = np.flatnonzero((first >= self.low[0]) & (first <= self.high[0]))
        for attribute, low, high in zip(
            self.attributes[1:], self.low[1:], self.high[1:], strict=True
        ):
            column = cells[attribute, rows]
            rows = rows[(column >= low) & (column <= high)]
        return rows

    def take(self, conditions: Array | slice) -> "Pattern":
        """Return the pattern with only the conditions that a mask or a slice selects."""
        return Pattern(self.attributes[conditions], self.low[conditions], self.high[conditions])

    def implies(self, other: "Pattern") -> bool:
        """Whether every row that meets this pattern also meets `other`."""
        if not np.isin(other.attributes, self.attributes).all():
            return False
        shared = np.searchsorted(self.attributes, other.attributes)
        return bool(((self.low[shared] >= other.low) & (self.high[shared] <= other.high)).all())


class Planter:
    """Draws one table as the paper does: first the patterns, then rows that meet one or none.

    Attributes:
        parameters: The table's shape and noise.
        rng: The source of randomness.
        is_numeric: By attribute, whether it is numeric, as the last `nb_numeric` are.
        sizes: By attribute, its number of values.
        patterns: The hidden patterns.
    """

    def __init__(self, parameters: Parameters, rng: np.random.Generator) -> None:
        self.parameters, self.rng = parameters, rng
        self.is_numeric = (
            np.arange(parameters.nb_attr) >= parameters.nb_attr - parameters.nb_numeric
        )
        self.sizes = np.where(self.is_numeric, STEPS, parameters.domain_size)
        self.patterns = self.draw_patterns()

    def draw_patterns(self) -> list[Pattern]:
        """Draw the hidden patterns, of which none is equal to or nested in another."""
        patterns: list[Pattern] = []
        for _ in range(self.parameters.nb_patterns):
            patterns.append(self._draw_pattern(patterns))
        return patterns

    def table(self) -> tuple[Array, Array]:
        """Draw a table, and return a pair: its attribute values, and each row's label.

        The values are integer codes in an array of shape (attributes, rows). The rows are shuffled.
        """
        parameters, rng = self.parameters, self.rng
        blocks, labels = [], []
        for pattern in self.patterns:
            noisy = int(rng.binomial(parameters.pattern_sup, parameters.noise_rate))
            carriers = parameters.pattern_sup - noisy + parameters.negatives
            blocks += [self._rows(noisy, None), self._rows(carriers, pattern)]
            labels += [np.ones(parameters.pattern_sup, bool), np.zeros(parameters.negatives, bool)]
        rest = parameters.nb_obj - parameters.planted_rows
        repeats = parameters.pattern_sup if parameters.repeat_filler else 1
        distinct = math.ceil(rest / repeats)
        copies = np.arange(rest) // repeats
        blocks.append(self._rows(distinct, None)[:, copies])
        labels.append((rng.random(distinct) < 0.5)[copies])
        order = rng.permutation(parameters.nb_obj)
        return np.concatenate(blocks, axis=1).take(order, axis=1), np.concatenate(labels)[order]

    def _draw_pattern(self, earlier: list[Pattern]) -> Pattern:
        """Draw a pattern that neither contains nor lies within any of the `earlier` ones."""
        width = round(self.parameters.box_width * STEPS)
        for _ in range(_TRIES):
            length = self.rng.integers(1, self.parameters.nb_attr)
            attributes = np.sort(self.rng.choice(self.parameters.nb_attr, length, replace=False))
            widths = np.where(self.is_numeric[attributes], width, 1)
            low = self.rng.integers(self.sizes[attributes] - widths + 1)
            new = Pattern(attributes, low, low + widths - 1)
            if not any(new.implies(old) or old.implies(new) for old in earlier):
                return new
        raise InputError(
            f"Cannot find {self.parameters.nb_patterns} patterns that are neither equal nor "
            "nested. Lower nb_patterns, or raise nb_attr or domain_size."
        )

    def _rows(self, count: int, carried: Pattern | None) -> Array:
        """Draw `count` rows, as (attributes, rows), that meet `carried` and no other pattern.

        With None they meet no pattern at all.
        """
        low, high = np.zeros_like(self.sizes), self.sizes - 1
        if carried:
            low[carried.attributes], high[carried.attributes] = carried.low, carried.high
        dtype = np.min_scalar_type(-int(self.sizes.max()) - 1)
        batches = [np.empty((len(low), 0), dtype)]
        found = drawn = 0
        while found < count:
            if drawn > _TRIES * (found + 20):
                raise InputError(
                    "The patterns cover nearly every possible row, so no others can be drawn. "
                    "Lower nb_patterns or box_width, or raise domain_size."
                )
            size = max(count - found, 256)
            cells = np.array(
                [self.rng.integers(a, b + 1, size, dtype) for a, b in zip(low, high, strict=True)]
            )
            is_clean = np.ones(size, bool)
            for pattern in self.patterns:
                if pattern is not carried:
                    is_clean[pattern.carriers(cells)] = False
            batches.append(cells[:, is_clean])
            found += int(is_clean.sum())
            drawn += size
        return np.concatenate(batches, axis=1)[:, :count]
