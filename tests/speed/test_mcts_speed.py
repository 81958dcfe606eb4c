import functools
import statistics

import pytest
from helpers import ARTIFICIAL
from sizes import TINY, sized

import benchmarks
import generator
import mcts4dm
from mcts4dm import Budget, Task


@pytest.mark.parametrize("name", ARTIFICIAL)
def test_a_million_iterations(named, measure, figure, name):
    task = Task(named(name), max_length=10)
    iterations = sized(10**6, 1000)
    seconds, result = measure(
        lambda: mcts4dm.start(task, "mcts").run(Budget(iterations=iterations)).result(),
        1,
        warm=False,
    )
    figure(f"mcts {name}: seconds for {result.iterations:,} iterations", seconds, at_most=10)
    assert result.exhausted or result.iterations == iterations


@pytest.mark.parametrize("numeric", [0, 5])
def test_time_and_memory_by_rows(measure, figure, tmp_path, numeric):
    iterations = sized(1000 if numeric else 50_000, 100)
    table = {
        "generate": "large",
        "nb_attr": 10,
        "domain_size": 10,
        "nb_patterns": 5,
        "nb_numeric": numeric,
        "nb_obj": sized([10**5, 10**6], [1000, 10_000]),
    }
    keys = {
        "algorithms": ["mcts"],
        "budget": {"iterations": iterations},
        "metrics": {"redundancy_work": 0},
        "report": False,
    }
    _, runs = measure(lambda: benchmarks.compare([table], tmp_path, **keys), 1, warm=False)
    kind = "mixed" if numeric else "nominal"
    for run in runs.itertuples():
        figure(
            f"mcts, {run.nb_obj:,} {kind} rows: seconds for {iterations:,} iterations", run.seconds
        )
        if not numeric:
            figure(
                f"mcts, {run.nb_obj:,} rows: bytes an iteration",
                run.peak_mb * 2**20 / iterations,
                at_most=400,
            )
    figure(
        f"mcts, {kind}: time for ten times the rows",
        runs["seconds"][1] / runs["seconds"][0],
        at_most=10,
    )
    assert runs["iterations"].tolist() == [iterations] * 2


def test_memory_an_iteration(named, measure, figure, tmp_path):
    names = [
        name
        for name in sized(("bibtex", "emotions", "mushroom", "olfaction"), ["mushroom"])
        if named(name)
    ]
    keys = {
        "algorithms": ["mcts"],
        "budget": {"iterations": sized([100_000, 300_000], 100)},
        "metrics": {"redundancy_work": 0},
        "report": False,
    }
    _, runs = measure(lambda: benchmarks.compare(names, tmp_path, **keys), 1, warm=False)
    figure(
        "mcts: most bytes an iteration on four datasets",
        (runs["peak_mb"] * 2**20 / runs["iterations"]).max(),
        at_most=400,
    )
    assert set(runs["status"]) == {"ok"}


def test_a_second_process(named, measure, figure, cli):
    named("iris")
    command = "mine", "iris", "--algorithm", "mcts"
    cli(*command)
    seconds, done = measure(lambda: cli(*command), warm=False)
    figure("mcts4dm mine iris --algorithm mcts: seconds", seconds, at_most=2)
    assert "Compiling" not in done.stderr


@functools.cache
def tall_task():
    return Task(generator.generate("mixed", nb_obj=sized(10**6, 5000), nb_attr=20).dataset)


@pytest.mark.parametrize(
    "algorithm", ["mcts", "mcts-plus", "beam", "sdmap", "ssdp", "misere", "best-interval"]
)
def test_overshoot(named, measure, figure, algorithm):
    tasks = [Task(named("mushroom")), Task(named("yeast")), tall_task()]

    def worst():
        searches = [mcts4dm.start(task, algorithm).run(Budget(seconds=0.5)) for task in tasks]
        assert TINY or all(each.stopped == "finished" or each.seconds >= 0.499 for each in searches)
        return max(search.seconds - 0.5 for search in searches)

    overshoot = measure(worst, 1, warm=False)[1]
    figure(f"{algorithm}: most milliseconds past a budget of 0.5 s", overshoot * 1000, at_most=50)


@pytest.mark.parametrize("name", ["emotions", "yeast", "bibtex"])
def test_two_threads(named, measure, figure, name):
    task = Task(named(name))

    def gain():
        one, two = (
            mcts4dm.start(task, parameters={"threads": n}).run(Budget(seconds=sized(2, 0.1)))
            for n in (1, 2)
        )
        assert TINY or two.result().diversity >= 0.95 * one.result().diversity
        return two.evaluations / one.evaluations

    gains = []
    measure(lambda: gains.append(gain()), 3, warm=False)
    figure(
        f"mcts-plus {name}: evaluations of two threads over one",
        statistics.median(gains),
        at_least=1.7,
    )
