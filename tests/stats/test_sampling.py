import numpy as np
import pandas as pd
import pytest

import mcts4dm
from mcts4dm.stats.sampling import sample_rows


@pytest.mark.parametrize("kind", ["class", "number", "beside a giant"])
def test_a_sample_keeps_the_rare_rows(kind):
    rng = np.random.default_rng(0)
    values = np.zeros(500_000) if kind == "class" else rng.normal(size=500_000)
    values[:30] += 20
    values[0] *= 10**6 if kind == "beside a giant" else 1
    rows = sample_rows(values - values.mean(), 4000, rng)
    assert rows[:30].tolist() == list(range(30))
    assert len(rows) == pytest.approx(4000, rel=0.1)


def test_a_common_class_keeps_its_share():
    labels = np.arange(200_000) % 5 == 0
    rows = sample_rows(labels - 0.2, 12_000, np.random.default_rng(0))
    assert labels[rows].mean() == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize("algorithm", ["mcts-set", "mcts-plus"])
def test_a_few_positives_in_a_tall_table_are_found(algorithm):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(100, size=(300_000, 3))).add_prefix("x")
    labels = (frame["x0"] == 7) & (frame["x1"] == 9)
    dataset = mcts4dm.load(frame, labels, nominal="*")
    result = mcts4dm.discover(dataset, algorithm=algorithm, iterations=2000)
    assert str(result[0].description) == "x0 = 7 AND x1 = 9"
