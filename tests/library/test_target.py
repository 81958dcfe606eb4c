"""A new kind of target needs only its scores and its display."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcts4dm
from mcts4dm.dataset import fields_for
from mcts4dm.targets.base import MEAN, Target


@dataclass(frozen=True, eq=False)
class Gap(Target):
    x: np.ndarray
    option = "less"
    display = MEAN

    def scores(self):
        return self.y - self.x


@pytest.mark.parametrize("pick", ["top-k", "cover", "evidence"])
def test_it_is_searched_picked_tested_and_drawn_as_its_scores_would_be(pick):
    rng = np.random.default_rng(0)
    cells, (x, noise) = rng.integers(3, size=(400, 2)), rng.normal(size=(2, 400))
    y = x + noise + 2 * (cells[:, 0] == 1)
    plain = mcts4dm.load(cells, y - x)
    found, expected = (
        mcts4dm.discover(each, algorithm="beam", pick=pick, holdout=0.3)
        for each in (replace(plain, **fields_for(Gap(y, x))), plain)
    )
    assert found.subgroups == expected.subgroups != ()
    assert found.table() == expected.table()
    assert "mean" in found.plot(Figure().subplots()).get_xlabel()
