"""Conditions on sets of values, against brute force and SubDisc."""

from itertools import combinations, combinations_with_replacement, product

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import needs, run

import benchmarks
import generator
import mcts4dm
from mcts4dm import Budget, Description, InputError, Task
from mcts4dm.engine import index
from mcts4dm.picks.prices import new_prices, price_all

SEARCHES = ["mcts-plus", "mcts-set", "beam", "best-interval", "exact", "misere", "tree"]


def table(seed, rows=120, is_numeric=False):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"a": rng.choice(list("pqrst"), rows), "b": rng.choice(list("uvwx"), rows)}
    )
    frame = frame.assign(b=frame["b"].mask(rng.random(rows) < 0.1), x=rng.integers(3, size=rows))
    inside = frame["a"].isin(["p", "r"]) & frame["b"].isin(["u", "v", "x"])
    frame["label"] = rng.random(rows) < np.where(inside, 0.85, 0.2)
    return (
        frame.assign(label=frame["label"] * 3 + rng.normal(size=rows).round(1))
        if is_numeric
        else frame
    )


def extents(frame):
    def subsets(name):
        values = frame[name].dropna().unique()
        chosen = (each for size in range(1, len(values) + 1) for each in combinations(values, size))
        return [frame[name].isin(each).to_numpy() for each in chosen]

    spans = [
        frame["x"].between(*each).to_numpy() for each in combinations_with_replacement(range(3), 2)
    ]
    return {
        (a & b & x).tobytes(): a & b & x
        for a, b, x in product(subsets("a"), [*subsets("b"), True], spans)
    }.values()


@pytest.mark.parametrize("measure", ["wracc", "f1", "precision", "impact", "z-score"])
def test_the_exact_search_with_sets_equals_brute_force(measure):
    for seed, min_support in product(range(4), (3, 45)):
        frame = table(seed, is_numeric=measure in ("impact", "z-score"))
        frame = (
            frame.assign(label=frame["label"].sample(frac=1, random_state=0).values)
            if seed % 2
            else frame
        )
        y = frame["label"].to_numpy()

        def quality(rows, y=y):
            lead = y[rows].mean() - y.mean()
            if y.dtype == bool:
                return brute.quality(measure, rows, y) if lead > 0 else 0
            return rows.mean() * lead if measure == "impact" else rows.sum() ** 0.5 * lead / y.std()

        task = brute.make_task(frame, measure=measure, min_support=min_support, value_sets=True)
        result = run(task, "exact", Budget()).result()
        best = max(quality(rows) for rows in extents(frame) if rows.sum() >= min_support)
        assert result[0].quality == result.upper_bound == pytest.approx(best)


@pytest.mark.parametrize("is_numeric", [False, True])
@pytest.mark.parametrize("algorithm", SEARCHES)
def test_each_search_finds_a_planted_set_with_true_counts(algorithm, is_numeric):
    needs(algorithm)
    frame = table(0, 1500, is_numeric)
    search = run(brute.make_task(frame, value_sets=True), algorithm, Budget(iterations=20_000))
    result = search.result()
    # The tree splits off one value at a time, and some of its paths ask for a missing one.
    assert str(result[0].description) == "a in {p, r} AND b != w" or algorithm == "tree"
    # The tree also splits on the missing values of b, which no condition can ask for.
    assert (search.suite_findings.handicap is not None) == (algorithm == "tree")
    for each in list(search.pool)[:300]:
        assert each.support == brute.mask(frame, Description.parse(str(each.description))).sum()
    assert result.apply(frame).sum().tolist() == [each.support for each in result]


def test_a_heuristic_gets_sets_only_where_the_task_allows_them(tmp_path):
    frame, rng = table(1, 400), np.random.default_rng(0)
    task, start = brute.make_task(frame, value_sets=True), Description.parse("a in {p, r}")
    moved = [*task.refinements(task.root), *task.score_neighbours(start)]
    moved += [task.neighbour(start, rng) for _ in range(200)]
    assert {"b != w", "a = p", "a not in {s, t}"} <= set(map(str, moved))
    assert [task.support(each) for each in moved] == [
        brute.mask(frame, each).sum() for each in moved
    ]
    with pytest.raises(InputError, match="value_sets"):
        brute.make_task(frame).quality(start)


def test_an_algorithm_without_sets_keeps_its_language(tmp_path):
    task = brute.make_task(table(1, 400), value_sets=True)
    conditions = [c for subgroup in run(task, "dssd").pool for c in subgroup.description]
    assert not any(c.among or c.not_among for c in conditions)
    keys = {"algorithms": ["beam", "sdmap"], "task": {"value_sets": [False, True]}, "folds": 2}
    runs = benchmarks.compare(task.dataset, tmp_path, report=False, **keys)
    is_wider = runs["language"].str.endswith("sets of values")
    assert runs.loc[is_wider, "algorithm"].tolist() == ["beam"] * 2
    assert (runs["set_values"] > runs["set_conditions"]).equals(is_wider)


