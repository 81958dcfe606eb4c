import itertools

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import ARTIFICIAL, best_qualities, run

import mcts4dm
from benchmarks.scoring.recovery import Recovery
from mcts4dm import Budget, Task

ALL_KINDS = ("x", "y", "colour", "size", "flag")


@pytest.mark.parametrize(
    ("name", "length", "frequent", "positive", "best", "diversity"),
    [
        ("tictactoe", 5, 10_825, 5944, 0.069648, 1.21824),
        ("nursery", 5, 12_920, 6998, 0.076389, 1.12088),
        ("mushroom", 3, 37_486, 15_412, 0.193768, 2.9965),
        ("mushroom", 5, 1_571_109, 682_287, 0.193768, 3.029),
    ],
)
def test_sdmap_gives_the_known_counts(named, name, length, frequent, positive, best, diversity):
    search = run(Task(named(name), max_length=length), "sdmap")
    result = search.result()
    assert result.exhausted
    assert (result.pool_size, search.pool.ranking().results) == (frequent, positive)
    assert result[0].quality == pytest.approx(best, abs=1e-6)
    assert result.diversity == pytest.approx(diversity, abs=2e-3 if name == "mushroom" else 1e-5)


def test_sdmap_enumerates_each_frequent_description_once():
    for seed in range(15):
        frame, support, length = (
            brute.random_frame(seed, columns=ALL_KINDS),
            1 + seed % 3,
            1 + seed % 5,
        )
        search = run(
            brute.make_task(frame, min_support=support, max_length=length),
            "sdmap",
            discretise="values",
        )
        everything = brute.frequent(frame, support, length, intervals=False)
        assert {each.description: each.support for each in search.pool} == {
            d: rows.sum() for d, rows in everything.items()
        }
        assert search.evaluations == len(everything)


@pytest.mark.parametrize("measure", brute.MEASURES)
def test_sdmap_star_finds_the_k_best_with_pruning_on_and_off(measure):
    saved = 0
    for seed in range(6):
        frame, k = brute.random_frame(seed, 40, ALL_KINDS), (1, 7, 30)[seed % 3]
        task = brute.make_task(frame, measure=measure, min_support=2, max_length=4)
        expected = brute.result_qualities(
            frame, brute.frequent(frame, 2, 4, intervals=False), measure
        )[:k]
        pruned, plain = (
            run(task, "sdmap", k=k, prune=prune, discretise="values") for prune in (True, False)
        )
        assert best_qualities(pruned, k) == pytest.approx(expected)
        assert best_qualities(plain, k) == pytest.approx(expected)
        saved += plain.evaluations - pruned.evaluations
    assert saved > 0


@pytest.mark.parametrize("algorithm", ["sdmap", "ssdp"])
def test_each_discretisation_makes_its_own_items(algorithm):
    frame = pd.DataFrame({"x": np.arange(40) ** 2, "label": np.arange(40) % 2})
    task = brute.make_task(frame, min_support=1)

    def supports(**parameters):
        pool = run(
            task, algorithm, Budget(iterations=1 if algorithm == "ssdp" else 100), **parameters
        ).pool
        return sorted(each.support for each in pool)

    assert supports(bins=4) == sorted(pd.qcut(frame["x"], 4).value_counts())
    assert supports(bins=4, discretise="width") == sorted(
        pd.cut(frame["x"], 4, right=False).value_counts()
    )
    assert supports(discretise="values") == [1] * 40


def test_sdmap_says_when_it_did_not_finish():
    result = mcts4dm.discover("tictactoe", algorithm="sdmap", evaluations=500)
    assert (result.exhausted, result.pool_size) == (False, 500)
    assert "before the search had finished" in result.notes[-1]


def test_a_beam_of_unlimited_width_is_exhaustive():
    for seed in range(10):
        frame = brute.random_frame(seed)
        search = run(
            brute.make_task(frame, min_support=2, max_length=3), "beam", width=None, cuts="all"
        )
        extents = {
            rows.tobytes() for rows in brute.frequent(frame, 2, 3).values() if not rows.all()
        }
        assert {brute.mask(frame, each.description).tobytes() for each in search.pool} == extents


def test_the_beam_cuts_a_number_where_its_setting_says():
    frame = pd.DataFrame({"x": range(1, 13), "label": [1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1]})

    def children(**parameters):
        search = run(brute.make_task(frame, min_support=1), "beam", depth=1, **parameters)
        return {str(each.description) for each in search.pool}

    assert len(children(cuts="all")) == 22
    assert children(cuts="best") == {"x <= 5", "11 <= x"}
    assert children(cuts="bins", bins=3) == {"x <= 4", "5 <= x", "x <= 8", "9 <= x"}


