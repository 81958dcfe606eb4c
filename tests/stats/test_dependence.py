"""Copies, groups and regions with another x make no findings, and hide no real ones."""

import nulls
import numpy as np
import pandas as pd
import pytest

import mcts4dm
from mcts4dm.stats.dependence import design_effect
from mcts4dm.targets.slope import Slope


def findings(kind, effect, tables):
    drawn = (
        nulls.DEPENDENT[kind](np.random.default_rng([seed, 11]), effect) for seed in range(tables)
    )
    return [
        nulls.has_finding(frame, keywords | {"top": 3}, way)
        for frame, keywords in drawn
        for way in nulls.WAYS
    ]


@pytest.mark.parametrize("kind", nulls.DEPENDENT)
def test_a_null_table_seldom_has_a_finding(kind):
    assert sum(findings(kind, 0, 2)) <= 1


@pytest.mark.parametrize(
    "kind",
    [
        "a doubled table",
        "groups, a label each",
        "a slope, another level and x",
        "a trial, more treated",
    ],
)
def test_a_real_effect_is_still_found(kind):
    assert sum(findings(kind, 2, 1)) == 3


@pytest.mark.parametrize("way", nulls.WAYS)
def test_an_effect_within_a_few_large_groups_is_found(way):
    rng, site = np.random.default_rng(0), np.arange(3600) // 200
    frame = pd.DataFrame({"site": site, "age": rng.integers(80, size=3600)})
    frame["y"] = rng.normal(size=18)[site] + rng.normal(size=3600) + (frame["age"] > 40)
    assert nulls.has_finding(frame, {"target": "y", "groups": "site"}, way)


@pytest.mark.parametrize("way", nulls.WAYS)
def test_too_few_groups_give_no_finding_and_a_reason(way):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": np.arange(400) % 4, "x": rng.random(400)})
    result = mcts4dm.discover(frame, frame["x"] > 0.5, groups="site", **nulls.WAYS[way])
    assert all(found.p_value is None for found in result)
    assert bool(result) == (way == "hold-out")
    assert any("too few for a test" in note for note in result.notes)


def test_a_hold_out_of_a_distribution_allows_for_groups():
    def passes(seed):
        frame, keywords = nulls.DEPENDENT["groups, a level each"](np.random.default_rng(seed), 0)
        return nulls.has_finding(frame, keywords | {"measure": "weighted-kl"}, "hold-out")

    assert sum(map(passes, range(5))) <= 1


def test_the_design_effect_is_kishs():
    rng, groups = np.random.default_rng(0), np.arange(20_000) // 10
    scores = rng.normal(size=2000)[groups] + rng.normal(size=20_000)  # a correlation of 0.5
    assert design_effect(scores, groups, np.ones(20_000)) == pytest.approx(1 + 9 * 0.5, rel=0.05)


def test_a_slopes_contrast_is_the_difference_of_the_two_fitted_slopes():
    rng, rows = np.random.default_rng(0), np.arange(300) < 80
    x = rng.normal(size=300) * (1 + rows) + 2 * rows
    y = x * (1 + rows) + 3 * rows + rng.normal(size=300)
    [scores] = Slope(y, x).contrasts(rows, np.ones(300, bool), np.zeros(300, int))
    own, rest = (np.polyfit(x[part], y[part], 1)[0] for part in (rows, ~rows))
    assert scores[rows].mean() - scores[~rows].mean() == pytest.approx(own - rest)


def test_no_heuristic_or_pick_sees_the_groups():
    seen = []

    def search(task, rng):
        seen.append(task.dataset.groups)
        yield task.refinements(task.root)[0]

    def pick(task, candidates):
        seen.append(task.dataset.groups)
        return []

    frame, keywords = nulls.DEPENDENT["groups, a label each"](np.random.default_rng(0), 0)
    mcts4dm.discover(frame, **keywords, algorithm=search, pick=pick, iterations=3)
    assert seen == [None, None]
