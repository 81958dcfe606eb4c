import time

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import ARTIFICIAL

import generator
import mcts4dm
from benchmarks.scoring.recovery import Recovery
from mcts4dm import Budget, Task
from mcts4dm.algorithms.plus import opening
from mcts4dm.algorithms.plus.promising import PromisingAttributes
from mcts4dm.engine import growth


def run(task, iterations, **parameters):
    return mcts4dm.start(task, parameters=parameters).run(Budget(iterations=iterations))


def test_finds_the_optimum_of_mixed_tables():
    for seed in range(15):
        frame = brute.random_frame(seed, 50)
        search = run(brute.make_task(frame, min_support=3, max_length=3), 2000)
        assert (
            search.result()[0].quality
            == brute.result_qualities(frame, brute.frequent(frame, 3, 3))[0]
        )
        assert not search.exhausted  # it does not try every interval, and does not claim to


@pytest.mark.parametrize("top", [1, 5, 50, 500])
@pytest.mark.parametrize("measure", ["wracc", "f1", "entropy"])
def test_where_it_claims_exhaustion_it_has_the_exhaustive_answer(top, measure):
    task = Task(mcts4dm.load("tictactoe"), top=top, measure=measure, max_length=3)
    search = run(task, 10**6)
    assert search.exhausted
    assert search.result().subgroups == mcts4dm.start(task, "sdmap").run().result().subgroups


def test_blockers_make_the_climbs_diverse(named):
    task, climbs = Task(named("iris")), {"draw": False, "gather": False}
    assert (
        run(task, 5000, **climbs).result().diversity
        > 4.14
        > run(task, 5000, novelty=False, **climbs).result().diversity
    )


@pytest.mark.parametrize(
    ("name", "best", "diversity"),
    [("emotions", 0.1211, 4.87), ("ionosphere", 0.2070, 5.01), ("mushroom", 0.1937, 3.0)],
)
def test_reaches_the_best_known_quality_and_diversity(named, name, best, diversity):
    result = run(Task(named(name)), 50_000).result()
    assert result[0].quality >= 0.995 * best
    assert result.diversity >= diversity


@pytest.mark.parametrize("name", [*ARTIFICIAL, "large", "mixed"])
def test_recovers_hidden_patterns(named, name):
    task = Task(named(name) if name in ARTIFICIAL else generator.generate(name).dataset)
    pool = run(task, 4000 if name in ARTIFICIAL else 8000).pool
    assert Recovery(task).add(pool, np.arange(len(pool))) >= (0.99 if name in ARTIFICIAL else 0.95)


@pytest.mark.parametrize("budget", [Budget(iterations=1501), Budget(evaluations=20_000_000)])
def test_two_threads_give_the_same_answer_each_time(budget):
    task = Task(generator.generate("mixed", nb_obj=1500).dataset)
    first, second = (mcts4dm.start(task, parameters={"threads": 2}).run(budget) for _ in range(2))
    assert first.result().subgroups == second.result().subgroups
    assert (first.iterations, first.evaluations, len(first.pool)) == (
        second.iterations,
        second.evaluations,
        len(second.pool),
    )
    assert (
        first.iterations == 1501
        if budget.iterations
        else first.evaluations == pytest.approx(2e7, rel=0.05)
    )
    assert all(len(worker.pool) > 100 for worker in first._workers)


def test_two_threads_give_the_same_answer_on_a_slower_machine(monkeypatch):
    task = Task(generator.generate("mixed", nb_obj=1500).dataset)

    def outcome():
        search = mcts4dm.start(task, parameters={"threads": 2}).run(Budget(work=200_000_000))
        return search.result().subgroups, search.evaluations, len(search.pool)

    expected, clock = outcome(), time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: 50 * clock())
    assert outcome() == expected


def test_a_growing_pool_leaves_the_deadline_that_the_threads_share(monkeypatch):
    search, seen = mcts4dm.start(Task(mcts4dm.load("tictactoe")), parameters={"threads": 2}), []
    search.run(Budget(iterations=1))

    def allocate(shape, dtype, room=0):  # other threads run meanwhile
        seen.append(search.suite_pacer.allowance.deadline)
        return np.zeros(shape, dtype)

    monkeypatch.setattr(growth, "mapped_zeros", allocate)
    search.suite_pacer.allowance.deadline = deadline = time.perf_counter() + 3600
    search.pool.reserve(100_000)
    assert set(seen) == {deadline}


def test_a_closed_tree_proves_nothing_if_it_passed_over_what_the_answer_may_need():
    def is_proved(highest_pruned):
        search = run(Task(mcts4dm.load("tictactoe"), top=2), 3)
        [worker] = search._workers
        worker.tree.state["depth"], worker.tree.state["highest_pruned"] = -1, highest_pruned
        return search._review()

    assert is_proved(0.001)
    assert not is_proved(0.2)


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_ends_with_the_answer_of_a_full_enumeration(seed):
    frame = brute.random_frame(seed, 300, ("colour", "size", "flag"))
    frame["other"] = np.random.default_rng(seed).choice(list("abcde"), 300)
    task = brute.make_task(frame, min_support=2, top=(1, 4, 30)[seed % 3], theta=0.3)
    search = run(task, 10**6, draw=False, gather=False, prune=seed < 5)
    assert search.exhausted
    assert search.result().subgroups == mcts4dm.start(task, "sdmap").run().result().subgroups
    assert not run(task, 2000, tree=False).exhausted