def test_a_missing_value_meets_neither_form_and_a_new_one_meets_a_negation():
    new = pd.DataFrame({"a": ["p", "q", "new", None]})
    assert Description.parse("a in {p, r}").covers(new).tolist() == [True, False, False, False]
    assert Description.parse("a != p").covers(new).tolist() == [False, True, True, False]
    [condition] = Description.parse("a not in {p, 1}")
    assert condition.to_dict() == {"attribute": "a", "not_in": ["p", 1]}


@pytest.mark.parametrize("mark_bytes", [64 << 20, 1], ids=["marks", "no mark for each value"])
def test_attributes_with_many_values_give_no_false_or_oversized_sets(monkeypatch, mark_bytes):
    monkeypatch.setattr(index, "_MARK_BYTES", mark_bytes)
    rng, answers = np.random.default_rng(2), 0
    for _ in range(10):
        frame = pd.DataFrame({"a": rng.integers(40, size=800), "many": rng.integers(46, size=800)})
        task = Task(mcts4dm.load(frame, rng.random(800) < 0.3, nominal="*"), value_sets=True)
        search = run(task, "beam")
        answers += bool(search.result("evidence")) + bool(run(task, "mcts-set").result())
    assert answers <= 1
    assert {c.attribute for s in search.pool for c in s.description if c.equals is None} == {"a"}
    assert search.result()[0].support == brute.mask(frame, search.result()[0].description).sum()


def test_the_prior_with_sets_sums_to_one_at_most():
    frame = table(0)[["b", "label"]]
    task = brute.make_task(frame, value_sets=True)
    chosen = (each for size in range(1, 5) for each in combinations("uvwx", size))
    rules = [Description([mcts4dm.Condition("b", among=each)]) for each in chosen]
    packed, prices = np.array([task.codec.encode(each, 1) for each in rules]), np.empty(15)
    price_all(task.index, new_prices(task.index, True), packed, prices)
    assert 0.4 < np.exp(-prices).sum() <= 0.5  # the share of one condition


def test_our_beam_has_subdiscs_best_set():
    needs("subdisc")
    for seed in range(3):
        task = brute.make_task(table(seed, 400)[["a", "label"]], value_sets=True)
        ours, theirs = (run(task, name).result()[0] for name in ("beam", "subdisc"))
        assert ours == theirs
        assert ours.description.conditions[0].equals is None


def test_sets_planted_in_a_tall_table_are_recovered():
    planted = generator.generate(
        "effects", nb_obj=15_000, domain_size=12, nb_numeric=2, value_sets=True
    )
    frame, task = planted.dataset.to_frame(), Task(planted.dataset, value_sets=True)
    assert sum(c.equals is None and not (c.low or c.high) for p in planted.patterns for c in p) > 3
    for pattern, rows in zip(planted.patterns, planted.dataset.hidden, strict=True):
        assert np.flatnonzero(brute.mask(frame, pattern)).tolist() == rows.tolist()
    for each in run(task, "mcts-plus", Budget(iterations=500)).result():
        assert each.support == brute.mask(frame, each.description).sum()
    found = run(task, "mcts-set", Budget()).result()
    assert sorted(s.support for s in found) == pytest.approx(
        sorted(map(len, planted.dataset.hidden)), rel=0.05
    )


def _lead(inside, target):
    return inside.mean() * (target[inside].mean() - target.mean())


@pytest.mark.parametrize("measure", ["weighted-kl", _lead])
@pytest.mark.parametrize("name", ["mcts-plus", "beam", "misere", "best-interval"])
def test_sets_are_found_under_a_measure_of_distributions(name, measure):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"c": rng.choice(list("abcdefg"), 700), "d": rng.choice(list("uvw"), 700)})
    inside = frame["c"].isin(["b", "e", "g"]).to_numpy()
    frame["y"] = rng.normal(size=700) * np.where(inside, 0.1, 1) + 4 * inside
    task = mcts4dm.Task(mcts4dm.load(frame, "y"), measure=measure, value_sets=True)
    search = mcts4dm.start(task, name).run(mcts4dm.Budget(iterations=1500, evaluations=30_000))
    assert (search.result()[0].description.covers(frame) == inside).all()
    for each in [*search.pool][:200]:
        fresh = mcts4dm.Description(each.description.conditions)
        assert each.quality == pytest.approx(task.quality(fresh))
    children = task.score_refinements(task.root)
    fresh = [mcts4dm.Description(each.conditions) for each in children]
    assert children.quality == pytest.approx(task.score(fresh).quality)
