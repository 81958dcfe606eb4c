"""Tables of independent uniform columns, with boxes in which the label is merely likelier."""

import numpy as np

from generator.parameters import Parameters
from generator.planting import STEPS, Pattern, Planter
from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError

SHIFT = 2.0  # of a numeric target inside a box, in standard deviations
_WIDEST = 0.7  # of an interval, so that each condition matters


def draw_target(hidden: list[Array], parameters: Parameters, rng: np.random.Generator) -> Array:
    is_inside = np.zeros(parameters.nb_obj, bool)
    for rows in hidden:
        is_inside[rows] = True
    if parameters.numeric_target:
        return (rng.normal(size=parameters.nb_obj) + SHIFT * is_inside).round(4)
    rates = np.where(is_inside, parameters.inside_rate or 0, parameters.base_rate or 0)
    return rng.random(parameters.nb_obj) < rates


class Boxes(Planter):
    """A box has one to four conditions, and holds about `pattern_sup` rows. Boxes may overlap."""

    def table(self) -> tuple[Array, Array]:
        parameters, rng = self.parameters, self.rng
        cells = np.array(
            [rng.integers(size, size=parameters.nb_obj, dtype=np.int32) for size in self.sizes]
        )
        return cells, draw_target([each.carriers(cells) for each in self.patterns], parameters, rng)

    def _draw_pattern(self, earlier: list[Pattern]) -> Pattern:
        parameters, rng = self.parameters, self.rng
        for attempt in range(5000):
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
            if not (share <= _WIDEST if is_numeric.any() else 0.75 <= rest <= 1.33):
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
