"""What sets of values gain and cost, on the tables of `real` that have three values somewhere."""

import numpy as np
import pytest
from helpers import run
from sizes import sized

import benchmarks
import mcts4dm
from mcts4dm import Budget, Task
from mcts4dm.tables.catalogue import suite

LEAN = {"thetas": [], "ks": [], "redundancy_work": 0, "curves": False}


@pytest.fixture
def tables(named):
    def has_sets(name):
        return any(a.kind == "nominal" and len(a.values) > 2 for a in named(name).attributes)

    return list(filter(has_sets, sized(suite("real"), ["tictactoe", "mushroom"])))


def test_unseen_rows(tables, measure, figure, assured, tmp_path):
    experiment = benchmarks.Experiment(
        datasets=tables,
        algorithms=["mcts-plus"],
        task={"value_sets": [False, True], "pick": "cover"},
        folds=sized(5, 2),
        budget={"seconds": sized(0.5, 0.05)},
        metrics=LEAN,
    )
    runs = measure(lambda: benchmarks.run(experiment, tmp_path, jobs=2, report=False), 1, False)[1]
    figure("tables with sets of values", len(tables))
    for has_sets, own in runs.groupby(runs["value_sets"].eq(True)):
        for metric in ("holdout_joint", "holdout_joint@2", "set_conditions", "set_values"):
            figure(f"mcts-plus, cover, value_sets={has_sets}: {metric}", own[metric].mean())
    gains = runs.pivot_table("holdout_joint", "dataset", runs["value_sets"].eq(True))
    for name, gain in (gains[True] - gains[False]).sort_values().iloc[[0, -2, -1]].items():
        figure(f"the gain on {name}", gain)
    assert (runs["status"] == "ok").all()
    assured("the mean gain", (gains[True] - gains[False]).mean(), at_least=0.02)


def test_roll_outs(tables, named, measure, figure):
    def rate(name, value_sets):
        search = run(Task(named(name), value_sets=value_sets), "mcts-plus", Budget(seconds=0.3))
        assert (
            any(c.among or c.not_among for s in search.result() for c in s.description)
            <= value_sets
        )
        return search.iterations / search.seconds

    nominal = [n for n in tables if all(a.kind != "numeric" for a in named(n).attributes)]
    shares = measure(lambda: {n: rate(n, True) / rate(n, False) for n in nominal}, 1, False)[1]
    for name, share in shares.items():
        figure(f"mcts-plus {name}: share of its roll-outs with sets", share, at_least=0.5)


@pytest.mark.parametrize(("algorithm", "pick"), [("mcts-plus", "evidence"), ("mcts-set", None)])
def test_noise_with_forty_values(measure, figure, algorithm, pick):
    def has_answer(seed):
        rng = np.random.default_rng(seed)
        rows = int(200 * 20 ** rng.random())
        cells = rng.integers(rng.choice([4, 12, 40, 40], 8), size=(rows, 8))
        target = rng.lognormal(size=rows) if seed % 3 else rng.random(rows) < rng.uniform(0.1, 0.6)
        task = Task(mcts4dm.load(cells, target, nominal="x*"), value_sets=True)
        return bool(run(task, algorithm, Budget(seconds=0.1)).result(pick))

    found = measure(lambda: sum(map(has_answer, range(sized(200, 3)))), 1, False)[1]
    figure(
        f"{algorithm} with sets: of 200 tables of noise, those with an answer", found, at_most=10
    )
    assert found <= sized(10, 1)