@pytest.mark.parametrize("keys", [{}, {"numeric_target": True}, {"nb_patterns": 0}])
def test_views_steer_a_tall_table_and_every_count_stays_exact(monkeypatch, keys):
    task = Task(generator.generate("effects", nb_obj=8000, **keys).dataset, top=10)
    budget, views = Budget(work=2 * 10**8), []
    plain = mcts4dm.start(task).run(budget).result().diversity
    monkeypatch.setattr("mcts4dm.algorithms.plus.search.TALL", 1000)
    monkeypatch.setattr(opening, "_FIRST_SAMPLE", 2000 if task.dataset.hidden else 300)
    monkeypatch.setattr(opening, "_FIRST_LOOK", 300_000 if task.dataset.hidden else 50_000)
    steer = opening._search_view
    monkeypatch.setattr(
        opening, "_search_view", lambda *given: views.append(type(given[1])) or steer(*given)
    )
    search = mcts4dm.start(task).run(budget)
    assert views == (
        [opening.SampledView] if task.dataset.hidden else [opening.SampledView, opening.BinnedView]
    )
    assert search.result().diversity > 0.85 * plain
    frame = task.dataset.to_frame()
    for subgroup in map(
        search.pool.__getitem__, range(0, len(search.pool), len(search.pool) // 100)
    ):
        rows = brute.mask(frame, subgroup.description)
        assert subgroup.support == rows.sum()
        assert subgroup.quality == pytest.approx(task.target.leads[rows].sum() / 8000)
    whole, halves = run(task, 3000), run(task, 133).run(Budget(iterations=2867))
    assert whole.iterations == 3000
    assert np.array_equal(*(done.pool.store.descriptions for done in (whole, halves)))


def test_only_attributes_that_cannot_reach_the_answer_are_passed_over():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((300, 100)) < rng.random(100) ** 4).astype(int).add_prefix("a")
    labels = rng.random(300) < 0.2 + 0.5 * frame[frame.sum().idxmax()]
    task = Task(mcts4dm.load(frame, labels.to_numpy(), items="*"), max_length=2, top=5)
    pool = mcts4dm.start(task, "sdmap").run().pool
    floor = (60 - 80 * labels.mean()) / 300
    kept = {
        task.dataset.attributes[number].name
        for number in PromisingAttributes(task).attributes(floor, 1)
    }
    best_possible = frame[labels].sum() * (1 - labels.mean()) / 300
    assert kept == set(frame.columns[best_possible >= floor])
    assert kept >= {c.attribute for s in pool if s.quality >= floor for c in s.description}
    assert (
        run(task, 3000).result().subgroups == mcts4dm.start(task, "sdmap").run().result().subgroups
    )


@pytest.mark.parametrize("keys", [{}, {"numeric_target": True}])
def test_what_is_pooled_from_coarse_histograms_has_exact_counts(keys):
    dataset = generator.generate("correlated", nb_obj=2500, **keys).dataset
    task, frame = Task(dataset, top=300), dataset.to_frame()
    search = run(task, 3000)
    assert all(search._workers[0].schedule.work.values())
    assert len(search.result()) == 300
    for subgroup in map(
        search.pool.__getitem__, range(0, len(search.pool), len(search.pool) // 300)
    ):
        rows = brute.mask(frame, subgroup.description).astype(bool)
        assert subgroup.support == rows.sum() >= 10
        assert subgroup.quality == pytest.approx(task.target.leads[rows].sum() / 2500)
    halves = run(task, 1234).run(Budget(iterations=1766))
    assert np.array_equal(halves.pool.store.descriptions, search.pool.store.descriptions)


def test_sweeps_fill_a_large_answer_better_than_a_filtered_beam():
    task = Task(generator.generate("effects").dataset, top=500)

    def diversity(algorithm="mcts-plus", **parameters):
        search = mcts4dm.start(task, algorithm, parameters=parameters)
        return search.run(Budget(work=3 * 10**7)).result().diversity

    whole = diversity()
    assert whole > 1.02 * diversity(gather=False)
    assert whole > 1.02 * diversity("beam", width="auto", cuts="bins", filtered=True)


def test_sweeps_narrow_an_interval_that_a_description_has_already():
    frame = pd.DataFrame({"a": np.arange(200)})
    dataset = mcts4dm.load(frame, frame["a"].between(60, 120).to_numpy())
    task = Task(dataset, measure=lambda inside, target: (target[inside] - 0.5).sum())  # no climbs
    # The optimum is 30.5. One bound alone gives 0.5 at most.
    assert run(task, 500, draw=False).result()[0].quality >= 29


def test_under_a_function_of_the_rows_it_searches_itself_and_as_well_as_a_beam():
    def lead(inside, target):
        return np.sqrt(inside.sum()) * abs(target[inside].mean() - target.mean())

    task = Task(generator.generate("effects", nb_obj=500).dataset, measure=lead, top=20)
    ours, beam = (
        mcts4dm.start(task, name, parameters=given).run(Budget(work=3 * 10**7)).result()
        for name, given in (("mcts-plus", {}), ("beam", {"width": "auto", "cuts": "bins"}))
    )
    assert ours.diversity >= 0.99 * beam.diversity
    assert not ours.notes


def test_a_review_after_the_deadline_leaves_the_elite_as_it_is():
    search = run(Task(mcts4dm.load("tictactoe"), top=500), 100, tree=False)
    [worker] = search._workers
    before, search.suite_pacer.allowance.deadline = worker._elite.descriptions.copy(), 0
    assert not len(search.pool.ranking().filter_top(0.5, 500, deadline=0).entries)
    assert search._reset_elites() is None
    assert np.array_equal(worker._elite.descriptions, before)
