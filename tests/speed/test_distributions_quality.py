"""The searches under measures of whole distributions, on one thread."""

import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import run
from scipy import stats
from sizes import sized, tables_of

import benchmarks
import mcts4dm
from mcts4dm import Budget, Task

# The best bits that alternating between a model and a box finds in a second, on numeric columns.
ALTERNATION = {"emotions-labels": 418.6, "flags": 87.0, "yeast-labels": 860.7}
ALTERNATION |= {"concrete": 336.1, "auto-mpg": 227.3, "abalone": 980.3}
# The final code lengths of Proença et al.
PUBLISHED = {"flags": 1093.2340, "emotions-labels": 2380.8058, "yeast-labels": 22044.8891}
PUBLISHED |= {"baseball": 3732.4675, "auto-mpg": 1564.0407, "concrete": 5542.5570}
SECOND = Budget(seconds=sized(1, 0.05))


@pytest.mark.parametrize("name", ALTERNATION)
def test_the_best_subgroup(named, measure, figure, assured, name):
    task = Task(named(name), measure="weighted-kl", min_support=10)

    def bests():
        searches = (mcts4dm.start(task, seed=seed).run(SECOND) for seed in range(5))
        return [each.pool.best_quality * task.dataset.rows for each in searches]

    found = np.array(measure(bests, 1, False)[1]) / ALTERNATION[name]
    figure(f"{name}: share of the alternation's bits, mean of 5", found.mean(), at_least=0.99)
    assured(f"{name}: the least of them", found.min(), at_least=0.9)


def test_diversity_beside_the_tuned_beam(named, measure, figure):
    tuned = Path(benchmarks.__file__).with_name("experiments") / "tuned.toml"
    settings = tomllib.loads(tuned.read_text())

    def ratio(name):
        task = Task(named(name), measure="weighted-kl")
        beams = (settings[track]["beam"] for track in ("top-k", "top-k-numeric"))
        best = max(run(task, "beam", SECOND, **each).result().diversity for each in beams)
        return run(task, "mcts-plus", SECOND).result().diversity / best

    names = [*tables_of("several"), *tables_of("real-numeric")]
    ratios = np.array(measure(lambda: list(map(ratio, names)), 1, False)[1])
    for name, value in zip(names, ratios, strict=True):
        figure(f"{name}: times the better tuned beam's diversity", value)
    figure("Share of tables where it is at least the beam's", np.mean(ratios >= 1), at_least=0.9)
    assert len(ratios) == sized(20, 4)
    assert (ratios > 0).all()


@pytest.mark.parametrize("name", PUBLISHED)
def test_code_lengths(named, measure, assured, name):
    task = Task(named(name), min_support=1)
    bits = measure(lambda: run(task, "ssd++").bits, 1, False)[1]
    assured(f"ssd++ {name}: times the published length", bits / PUBLISHED[name], at_most=1.02)


def wasserstein(inside, target):
    return inside.mean() * stats.wasserstein_distance(target[inside], target)


def correlation(inside, target):
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.corrcoef(target[inside].T)[0, 1])


@pytest.mark.parametrize("algorithm", ["mcts", "misere", "beam", "dssd"])
@pytest.mark.parametrize(("name", "function"), [("concrete", wasserstein), ("jura", correlation)])
def test_the_time_goes_to_the_users_function(named, measure, figure, name, function, algorithm):
    spent = [0.0]

    def timed(inside, target):
        began = time.perf_counter()
        value = function(inside, target)
        spent[0] += time.perf_counter() - began
        return value

    search = mcts4dm.start(Task(named(name), measure=timed), algorithm)
    spent[0] = 0
    measure(lambda: search.run(SECOND), 1, False)
    what = f"{algorithm}, {function.__name__}"
    figure(f"{what}: share of the time in it", spent[0] / search.seconds, at_least=0.8)
    assert search.result()
