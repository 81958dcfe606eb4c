"""The picks, against their definitions in pandas and scipy."""

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import needs, run
from scipy import stats

import mcts4dm
from mcts4dm import Budget, Description, InputError, Task
from mcts4dm.engine import filtering
from mcts4dm.engine.quality import means
from mcts4dm.picks import remainder
from mcts4dm.picks.prices import new_prices, price_all


def mixed_table(seed, is_numeric=False, rows=300):
    """A frame, its target, and a search of it. Two regions stand out."""
    frame, rng = brute.random_frame(seed, rows), np.random.default_rng(seed)
    inside = (frame["x"] > 1) | ((frame["colour"] == "red") & (frame["flag"] == 1))
    frame["label"] = rng.random(rows) < np.where(inside, 0.9, 0.15)
    if is_numeric:
        frame["label"] = frame["label"] * 3 + rng.normal(size=rows).round(1)
    search = run(brute.make_task(frame, min_support=3), "misere", Budget(iterations=500))
    return frame, frame["label"].to_numpy(float), search


@pytest.mark.parametrize("is_numeric", [False, True])
@pytest.mark.parametrize("words_a_cell", [0, 10**9], ids=["small index", "whole index"])
def test_the_remainder_counts_the_uncovered_rows(monkeypatch, is_numeric, words_a_cell):
    monkeypatch.setattr(remainder, "_WORDS_A_CELL", words_a_cell)
    frame, target, search = mixed_table(0, is_numeric)
    left, is_left = remainder.Remainder(search.pool), np.ones(300, bool)
    extents = [brute.mask(frame, search.pool[entry].description) for entry in left.entries]
    for gone in (extents[0], target > target.mean(), np.arange(300) > 60):
        left.remove(gone)
        is_left &= ~gone
        assert left.support.tolist() == [(rows & is_left).sum() for rows in extents]
        totals = (
            np.nan_to_num(means(search.task.goal, left.target_stat, left.support)) * left.support
        )
        assert totals == pytest.approx([target[rows & is_left].sum() for rows in extents])


@pytest.mark.parametrize("is_numeric", [False, True])
def test_cover_adds_the_most_each_round_and_ends_when_none_adds(is_numeric):
    frame, target, search = mixed_table(1, is_numeric)
    search.task.set_size, leads = 50, target - target.mean()
    results = [brute.mask(frame, each.description) for each in search.pool]
    results, union = [rows for rows in results if leads @ rows > 1e-9], np.zeros(300, bool)
    for each in search.result("cover"):
        best = max(leads @ (union | rows) for rows in results)
        union |= brute.mask(frame, each.description)
        assert leads @ union == pytest.approx(best)
    assert leads @ union == pytest.approx(max(leads @ (union | rows) for rows in results))
    search.task.set_size = 2
    assert len(search.result("cover")) == 2


@pytest.mark.parametrize("seed", range(2))
def test_evidence_takes_the_best_gain_less_its_price_while_that_beats_chance(seed):
    frame, target, _ = mixed_table(seed, rows=150)
    frame["fine"] = np.random.default_rng(seed).random(150)  # some cut of it always gains a little
    search = run(brute.make_task(frame), "beam", width=3, depth=3)
    index, pool, is_left = search.task.index, search.pool, np.ones(150, bool)
    prices = np.empty(len(pool))
    price_all(index, new_prices(index), pool.store.descriptions, prices)
    extents = {each.description: brute.mask(frame, each.description) for each in pool}
    prices = dict(zip(extents, prices, strict=True))

    def judge(description):
        table = pd.crosstab(extents[description][is_left], target[is_left]).to_numpy()
        if table.shape != (2, 2) or np.linalg.det(table) <= 0:
            return -np.inf, 1
        gain = stats.chi2_contingency(table, False, lambda_="log-likelihood")[0] / 2
        p = stats.fisher_exact(table, alternative="greater")[1]
        return gain - prices[description], p * np.exp(prices[description])

    result = search.result("evidence")
    assert len(result) > 0
    for each in result:
        worth, p = judge(each.description)
        assert worth == pytest.approx(max(judge(other)[0] for other in extents))
        assert p <= 0.05
        is_left &= ~extents[each.description]
    assert min(judge(other)[1] for other in extents) > 0.05


