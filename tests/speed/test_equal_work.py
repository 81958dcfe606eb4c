"""How alike the searches count their work."""

import numpy as np
import pytest
from helpers import example, run

from benchmarks.experiments.tracks import settings
from mcts4dm import Budget, Task
from mcts4dm.tables.catalogue import catalogue, suite

ANYTIME = ["mcts-plus", "mcts", "misere", "best-interval", "beam", "sdmap", "ssdp", "dssd"]


def test_the_work_of_a_second(named, measure, figure):
    def rates(name):
        task, tuned = Task(named(name)), settings("top-k")
        searches = (run(task, each, Budget(seconds=0.5), **tuned.get(each, {})) for each in ANYTIME)
        # A search that has ended at once has spent its time on starting.
        return [each.work / each.seconds if each.seconds > 0.05 else np.nan for each in searches]

    names = [name for name in suite("real") if catalogue()[name].rows < 50_000]
    found = np.array(measure(lambda: list(map(rates, names)), 1, False)[1])
    spreads = np.nanmax(found, axis=1) / np.nanmin(found, axis=1)
    for name, spread in zip(names, spreads, strict=True):
        figure(f"{name}: the highest work a second over the lowest", spread, at_most=3)
    for name, rate in zip(ANYTIME, np.nanmedian(found, axis=0), strict=True):
        figure(f"{name}: median work a second, in billions", rate / 1e9)
    assert (spreads >= 1).all()


@pytest.mark.parametrize("name", ["german", "wdbc", "magic"])
def test_twins(named, measure, assured, tmp_path, name):
    task, budget = Task(named(name)), Budget(work=100_000_000)
    twin = example("array_beam.py", tmp_path)  # with all cuts, since the two place bins differently
    python = measure(lambda: run(task, twin, budget, bins=100_000), 1, False)[1]
    compiled = run(task, "beam", budget, cuts="all", depth=5)
    gap = abs(python.result().diversity / compiled.result().diversity - 1)
    assured(f"{name}: the gap between a beam in Python and ours", gap, at_most=0.02)
