"""Tests and intervals keep their promises on null tables that are chosen to break them."""

import json
from dataclasses import replace

import nulls
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcts4dm
from mcts4dm.stats import shuffles
from mcts4dm.stats.intervals import share_interval
from mcts4dm.targets import slope
from mcts4dm.targets.prediction import Prediction
from mcts4dm.targets.slope import Slope
from mcts4dm.targets.treatment import Treatment

HARDEST = [
    ("rare", 0.05, False),
    ("rare", 0.5, True),
    ("common", 0.95, True),
    ("zero-inflated", 0.2, False),
    ("skewed", 0.05, True),
    ("rare", "exponential", False),
    ("skewed", "lognormal", True),
]


def null_questions(cell, tables, rows):
    rng = np.random.default_rng(0)
    for _ in range(tables):
        y, x, truth = nulls.draw(rng, rows, *cell)
        yield (Treatment if cell[1] in nulls.ARMS else Slope)(y, x), truth


@pytest.mark.parametrize("cell", HARDEST, ids=str)
def test_an_interaction_passes_at_most_as_often_as_its_level(cell, monkeypatch):
    monkeypatch.setattr(shuffles, "_MOST", 399)
    extents = [np.arange(600) // size == 0 for size in (12, 60)] + [np.arange(600) > 450]
    found = np.array(
        [
            replace(question, direction=direction).p_values(extents)
            for question, _ in null_questions(cell, 100, 600)
            for direction in ("high", "low")
        ]
    )
    for level in (0.05, 0.01):
        for passed in (found <= level).reshape(100, -1).sum(axis=0):
            assert stats.binomtest(int(passed), 100, level, alternative="greater").pvalue > 0.002


def test_an_interaction_keeps_the_power_of_hc3_on_a_balanced_normal_trial(monkeypatch):
    sm = pytest.importorskip("statsmodels.api")
    monkeypatch.setattr(shuffles, "_MOST", 1999)
    rng, rows, ours, theirs = np.random.default_rng(0), np.arange(240) < 60, 0, 0
    for _ in range(60):
        x = rng.integers(2, size=240).astype(float)
        y = rng.normal(size=240) + 0.8 * x * rows
        ours += Treatment(y, x).p_values([rows])[0] < 0.01
        both = sm.OLS(y, np.column_stack([x**0, x, rows, x * rows])).fit(cov_type="HC3")
        theirs += stats.t.sf(both.tvalues[3], 59) < 0.01
    assert ours >= 0.9 * theirs > 20


def test_the_shuffled_statistic_is_the_interaction_from_sums():
    rng, rows = np.random.default_rng(0), np.arange(4000) < 1000
    x = rng.exponential(size=4000) + 5
    y = x * (1 + rows) + rng.normal(size=4000) * (x - 5)
    moments = slope._moments(x, y)
    found = slope._studentised_gap(moments[rows].sum(axis=0), moments[~rows].sum(axis=0))
    assert found == pytest.approx(Slope(y, x).interaction(rows)[0], rel=0.02)


@pytest.mark.parametrize("cell", HARDEST, ids=str)
def test_an_interval_covers_a_subgroup_that_is_fixed_beforehand(cell):
    covered = {size: [] for size in (12, 60, 300)}
    for question, truth in null_questions(cell, 200, 1500):
        for size, held in covered.items():
            found = question.estimate(np.arange(1500) < size)
            if found and found.low is not None:
                held.append(found.low <= truth <= found.high)
    assert len(covered[300]) == 200
    assert all(np.mean(held) >= 0.9 for held in covered.values() if len(held) > 20)


@pytest.mark.parametrize("outcome", ["zero-inflated", "skewed"])
def test_the_interval_of_a_mean_error_covers(outcome):
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        errors, mean = nulls.OUTCOMES[outcome](rng, np.ones(1000))
        question = Prediction(errors, np.zeros(1000), of_classes=False)
        found = [question.estimate(np.arange(1000) < size) for size in (10, 40, 200)]
        held.append([each.low <= mean <= each.high for each in found])
    assert np.mean(held, axis=0).min() >= 0.9


@pytest.mark.parametrize("size", [10, 40, 300])
def test_the_interval_of_a_share_covers_every_true_share(size):
    _, low, high = np.array([share_interval(count, size) for count in range(size + 1)]).T
    shares = np.linspace(0.0005, 0.9995, 2000)[:, None]
    chances = stats.binom.pmf(np.arange(size + 1), size, shares)
    assert (chances * ((low <= shares) & (shares <= high))).sum(axis=1).min() >= 0.9


def test_too_few_rows_get_no_interval_and_a_note():
    frame = pd.DataFrame({"a": list("pppqqqqqqqqq"), "t": [1, 0, 0] * 4, "y": [50, *range(11)]})
    result = mcts4dm.discover(frame, "y", treatment="t", algorithm="beam", min_support=3)
    assert (result[0].estimate, result[0].estimate_low) == (49.5, None)
    assert "too few rows" in repr(result).splitlines()[-1]
    assert any("no interval" in note for note in result.notes)
    assert json.loads(json.dumps(result.to_dict()))["subgroups"][0]["estimate_high"] is None
    assert result.to_frame()["estimate_low"].isna().all()
    assert len(result.plot(Figure().subplots()).get_yticks()) == 1
