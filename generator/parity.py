"""Deceptive tables, whose label depends on the parity of a few columns."""

from itertools import product

import numpy as np

from generator.effects import BoxPlanter
from generator.planting import Pattern


class Parity(BoxPlanter):
    """The label is likelier where an odd number of `parity` columns lie in their upper half.

    Each such combination of halves is a hidden pattern. A rule that leaves out one of the columns
    has the table's share of positives, so it gives a greedy search no hint.
    """

    def draw_patterns(self) -> list[Pattern]:
        """Return the patterns of an XOR-like target, on `parameters.parity` random columns.

        Each pattern restricts every one of those columns to the lower or upper half of its values.
        There is one for each combination with an odd number of upper halves.
        """
        count = self.parameters.parity or 0
        attributes = np.sort(self.rng.choice(self.parameters.nb_attr, count, replace=False))
        half = self.sizes[attributes] // 2
        lows = (half * is_upper for is_upper in product((0, 1), repeat=count) if sum(is_upper) % 2)
        return [Pattern(attributes, low, low + half - 1) for low in lows]
