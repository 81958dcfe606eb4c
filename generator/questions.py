"""Columns in which a box changes a model's errors, a treatment's effect, a hazard or a slope."""

import numpy as np

from generator.effects import SHIFT
from generator.parameters import Parameters
from mcts4dm.base.typing import Array
from mcts4dm.targets.base import Target
from mcts4dm.targets.prediction import Prediction
from mcts4dm.targets.slope import Slope
from mcts4dm.targets.survival import Survival
from mcts4dm.targets.treatment import Treatment


def draw_question(
    hidden: list[Array], labels: Array, parameters: Parameters, rng: np.random.Generator
) -> Target:
    """Draw a two-column target whose statistic differs inside the planted patterns.

    By `parameters.question`, that is a model's error, a treatment effect, a hazard or a regression
    slope. `hidden` holds each pattern's row numbers. `labels` is used only for a classifier's
    error, and marks the rows that it gets wrong.
    """
    rows = parameters.nb_obj
    shifts = SHIFT * np.isin(np.arange(rows), np.concatenate([[], *hidden]))
    coins, (x, noise) = rng.integers(2, size=rows).astype(float), rng.normal(size=(2, rows))
    x = x.round(4)
    if parameters.question == "prediction" and parameters.numeric_target:
        return Prediction((x + noise * (1 + shifts)).round(4), x, of_classes=False)
    if parameters.question == "prediction":
        return Prediction(coins, np.abs(coins - labels), of_classes=True)
    if parameters.question == "treatment":
        return Treatment((noise + coins * (0.5 + shifts)).round(4), coins)
    if parameters.question == "event":
        times, ends = rng.exponential(np.exp(-shifts)), rng.exponential(2, rows)
        return Survival(np.minimum(times, ends).round(4), (times <= ends).astype(float))
    return Slope((noise + x * (1 + shifts)).round(4), x)
