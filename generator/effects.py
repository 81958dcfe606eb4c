"""Tables of independent uniform columns, with boxes in which the label is merely likelier."""

import numpy as np

from generator.parameters import Parameters
from generator.planting import BOX_ATTEMPTS, STEPS, Pattern, Planter, is_near_size
from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError

SHIFT = 2.0  # of a numeric target inside a box, in standard deviations
_WIDEST = 0.7  # of an interval, so that each condition matters


def draw_target(hidden: list[Array], parameters: Parameters, rng: np.random.Generator) -> Array:
    """Draw a label that is likelier, or a number that is higher, inside the planted patterns.

    `hidden` holds each pattern's row numbers. Returns an array with a value for each row.
    """
    is_inside = np.zeros(parameters.nb_obj, bool)
    for rows in hidden:
        is_inside[rows] = True
    if parameters.numeric_target:
        return (rng.normal(size=parameters.nb_obj) + SHIFT * is_inside).round(4)
    rates = np.where(is_inside, parameters.inside_rate or 0, parameters.base_rate or 0)
    return rng.random(parameters.nb_obj) < rates


class BoxPlanter(Planter):
    """Generates a table of uniform columns, with patterns in which the label is likelier.

    A pattern (a box) has one to four conditions and covers about `pattern_sup` rows. Patterns may
    overlap.
    """

    def table(self) -> tuple[Array, Array]:
        """Draw a table, and return a pair: its attribute values, and each row's target.

        The values are integer codes in an array of shape (attributes, rows).
        """
        parameters, rng = self.parameters, self.rng
        cells = np.array(
            [rng.integers(size, size=parameters.nb_obj, dtype=np.int32) for size in self.sizes]
        )
        return cells, draw_target([box.carriers(cells) for box in self.patterns], parameters, rng)

    def _draw_pattern(self, earlier: list[Pattern]) -> Pattern:
        """Draw a conjunction of value ranges that covers about `parameters.pattern_sup` rows.

        It neither contains nor lies within any of the `earlier` patterns.
        """
        parameters, rng = self.parameters, self.rng
        for attempt in range(BOX_ATTEMPTS):
            if attempt % 100 == 0:  # a length keeps its turn, since long boxes fit less often
                length = rng.integers(1, min(4, parameters.nb_attr) + 1)
            attributes = np.sort(rng.choice(parameters.nb_attr, length, replace=False))
            is_numeric = self.is_numeric[attributes]
            # The nominal conditions fix a part of the share, and the intervals divide the rest.
            rest = (
                parameters.pattern_sup
                / parameters.nb_obj
                * self.sizes[attributes][~is_numeric].prod(dtype=float)
            )
            share = rest ** (1 / max(is_numeric.sum(), 1))
            if not (share <= _WIDEST if is_numeric.any() else is_near_size(rest)):
                continue
            widths = np.where(is_numeric, max(round(share * STEPS), 1), 1)
            room = self.sizes[attributes] - widths
            at_an_end = is_numeric & (rng.random(length) < 0.5)
            low = np.where(at_an_end, room * rng.integers(2, size=length), rng.integers(room + 1))
            new = Pattern(attributes, low, low + widths - 1)
            if not any(new.implies(old) or old.implies(new) for old in earlier):
                return new
        raise InputError(
            f"Cannot find {parameters.nb_patterns} boxes of {parameters.pattern_sup} rows. "
            "Raise nb_numeric or nb_attr, or lower nb_patterns."
        )
