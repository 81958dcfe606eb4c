"""The picks on large pools, and what `evidence` finds in noise and in planted boxes."""

import pandas as pd
import pytest
from helpers import run
from sizes import sized

import generator
import mcts4dm
from benchmarks.scoring.metrics import Scoring
from benchmarks.scoring.settings import Metrics
from mcts4dm import Budget, Task
from mcts4dm.picks.choice import BUILT_IN


@pytest.mark.parametrize(
    ("algorithm", "given"), [("beam", {"width": "auto"}), ("sdmap", {}), ("misere", {})]
)
def test_a_pool_of_a_million(named, measure, clock, figure, algorithm, given):
    search = mcts4dm.start(Task(named(sized("kddcup", "sonar"))), algorithm, parameters=given)
    while len(search.pool) < sized(10**6, 2000):
        search.run(Budget(seconds=0.2))
    pool, small = search.pool.until(sized(10**6, 2000)), search.pool.until(100)

    def seconds(pick):
        assert len(set(pick(small))) == len(pick(small)) > 0  # which also compiles it
        return clock(lambda: pick(pool))

    taken = measure(lambda: [*map(seconds, BUILT_IN.values())], 1, warm=False)[1]
    for name, each in zip(BUILT_IN, taken, strict=True):
        figure(f"{name}: seconds for a million of {algorithm}'s on kddcup", each, at_most=5)


def test_evidence_on_noise(null_tables, measure, figure):
    algorithms = ["mcts-plus", "beam", "misere", "best-interval", "sdmap"]

    def answers(dataset):
        searches = (run(Task(dataset), each, Budget(seconds=0.03)) for each in algorithms)
        return any(search.result("evidence") for search in searches)

    found = measure(lambda: [*map(answers, null_tables)], 1, warm=False)[1]
    figure("evidence: of 200 tables of noise, those with an answer", sum(found), at_most=10)
    assert sum(found) <= sized(10, 1)  # which holds at any budget, and so on any machine


def test_evidence_on_effects(measure, assured):
    def scores(seed):
        task = Task(generator.generate("effects", seed=seed).dataset)
        search = run(task, "mcts-plus", Budget(seconds=sized(1, 0.1)))
        return Scoring(search, Metrics((), (), 0, False)).of("evidence").metrics

    table = pd.DataFrame(
        measure(lambda: [*map(scores, range(2000, sized(2020, 2001)))], 1, warm=False)[1]
    )
    for metric in ("qual_top", "precision_top"):
        assured(f"evidence on effects: {metric}", table[metric].mean(), at_least=0.93)
