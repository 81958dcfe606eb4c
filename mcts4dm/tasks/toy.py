"""A table so small that a search of it only compiles or loads its kernels."""

import numpy as np

from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.task import Task
from mcts4dm.tasks.goals import Layout
from mcts4dm.tasks.settings import TaskSettings

_MEASURES = {"counts": "wracc", "weights": "impact", "scorer": "weighted-kl"}


def toy_task(layout: Layout = "counts") -> Task:
    """Return a task of 24 rows, which is searched only to trigger numba's compilation.

    `layout` selects the variant to compile, through the measure: "counts" for WRAcc, "weights" for
    impact, and "scorer" for weighted KL divergence.
    """
    rows = np.arange(24)
    attributes = (
        Attribute("number", "numeric", np.arange(12), rows // 2),
        Attribute("word", "nominal", np.array(["a", "b", "c"], object), rows % 3),
        Attribute("item", "item", np.array([1]), rows % 2 - 1),
    )
    dataset = Dataset("toy", attributes, rows % 5 < 2, "label", (rows[:4],))
    return Task.of(dataset, TaskSettings(_MEASURES[layout], min_support=2))
