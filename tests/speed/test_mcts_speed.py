import functools
import itertools
import statistics

import pytest
from helpers import ARTIFICIAL, needs

import benchmarks
import generator
import mcts4dm
from mcts4dm import Budget, Task

# The authors' program: seconds and best WRAcc. On bibtex it had no answer after 300 s.
JAVA = {
    "bibtex": (300, None),
    "breastcancer": (3.3, 0.2086),
    "cal500": (11.0, 0.0252),
    "emotions": (13.7, 0.0638),
    "ionosphere": (5.0, 0.1932),
    "iris": (3.0, 0.2222),
    "mushroom": (39.4, 0.1824),
    "nursery": (8.4, 0.0764),
    "olfaction": (9.3, 0.0187),
    "tictactoe": (4.7, 0.0696),
    "yeast": (35.5, 0.0309),
}
YARDSTICK_SECONDS = 14.5  # pysubgroup's beam on mushroom, on the machine that timed Java
ratios = {}


@pytest.mark.parametrize("name", JAVA)
def test_the_papers_defaults(named, measure, figure, name):
    task, seeds, best = Task(named(name)), itertools.count(), []
    mcts4dm.start(task, "mcts").run(Budget(iterations=10))
    seconds, _ = measure(
        lambda: best.append(
            mcts4dm.start(task, "mcts", seed=next(seeds)).run().result()[0].quality
        ),
        5,
        warm=False,
    )
    ratios[name] = JAVA[name][0] / seconds
    figure(f"mcts {name}: seconds", seconds, at_most=1 if name == "mushroom" else None)
    figure(f"mcts {name}: times Java's speed", ratios[name], at_least=10)
    if JAVA[name][1]:
        figure(
            f"mcts {name}: share of Java's best WRAcc",
            statistics.mean(best) / JAVA[name][1],
            at_least=0.95,
        )
    assert len(best) == 5


def test_the_geometric_mean(named, measure, figure):
    if len(ratios) < len(JAVA):
        pytest.skip("needs the benchmarks above")
    mean = statistics.geometric_mean(ratios.values())
    figure("mcts: times Java's speed, geometric mean", mean, at_least=40)
    needs("pysubgroup")
    import pysubgroup as ps

    frame = named("mushroom").to_frame()
    selectors = ps.create_selectors(frame)
    frame["label"] = named("mushroom").labels
    problem = ps.SubgroupDiscoveryTask(
        frame,
        ps.BinaryTarget("label", True),
        selectors,
        ps.WRAccQF(),
        50,
        5,
        constraints=[ps.MinSupportConstraint(30)],
    )
    seconds, result = measure(lambda: ps.BeamSearch(100).execute(problem), 1, warm=False)
    figure("yardstick: its seconds here over those on Java's machine", seconds / YARDSTICK_SECONDS)
    figure(
        "mcts: the geometric mean, scaled by the yardstick",
        mean * seconds / YARDSTICK_SECONDS,
        at_least=40,
    )
    assert result.results[0][0] == pytest.approx(0.1938, abs=1e-4)


@pytest.mark.parametrize("name", ARTIFICIAL)
def test_a_million_iterations(named, measure, figure, name):
    task = Task(named(name), max_length=10)
    seconds, result = measure(
        lambda: mcts4dm.start(task, "mcts").run(Budget(iterations=10**6)).result(), 1, warm=False
    )
    figure(f"mcts {name}: seconds for {result.iterations:,} iterations", seconds, at_most=10)
    assert result.exhausted or result.iterations == 10**6


@pytest.mark.parametrize("numeric", [0, 5])
def test_time_and_memory_by_rows(measure, figure, tmp_path, numeric):
    iterations = 1000 if numeric else 50_000
    table = {
        "generate": "large",
        "nb_attr": 10,
        "domain_size": 10,
        "nb_patterns": 5,
        "nb_numeric": numeric,
        "nb_obj": [10**5, 10**6],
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
    names = [name for name in ("bibtex", "emotions", "mushroom", "olfaction") if named(name)]
    keys = {
        "algorithms": ["mcts"],
        "budget": {"iterations": [100_000, 300_000]},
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
    seconds, done = measure(lambda: cli("mine", "iris", "--algorithm", "mcts"))
    figure("mcts4dm mine iris --algorithm mcts: seconds", seconds, at_most=2)
    assert "Compiling" not in done.stderr


@functools.cache
def tall_task():
    return Task(generator.generate("mixed", nb_obj=10**6, nb_attr=20).dataset)


@pytest.mark.parametrize(
    "algorithm", ["mcts", "mcts-plus", "beam", "sdmap", "ssdp", "misere", "best-interval"]
)
def test_overshoot(named, measure, figure, algorithm):
    tasks = [Task(named("mushroom")), Task(named("yeast")), tall_task()]

    def worst():
        searches = (mcts4dm.start(task, algorithm).run(Budget(seconds=0.5)) for task in tasks)
        return max(search.seconds - 0.5 for search in searches)

    overshoot = measure(worst, 1, warm=False)[1]
    figure(f"{algorithm}: most milliseconds past a budget of 0.5 s", overshoot * 1000, at_most=50)
    assert overshoot > -0.5


@pytest.mark.parametrize("name", ["emotions", "yeast", "bibtex"])
def test_two_threads(named, measure, figure, name):
    task = Task(named(name))

    def gain():
        one, two = (
            mcts4dm.start(task, parameters={"threads": n}).run(Budget(seconds=2)) for n in (1, 2)
        )
        return two.evaluations / one.evaluations

    gains = []
    measure(lambda: gains.append(gain()), 3, warm=False)
    figure(
        f"mcts-plus {name}: evaluations of two threads over one",
        statistics.median(gains),
        at_least=1.7,
    )
    assert len(gains) == 3
