import shutil

import pytest
from helpers import score
from sizes import sized

import benchmarks
import mcts4dm
from benchmarks.scoring.settings import Metrics
from benchmarks.storing.store import Store
from mcts4dm import Budget, Task


def compare(out, **keys):
    return benchmarks.compare("tictactoe", out, algorithms=["mcts"], report=False, **keys)


def test_what_the_harness_adds_to_a_run(measure, figure, tmp_path):
    compare(tmp_path / "warm", budget={"iterations": 100})
    seconds, runs = measure(
        lambda: compare(tmp_path, budget={"iterations": 100}, seeds=sized(100, 2)), 1, warm=False
    )
    figure(
        "harness: seconds added to a run, its start included",
        (seconds - runs["seconds"].sum()) / len(runs),
        at_most=0.15,
    )
    assert set(runs["status"]) == {"ok"}


def test_two_jobs(named, measure, clock, figure, tmp_path):
    keys = {
        "algorithms": ["mcts"],
        "budget": {"iterations": sized(50_000, 100)},
        "seeds": sized(60, 2),
        "report": False,
        "metrics": {"thetas": []},
    }
    one = clock(lambda: benchmarks.compare(named("emotions"), tmp_path / "one", **keys))
    two, runs = measure(
        lambda: benchmarks.compare(named("emotions"), tmp_path / "two", jobs=2, **keys),
        1,
        warm=False,
    )
    figure("harness: speed of two jobs over one", one / two, at_least=1.7)
    assert runs["status"].tolist() == ["ok"] * keys["seeds"]


def test_resuming(measure, figure, cli, write, tmp_path):
    """The store is filled with copies of one real record: only reading it is timed."""
    seeds = sized(5000, 5)
    path = write(
        "big.toml",
        'datasets = ["tictactoe"]\nalgorithms = ["mcts"]\n'
        f"seeds = {seeds}\nbudget = {{ iterations = 2000 }}\n",
    )
    compare(tmp_path / "one", budget={"iterations": 2000})
    [record] = tmp_path.glob("one/store/runs/*.json")
    with Store(tmp_path / "big").writing():
        for run in benchmarks.Experiment.load(path).studies[0].runs:
            shutil.copy(record, tmp_path / f"big/store/runs/{run.key}.json")
    seconds, done = measure(lambda: cli("run", path, "--out", "big"))
    figure("harness: seconds to resume 5,000 finished runs", seconds, at_most=5)
    assert f"0 runs to do, {seeds:,} done before" in done.stderr


@pytest.mark.parametrize("algorithm", ["mcts", "misere"])
def test_metrics(named, measure, figure, algorithm):
    search = mcts4dm.start(Task(named("mushroom")), algorithm)
    while len(search.pool) < sized(100_000, 1000):
        search.run(Budget(iterations=5000))
    seconds, scored = measure(lambda: score(search, Metrics()))
    figure(f"metrics of a pool of 100,000 from {algorithm}: seconds", seconds, at_most=5)
    assert scored["metrics"]["redundancy@0.8"] is not None