def test_width_and_result_size_are_independent():
    result = mcts4dm.discover("tictactoe", algorithm="beam", parameters={"width": 2}, top=20)
    assert len(result) == 20
    assert result.iterations <= 1 + 2 * 5


def test_the_diverse_beam_picks_by_cover():
    frame = brute.random_frame(4, 300, ("colour", "size", "flag"))
    search = run(
        brute.make_task(frame, min_support=1), "beam", width=3, diverse=True, alpha=0.1, depth=2
    )
    children = [each for each in search.pool if len(each.description) == 1]
    weights, expected = np.ones(300), []
    while len(expected) < 3:
        scores = [
            max(c.quality, 0) * weights[brute.mask(frame, c.description)].mean() for c in children
        ]
        if max(scores) == 0:
            break
        expected.append(children.pop(int(np.argmax(scores))).description)
        weights[brute.mask(frame, expected[-1])] *= 0.1
    assert len(expected) > 1
    assert [search.task.codec.decode(row) for row in search._level.parents][
        : len(expected)
    ] == expected


def test_misere_draws_a_length_uniformly_and_every_draw_spends_budget():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 2000, (4000, 12))).assign(label=rng.random(4000) < 0.5)
    task = Task(mcts4dm.load(frame, "label", nominal=list(range(12))), min_support=1, max_length=4)
    search = run(task, "misere", Budget(iterations=2000))
    assert search.evaluations == 2000
    assert np.bincount([len(each.description) for each in search.pool])[1:] == pytest.approx(
        [500] * 4, abs=65
    )


def test_misere_can_draw_any_description():
    frame = brute.random_frame(0)
    search = run(
        brute.make_task(frame, min_support=2, max_length=2), "misere", Budget(iterations=100_000)
    )
    assert {each.description for each in search.pool} == set(brute.frequent(frame, 2, 2))


def test_best_interval_finds_the_best_single_condition():
    for seed in range(8):
        frame = brute.random_frame(seed, 60)
        search = run(
            brute.make_task(frame, min_support=1, max_length=1),
            "best-interval",
            Budget(iterations=3),
        )
        assert (
            search.result()[0].quality
            == brute.result_qualities(frame, brute.frequent(frame, 1, 1))[0]
        )


def test_best_interval_beats_the_papers_mcts_on_wide_numeric_data(named):
    task = Task(named("emotions"))
    ascent, tree = (
        run(task, "best-interval", Budget(iterations=300)),
        run(task, "mcts", Budget(iterations=20_000)),
    )
    assert ascent.result()[0].quality > 0.119 > 1.3 * tree.result()[0].quality


def test_ssdp_keeps_no_member_that_an_earlier_one_makes_irrelevant(named):
    task = Task(named("tictactoe"), min_support=1)
    search, labels = run(task, "ssdp", k=40), task.dataset.labels
    members = sorted(search.pool, key=lambda each: -each.quality)
    assert (len(members), search.stopped) == (40, "finished")
    assert members[0].quality == pytest.approx(0.069648, abs=1e-6)
    extents = [task.extent(each.description) for each in members]
    assert len({rows.tobytes() for rows in extents}) == 40
    assert not any(
        (extents[0] >= rows)[labels].all() and (extents[0] <= rows)[~labels].all()
        for rows in extents[1:]
    )


def test_ssdp_plus_admits_only_dissimilar_members(named):
    task = Task(named("tictactoe"), min_support=1)

    def highest_overlap(**parameters):
        extents = [
            task.extent(each.description) for each in run(task, "ssdp", k=30, **parameters).pool
        ]
        return max(itertools.starmap(brute.jaccard, itertools.combinations(extents, 2)))

    assert highest_overlap(similarity=0.3) < 0.3 < highest_overlap()


@pytest.mark.parametrize("name", ARTIFICIAL)
@pytest.mark.parametrize(
    ("algorithm", "parameters", "draws"),
    [("beam", {}, None), ("ssdp", {"k": 500}, None), ("misere", {}, 100_000)],
)
def test_the_competitors_recover_the_hidden_patterns(named, name, algorithm, parameters, draws):
    task = Task(named(name), max_length=10)
    pool = run(task, algorithm, Budget(iterations=draws), **parameters).pool
    assert Recovery(task).add(pool, np.arange(len(pool))) >= 0.95
