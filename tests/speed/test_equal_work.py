"""How alike the searches count their work."""

import numpy as np
import pytest
from helpers import example, run
from sizes import sized, tables_of

from benchmarks.experiments.tuned import shipped_settings
from mcts4dm import Budget, Task

ANYTIME = ["mcts-plus", "mcts", "misere", "best-interval", "beam", "sdmap", "ssdp", "dssd"]


def test_the_work_of_a_second(named, measure, figure, assured):
    budget = Budget(seconds=sized(0.5, 0.1))

    def rates(name):
        task, tuned = Task(named(name)), shipped_settings("top-k")
        searches = [run(task, each, budget, **tuned.get(each, {})) for each in ANYTIME]
        assert all(search.work > 0 for search in searches)
        # A search that has ended at once has spent its time on starting.
        return [
            each.work / each.seconds if each.seconds > sized(0.05, 0) else np.nan
            for each in searches
        ]

    names = sized(tables_of("real", 50_000), ["musk1"])
    found = np.array(measure(lambda: list(map(rates, names)), 1, False)[1])
    spreads = np.nanmax(found, axis=1) / np.nanmin(found, axis=1)
    for name, spread in zip(names, spreads, strict=True):
        figure(f"{name}: the highest work a second over the lowest", spread, at_most=3)
    # Where a search ended at once on every table, its rate is NaN, which fails.
    medians = np.nanmedian(found, axis=0)
    for name, rate in zip(ANYTIME, medians, strict=True):
        figure(f"{name}: median work a second, in billions", rate / 1e9)
    # A ratio within one machine. Over all tables it is steady enough to assert.
    assured(
        "the highest median work a second over the lowest", medians.max() / medians.min(), at_most=3
    )


@pytest.mark.parametrize("name", ["german", "wdbc", "magic"])
def test_twins(named, measure, assured, tmp_path, name):
    task, budget = Task(named(name)), Budget(work=sized(10**8, 10**6))
    twin = example("array_beam.py", tmp_path)  # with all cuts, since the two place bins differently
    python = measure(lambda: run(task, twin, budget, bins=100_000), 1, False)[1]
    compiled = run(task, "beam", budget, cuts="all", depth=5)
    gap = abs(python.result().diversity / compiled.result().diversity - 1)
    assured(f"{name}: the gap between a beam in Python and ours", gap, at_most=0.02)
