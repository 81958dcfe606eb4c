"""A region with another spread, skew or base rate is no finding about the mean."""

import nulls
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import mcts4dm
from mcts4dm.stats import means
from mcts4dm.stats.holm import holm
from mcts4dm.targets.numbers import Numbers


def test_the_evidence_is_that_of_a_direct_optimisation():
    higher, lower = np.array([1.0, 2, 2.5, 4, 7]), np.array([0.0, 0.5, 1, 1.5, 3, 2])
    first, second = np.append(higher, -3), np.append(lower, 3.5)
    sums = [
        {"type": "eq", "fun": lambda w: [w[:6].sum() - 1, w[6:].sum() - 1]},
        {"type": "eq", "fun": lambda w: w[:6] @ first - w[6:] @ second},
    ]
    best = optimize.minimize(
        lambda w: -np.log(5 * w[:5]).sum() - np.log(6 * w[6:12]).sum(),
        np.full(13, 0.15),
        bounds=[(1e-9, 1)] * 13,
        constraints=sums,
    )
    assert means.evidence(higher, lower, -3, 3.5) == pytest.approx(best.fun, rel=0.02)
    assert means.evidence(lower, higher, -3, 7) == 0


def test_bounds_are_widened_over_the_similar_rows_alone():
    x = np.arange(400)
    values = np.where((x >= 100) & (x < 200), 1.0, np.random.default_rng(0).random(400))
    values[150] = -50
    found = np.flatnonzero(means.surroundings(means.ranks_of(values), [100 - x, x - 149]))
    assert 80 < found[0] <= 100
    assert 199 <= found[-1] < 220


def test_holms_correction_shares_the_level_by_weight():
    assert holm(np.array([0.03, 0.01]), np.array([2.0, 1])) == pytest.approx([0.03, 0.03])
    assert holm(np.array([0.01, 0.02]), np.array([3.0, 1])) == pytest.approx([0.04 / 3, 0.02])


@pytest.mark.parametrize("way", nulls.WAYS)
@pytest.mark.parametrize("kind", ["more skew", "two values", "mostly zeros"])
def test_a_region_with_the_tables_mean_seldom_passes(kind, way):
    assert sum(nulls.passes(nulls.REGIONS[kind], "low", way, seed) for seed in range(0, 24, 2)) <= 2


@pytest.mark.parametrize("way", nulls.WAYS)
def test_a_region_with_a_lower_mean_passes(way):
    assert (
        sum(nulls.passes(*nulls.SHIFTS["lognormal, halved"], way, n) for n in range(0, 12, 2)) >= 4
    )


def test_under_weighted_kl_a_strong_subgroup_passes_in_a_long_answer():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 100, (2000, 4))).add_prefix("a")
    keys = {
        "measure": "weighted-kl",
        "algorithm": "beam",
        "top": 100,
        "holdout": 0.3,
        "work": 10**7,
    }
    result = mcts4dm.discover(frame, rng.normal(size=2000) + 3 * (frame["a0"] > 60), **keys)
    assert len(result) > 20
    assert result[0].p_value < 1e-20


def test_a_nearly_constant_subgroup_keeps_its_divergence():
    rng, rows = np.random.default_rng(0), np.arange(900) % 3 == 0
    y = np.where(rows, 50 + 1.5e-5 * rng.normal(size=900), 10 * rng.normal(size=900))
    dataset = mcts4dm.load(pd.DataFrame({"a": rows}), y)
    [found] = mcts4dm.discover(dataset, measure="weighted-kl", algorithm="beam", top=1, holdout=0.3)
    assert found.p_value < 1e-4
    spread, lead = y[rows].std() / y.std(), (y[rows].mean() - y.mean()) / y.std()
    bits = -np.log2(spread) + (spread**2 + lead**2 - 1) / 2 * np.log2(np.e)
    assert Numbers(y).distribution.weighted_kl(rows) == pytest.approx(bits / 3)
