"""The later algorithms on the real tables, and mcts-plus on tall ones."""

import statistics
import time

import pandas as pd
import pytest
from helpers import needs, run
from sizes import sized, tables_of

import generator
import mcts4dm
from mcts4dm import Budget, Task
from mcts4dm.tables.catalogue import catalogue


def test_lists_end_soon(named, measure, figure):
    tasks = [Task(named(name)) for name in tables_of("real", 20_000)]
    algorithms = ["dssd", "cn2-sd", "prim", "ssd++"]

    def seconds_to_finish(task, algorithm):
        search = run(task, algorithm)
        assert search.stopped == "finished"
        return search.seconds

    slowest = measure(
        lambda: [max(seconds_to_finish(task, a) for task in tasks) for a in algorithms], 1, False
    )[1]
    for algorithm, seconds in zip(algorithms, slowest, strict=True):
        figure(f"{algorithm}: most seconds on a real table under 20,000 rows", seconds, at_most=5)


@pytest.mark.parametrize("name", ["wdbc", "twonorm", "magic"])
def test_prim_beside_csd(named, in_turn, figure, name):
    csd = pytest.importorskip("csd", reason="needs pip install csd")
    task, found = Task(named(name), min_support=1), {}
    frame = task.dataset.to_frame()

    def theirs():
        began = time.perf_counter()
        found.update(csd.PRIMSubgroupDiscoverer(k=5).fit(frame, pd.Series(task.labels)))
        return time.perf_counter() - began

    ratio = in_turn(theirs, lambda: run(task, "prim", paste=False, boxes=1).seconds, rounds=3)
    figure(f"prim {name}: times csd's speed", ratio, at_least=10)
    assert run(task, "prim", paste=False).result()[0].quality == pytest.approx(
        found["objective_value"], rel=0.02
    )


@pytest.mark.parametrize(
    ("peer", "ours"),
    [("subdisc", {"depth": 10}), ("pysubgroup", {"depth": 5, "cuts": "bins", "bins": 5})],
)
def test_the_beam_on_numeric_targets(named, measure, figure, assured, peer, ours):
    needs(peer)
    tasks = [Task(named(name)) for name in tables_of("real-numeric")]
    # A tool that is stopped early only looks faster.
    theirs = measure(
        lambda: [run(task, peer, Budget(seconds=sized(5, 1))) for task in tasks], 1, warm=False
    )[1]
    pairs = [(run(task, "beam", **ours), other) for task, other in zip(tasks, theirs, strict=True)]
    speed = statistics.geometric_mean(other.seconds / own.seconds for own, other in pairs)
    figure(f"beam on real-numeric: times {peer}'s speed", speed, at_least=10)
    shares = [
        run(own.task, "beam").pool.best_quality / other.pool.best_quality for own, other in pairs
    ]
    least = round(min(shares), 9)
    assured(f"beam on real-numeric: least share of {peer}'s best quality", least, at_least=1)


@pytest.mark.parametrize("name", ["mixed", "effects", "kddcup", "sleep"])
def test_mcts_plus_on_a_tall_table(named, measure, assured, name):
    dataset = (
        named(name)
        if name in catalogue()
        else generator.generate(name, nb_obj=sized(10**6, 2000)).dataset
    )
    task, second = Task(dataset), Budget(seconds=sized(1, 0.05))
    rivals = [
        ("beam", {"width": "auto", "cuts": "bins", "bins": 4}),
        ("beam", {"width": "auto"}),
        ("misere", {}),
    ]
    rankings = measure(
        lambda: [run(task, a, second, **given).pool.ranking() for a, given in rivals], 1, warm=False
    )[1]
    for theta in (0.2, 0.5, 0.8):
        best = max(each.qualities[each.top(theta, 50)].sum() for each in rankings)
        share = run(Task(task.dataset, theta=theta), "mcts-plus", second).result().diversity / best
        assured(
            f"mcts-plus {name}, Θ = {theta}: share of the best other diversity",
            share,
            at_least=0.99,
        )


def test_mcts_plus_overtakes_the_exhaustive_search_on_bibtex(named, measure, assured):
    task, budget = Task(named("bibtex")), Budget(seconds=sized(2, 0.1))
    ours = measure(lambda: run(task, "mcts-plus", budget), 1, warm=False)[1].result().diversity
    best = max(run(task, "sdmap", budget, k=k).result().diversity for k in (None, 10_000, "auto"))
    assured("mcts-plus bibtex: share of sdmap's diversity", ours / best, at_least=1)


def test_mcts_plus_is_linear_in_the_rows(measure, figure):
    def cost(rows):
        task = Task(generator.generate("effects", nb_obj=rows).dataset)
        began = time.perf_counter()
        search = mcts4dm.start(task).run(Budget(iterations=1500))
        assert search.result()[0].support > rows / 20
        arrays = [each for each in task.index if hasattr(each, "nbytes")]
        return time.perf_counter() - began, sum(
            each.nbytes for each in arrays
        ) + search.suite_pacer.allowance.used

    rows = sized(10**6, 2000)
    cost(rows // 5)
    small, large = measure(lambda: [cost(rows), cost(10 * rows)], 1, warm=False)[1]
    figure(
        "mcts-plus: times the seconds for 10 million rows as for 1", large[0] / small[0], at_most=12
    )
    figure("mcts-plus: times the bytes of its index and pool", large[1] / small[1], at_most=12)
