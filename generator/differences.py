"""Targets in which a box changes a number's spread or shape, or a few of several labels."""

import math

import numpy as np

from generator.parameters import Parameters
from mcts4dm.base.typing import Array
from mcts4dm.targets.base import Target
from mcts4dm.targets.numbers import Numbers
from mcts4dm.targets.several import Part, Several

_WIDER = 3.0  # the deviation inside a box, where it is 1 outside
_OF_A_MODE = 0.15  # the deviation of each of the two modes inside a box
_LABELS, _CHANGED = 6, 2  # labels in all by default, and those that one box changes


def draw_difference(
    hidden: list[Array], parameters: Parameters, rng: np.random.Generator
) -> Target:
    """Draw a target whose distribution differs inside the planted patterns.

    `hidden` holds each pattern's row numbers. By `parameters.difference`, a number has a wider
    spread or two modes there but the same mean, or some of several binary labels are likelier.
    """
    if parameters.difference == "labels":
        return _draw_labels(hidden, parameters, rng)
    rows = parameters.nb_obj
    is_inside = np.isin(np.arange(rows), np.concatenate([[], *hidden]))
    noise = rng.normal(size=rows)
    if parameters.difference == "spread":
        inside = _WIDER * noise
    else:  # two modes, with the variance of the rest
        inside = math.sqrt(1 - _OF_A_MODE**2) * rng.choice([-1, 1], rows) + _OF_A_MODE * noise
    return Numbers(np.where(is_inside, inside, noise).round(4))


def _draw_labels(hidden: list[Array], parameters: Parameters, rng: np.random.Generator) -> Several:
    """Draw several binary labels, of which two are likelier inside each planted pattern.

    `hidden` holds each pattern's row numbers.
    """
    count = parameters.nb_labels or _LABELS
    rates = np.full((parameters.nb_obj, count), parameters.base_rate, float)
    for rows in hidden:
        rates[np.ix_(rows, rng.choice(count, _CHANGED, replace=False))] = parameters.inside_rate
    names = (f"label{place}" for place in range(count))
    parts = tuple(Part(name, ((0.0, f"{name} = 0"), (1.0, name))) for name in names)
    return Several((rng.random(rates.shape) < rates).astype(float), parts)
