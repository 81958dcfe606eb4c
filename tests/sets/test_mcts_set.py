import itertools
import math
import subprocess
import sys

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import run, score
from scipy import stats

import generator
import mcts4dm
from benchmarks.scoring.settings import Metrics
from mcts4dm import Budget, Description, Task
from mcts4dm.algorithms.sets import sample
from mcts4dm.algorithms.sets.lists import ListModel, Member
from mcts4dm.algorithms.sets.spread_signal import has_spread_signal
from mcts4dm.compiling.jit import kernel
from mcts4dm.picks.chance import ChanceTest
from mcts4dm.picks.prices import new_prices, price_of


def lists_of(task):
    return ListModel(task, ChanceTest(task), 0.05)


def answer(dataset):
    return run(Task(dataset), "mcts-set", Budget())


def test_the_prior_sums_to_one_at_most():
    frame = brute.random_frame(0, 200, ("x", "y", "z", "colour"))
    task, price = (
        brute.make_task(frame),
        kernel(lambda *given: price_of(given[0], given[1], given[2])),
    )
    prices = new_prices(task.index)
    packed = (task.codec.encode(each, 4) for each in brute.frequent(frame, 0, 3))
    assert 0.3 < sum(math.exp(-price(task.index, prices, each)) for each in packed) <= 1


def test_the_surprise_of_classes_is_fishers():
    frame = brute.random_frame(0, 90)
    for rows in brute.frequent(frame, 1, 1).values():
        p = stats.fisher_exact(pd.crosstab(rows, frame["label"]), alternative="greater").pvalue
        assert brute.make_task(frame).target.surprise(rows) == pytest.approx(-math.log(p), abs=1e-9)


def test_the_surprise_of_numbers_never_overstates_that_of_all_shuffles():
    values = np.random.default_rng(0).lognormal(0, 2, 14)
    task = Task(mcts4dm.load(np.arange(14), values))
    subsets = np.array([np.isin(range(14), each) for each in itertools.combinations(range(14), 5)])
    sums = subsets @ values
    for place in np.argsort(-sums)[:400:20]:
        assert 0 < task.target.surprise(subsets[place]) <= -math.log((sums >= sums[place]).mean())


def test_the_shuffles_are_calibrated_and_see_many_weak_attributes():
    rng = np.random.default_rng(0)

    def passes(strength):
        x = rng.normal(size=(150, 20))
        task = Task(mcts4dm.load(x, strength * x.sum(axis=1) + rng.normal(size=150) > 0))
        return has_spread_signal(task, np.arange(150), np.zeros(150, bool), 0.1, rng)

    assert 0.03 < np.mean([passes(0) for _ in range(150)]) < 0.18
    assert all(passes(0.4) for _ in range(5))


@pytest.mark.parametrize("numeric", [None, True])
def test_a_table_of_noise_gets_an_empty_list(numeric):
    tables = (
        generator.generate("noise", nb_obj=300, seed=seed, numeric_target=numeric)
        for seed in range(20)
    )
    results = [answer(table.dataset).result() for table in tables]
    assert sum(map(bool, results)) <= 1
    assert any("No subgroup beats chance." in result.notes for result in results)


@pytest.mark.parametrize("most_rows", [30_000, 1000])
def test_one_planted_rule_comes_alone(monkeypatch, most_rows):
    monkeypatch.setattr(sample, "_MOST_ROWS", most_rows)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((2000, 6)), columns=list("abcdef")).assign(
        g=rng.choice(list("xyz"), 2000)
    )
    inside = (frame["b"] > 0.6) & (frame["g"] == "y")
    [found] = answer(mcts4dm.load(frame, rng.random(2000) < 0.15 + 0.6 * inside)).result()
    rows = brute.mask(frame, found.description)
    assert (len(found.description), found.support) == (2, rows.sum())
    assert brute.jaccard(rows, inside) > 0.95


@pytest.mark.parametrize("numeric", [None, True])
def test_it_recovers_the_boxes_of_effects(numeric):
    tables = (
        generator.generate("effects", seed=seed, numeric_target=numeric) for seed in range(100, 103)
    )
    scores = pd.DataFrame(score(answer(table.dataset), Metrics())["metrics"] for table in tables)
    assert (scores[["qual_top", "precision_top"]].mean() >= 0.9).all()