@pytest.mark.parametrize("direction", ["high", "low"])
def test_evidence_finds_the_regions_of_a_number(direction):
    frame, _, _ = mixed_table(3, is_numeric=True, rows=600)
    frame["label"] *= 1 if direction == "high" else -1
    task = brute.make_task(frame, direction=direction)
    assert {str(each.description) for each in run(task, "beam").result("evidence")} == {
        "1.5 <= x",
        "colour = red AND flag = 1",
    }


@pytest.mark.parametrize("draw", ["class", "normal", "lognormal", "ties"])
def test_evidence_seldom_answers_on_noise(draw):
    rng, answers = np.random.default_rng(0), 0
    for seed in range(25):
        rows = int(rng.integers(60, 600))
        frame = brute.random_frame(seed, rows).assign(fine=rng.normal(size=rows))
        frame["label"] = {
            "class": frame["label"],
            "normal": rng.normal(size=rows),
            "lognormal": rng.lognormal(0, 2, rows),
            "ties": rng.exponential(size=rows) * (rng.random(rows) < 0.4),
        }[draw]
        search = run(brute.make_task(frame, min_support=2), "beam")
        assert len(search.result()) > 0
        answers += bool(result := search.result("evidence"))
    assert answers <= 1
    assert result.notes == ("No subgroup beats chance.",)


@pytest.mark.parametrize("algorithm", ["cn2-sd", "ssd++", "pysubgroup", "subdisc"])
def test_a_pick_replaces_an_own_list_and_works_on_any_pool(algorithm):
    needs(algorithm)
    frame = mixed_table(4)[0]
    search = run(brute.make_task(frame, max_length=2), algorithm)
    assert list(search.result("top-k")) == brute.greedy_filter(frame, search.pool, 0.5)[:50]
    for pick in ("cover", "evidence"):
        best = search.result(pick)[0].description  # an outside tool keeps its own bounds
        assert [condition.attribute for condition in best] == ["x"]
        assert list(best.covers(frame)) == list(frame["x"] >= 1.5)


def test_the_filter_is_exact_on_a_tall_table_with_redundant_conditions(monkeypatch):
    monkeypatch.setattr(filtering, "TALL_WORDS", 0)
    frame = brute.random_frame(6, 5000, ("colour", "size", "flag"))
    frame["hue"] = frame["colour"]
    search = run(brute.make_task(frame, theta=0.5), "sdmap")
    assert list(search.result()) == brute.greedy_filter(frame, search.pool, 0.5)[:50]


def test_a_users_pick_gets_the_results_best_first_and_is_cut_to_the_top():
    def pick(task, candidates):
        assert (np.diff(candidates.quality) <= 0).all()
        assert candidates.quality[-1] > 0
        return candidates[np.argsort(-candidates.support, kind="stable")]

    search = run(Task(mcts4dm.load("tictactoe"), top=3), "beam")
    supports = sorted(each.support for each in search.pool if each.quality > 0)
    assert [each.support for each in search.result(pick)] == supports[:-4:-1]
    assert search.result(pick).pick == "pick"


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        ("best", "top-k"),
        (lambda task: [], "must take"),
        (lambda task, candidates: [0, 1], "must return descriptions"),
        (lambda task, candidates: Description.parse("middle-middle-square = o"), "no candidate"),
    ],
)
def test_a_wrong_pick_gets_a_clear_error(pick, message):
    with pytest.raises(InputError, match=message):
        mcts4dm.discover("tictactoe", algorithm="beam", pick=pick)
