import time

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import ARTIFICIAL, inner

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


def test_novelty_is_what_makes_the_answer_diverse(named):
    task = Task(named("iris"))
    assert (
        run(task, 20_000).result().diversity
        > 4.14
        > run(task, 20_000, novelty=False).result().diversity
    )


@pytest.mark.parametrize(
    ("name", "best", "diversity"),
    [("emotions", 0.1211, 4.87), ("ionosphere", 0.2070, 5.01), ("mushroom", 0.1937, 3.0)],
)
def test_reaches_the_best_known(named, name, best, diversity):
    result = run(Task(named(name)), 50_000).result()
    assert result[0].quality >= 0.995 * best
    assert result.diversity >= diversity


@pytest.mark.parametrize("name", [*ARTIFICIAL, "large", "mixed"])
def test_recovers_hidden_patterns(named, name):
    task = Task(named(name) if name in ARTIFICIAL else generator.generate(name).dataset)
    pool = run(task, 4000 if name in ARTIFICIAL else 8000).pool
    assert Recovery(inner(task)).add(pool, np.arange(len(pool))) >= (
        0.99 if name in ARTIFICIAL else 0.95
    )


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
    assert all(len(worker.pool) > 100 for worker in inner(first)._workers)


def test_a_growing_pool_leaves_the_deadline_that_the_threads_share(monkeypatch):
    search, seen = mcts4dm.start(Task(mcts4dm.load("tictactoe")), parameters={"threads": 2}), []
    search.run(Budget(iterations=1))

    def allocate(shape, dtype, room=0):  # other threads run meanwhile
        seen.append(inner(search).allowance.deadline)
        return np.zeros(shape, dtype)

    monkeypatch.setattr(growth, "mapped_zeros", allocate)
    inner(search).allowance.deadline = deadline = time.perf_counter() + 3600
    search.pool.reserve(100_000)
    assert set(seen) == {deadline}


def test_a_closed_tree_proves_nothing_with_numbers_or_above_the_floor():
    def is_proved(task, highest_closed):
        search = run(task, 30)
        [worker] = inner(search)._workers
        worker.is_closed, worker._state["highest_closed"] = True, highest_closed
        return inner(search)._review()

    nominal = Task(mcts4dm.load("tictactoe"), top=2)
    assert is_proved(nominal, 0.001)
    assert not is_proved(nominal, 0.2)
    assert not is_proved(brute.make_task(brute.random_frame(0, 50), top=1), -1)


@pytest.mark.parametrize("keys", [{}, {"numeric_target": True}, {"nb_patterns": 0}])
def test_views_steer_a_tall_table_and_every_count_stays_exact(monkeypatch, keys):
    task = Task(generator.generate("effects", nb_obj=8000, **keys).dataset, top=10)
    plain, views = run(task, 3000).result().diversity, []
    monkeypatch.setattr("mcts4dm.algorithms.plus.search.TALL", 1000)
    monkeypatch.setattr(opening, "_FIRST_SAMPLE", 2000 if task.dataset.hidden else 300)
    monkeypatch.setattr(opening, "_ITERATIONS", 200)
    steer = opening._steer
    monkeypatch.setattr(
        opening, "_steer", lambda *given: views.append(type(given[1])) or steer(*given)
    )
    search = run(task, 3000)
    assert views == [opening.Sample] + [opening.Bins] * (not task.dataset.hidden)
    assert search.iterations == 3000
    assert search.result().diversity > 0.85 * plain
    frame = task.dataset.to_frame()
    for each in list(search.pool)[:400:3]:
        rows = brute.mask(frame, each.description)
        assert each.support == rows.sum()
        assert each.quality == pytest.approx(inner(task).target.leads[rows].sum() / 8000)
    assert list(run(task, 133).run(Budget(iterations=2867)).pool) == list(search.pool)


def test_only_attributes_that_cannot_reach_the_answer_are_passed_over():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((300, 100)) < rng.random(100) ** 4).astype(int).add_prefix("a")
    labels = rng.random(300) < 0.2 + 0.5 * frame[frame.sum().idxmax()]
    task = Task(mcts4dm.load(frame, labels.to_numpy(), items="*"), max_length=2, top=5)
    pool = mcts4dm.start(task, "sdmap").run().pool
    tp, support = np.array([[60], [80]])
    floor = (60 - 80 * labels.mean()) / 300
    kept = {
        task.dataset.attributes[each].name
        for each in PromisingAttributes(inner(task)).attributes(tp, support, 1)
    }
    best_possible = frame[labels].sum() * (1 - labels.mean()) / 300
    assert kept == set(frame.columns[best_possible >= floor])
    assert kept >= {c.attribute for s in pool if s.quality >= floor for c in s.description}
    assert (
        run(task, 3000).result().subgroups == mcts4dm.start(task, "sdmap").run().result().subgroups
    )


@pytest.mark.parametrize("keys", [{}, {"numeric_target": True}])
def test_what_is_pooled_from_coarse_tallies_has_exact_counts(keys):
    dataset = generator.generate("correlated", nb_obj=2500, **keys).dataset
    task, frame = Task(dataset, top=300), dataset.to_frame()
    search = run(task, 3000)
    assert (inner(search)._workers[0]._state["work"] > 0).all()
    assert len(search.result()) == 300
    for each in list(search.pool)[::9]:
        rows = brute.mask(frame, each.description).astype(bool)
        assert each.support == rows.sum() >= 10
        assert each.quality == pytest.approx(inner(task).target.leads[rows].sum() / 2500)
    assert list(run(task, 1234).run(Budget(iterations=1766)).pool) == list(search.pool)


def test_harvests_and_walks_fill_a_large_answer_for_fewer_evaluations():
    task, budget = Task(generator.generate("effects").dataset, top=500), Budget(evaluations=10**6)
    whole, climbs = (
        mcts4dm.start(task, parameters={"gather": g}).run(budget) for g in (None, False)
    )
    assert whole.result().diversity > 1.03 * climbs.result().diversity