def test_a_lists_gain_is_the_g_statistic_of_its_parts():
    frame = brute.random_frame(1, 300)
    lists = lists_of(brute.make_task(frame))
    rows = [frame["x"] > 1, (frame["colour"] == "red") & (frame["x"] < 1)]
    parts = pd.crosstab(rows[0] + 2 * rows[1], frame["label"])
    members = [Member(None, None, mask.to_numpy()) for mask in rows]
    expected = stats.chi2_contingency(parts, False, lambda_="log-likelihood")[0] / 2
    assert lists.gain(members) == pytest.approx(expected)


def test_a_normal_targets_gain_is_the_normal_likelihoods():
    values, rows = stats.norm.ppf((np.arange(4000) + 0.5) / 4000), np.arange(4000) % 10 < 2
    rows[-400:] = True
    lists = lists_of(Task(mcts4dm.load(np.arange(4000), values)))
    expected = sum(part.sum() * values[part].mean() ** 2 / 2 for part in (rows, ~rows))
    assert lists.gain([Member(None, None, rows)]) == pytest.approx(expected, rel=0.02)


FIRST, SECOND = "a = 0 AND b = 0", "a = 0 AND b = 1"


def best_revision(*texts):
    """The best neighbour of a list, on a table whose patterns are FIRST and SECOND."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(3, size=(3000, 3)), columns=list("abc"))
    inside = (frame["a"] == 0) & (frame["b"] < 2)
    task = Task(mcts4dm.load(frame, rng.random(3000) < 0.1 + 0.8 * inside, nominal="*"))
    lists = lists_of(task)
    packed = [task.codec.encode(Description.parse(text), 3) for text in texts]
    members = [Member(row, row, task.rows_of(row)) for row in packed]
    best = max((revised for revised in lists.revisions(members) if revised), key=lists.net_gain)
    return {str(task.codec.decode(member.sharp)) for member in best}


def test_a_member_that_holds_two_patterns_is_split():
    revised = best_revision("a = 0")
    assert revised & {FIRST, SECOND}
    assert len(revised) == 2


def test_two_parts_of_one_pattern_are_merged():
    parts = [f"{FIRST} AND c = 0", f"{FIRST} AND c = 1"]
    assert best_revision(*parts, SECOND) == {FIRST, SECOND}


@pytest.mark.parametrize(("preset", "seed"), [("medium", 1), ("20000_10_200", 2), ("boxes", 2)])
def test_it_recovers_the_papers_patterns_also_where_they_share_a_description(preset, seed):
    metrics = score(answer(generator.generate(preset, seed=seed).dataset), Metrics())
    assert metrics["metrics"]["f1_top"] > 0.93


def test_its_test_of_a_number_imports_nothing_large_on_the_clock():
    code = """
import sys, generator, mcts4dm
task = mcts4dm.Task(generator.generate("effects", numeric_target=True, nb_obj=1000).dataset)
assert len(mcts4dm.start(task, "mcts-set").run(mcts4dm.Budget(iterations=200)).result())
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def tall_shops(seed, mean_of_a, lift_of_b):
    rng, rows = np.random.default_rng(seed), 100_000
    frame = pd.DataFrame({"shop": rng.choice(list("abcd"), rows), "day": rng.integers(0, 7, rows)})
    rare = 50.0 * (rng.random(rows) < mean_of_a / 50)
    usual = rng.exponential(size=rows) + lift_of_b * (frame["shop"] == "b")
    return mcts4dm.load(frame, np.where(frame["shop"] == "a", rare, usual))


@pytest.mark.parametrize("mean_of_a", [0.8, 1.0])
def test_on_a_tall_table_rare_large_values_are_no_higher_mean(mean_of_a):
    result = answer(tall_shops(0, mean_of_a, 0)).result()
    assert all(found.quality > 0 and "= a" not in str(found.description) for found in result)


def test_on_a_tall_table_a_higher_mean_is_found_beside_rare_large_values():
    result = answer(tall_shops(1, 1.0, 0.3)).result()
    assert [str(found.description) for found in result] == ["shop = b"]
