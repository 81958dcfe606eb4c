"""The manual's three heuristics, and the built-in algorithms beside the release."""

import time
from functools import partial

import pytest
from helpers import example, run
from sizes import sized

from mcts4dm import Budget, Task

START = """
task = mcts4dm.Task(mcts4dm.load({name!r}))
search = mcts4dm.start(task, {algorithm!r}).run(mcts4dm.Budget({budget}))
{wanted}
"""


@pytest.mark.parametrize("name", ["mushroom", "ionosphere", "yeast"])
def test_plain_python(named, in_turn, figure, tmp_path, name):
    task, file = Task(named(name)), example("annealer.py", tmp_path)
    theirs, ours = (partial(run, task, each, Budget(seconds=0.3)) for each in (file, "misere"))
    ratio = in_turn(lambda: ours().evaluations, lambda: theirs().evaluations, rounds=3)
    figure(f"annealer {name}: Misere's evaluations for one of its", ratio, at_most=50)
    figure(f"annealer {name}: evaluations a second", theirs().evaluations / 0.3)
    assert len(theirs().pool) > sized(100, 0)


def test_eight_runs_of_a_compiled_heuristic(cli, measure, clock, figure, tmp_path):
    file = example("my_misere.py", tmp_path)
    many = sized(8, 3)

    def seconds(seeds):
        file.write_text(f"{file.read_text()}# {time.time()}\n")  # a version that is not cached
        arguments = ["--algorithms", file, "--seconds", 0.1, "--seeds", seeds, "--no-report"]
        return clock(lambda: cli("compare", "tictactoe", *arguments, "--out", seeds))

    _, one, eight = measure(lambda: [seconds(n) for n in (2, 1, many)], 1, warm=False)[1]
    figure("compiled Misere: eight runs, times the time of one", eight / one, at_most=2)
    assert len(list(tmp_path.glob(f"{many}/store/runs/*"))) == many


@pytest.mark.parametrize("name", ["mushroom", "emotions", "yeast"])
def test_arrays(named, in_turn, figure, tmp_path, name):
    task, file = Task(named(name)), example("array_beam.py", tmp_path)
    theirs, ours = partial(run, task, file), partial(run, task, "beam", cuts="bins", depth=5)
    ratio = in_turn(lambda: theirs().seconds, lambda: ours().seconds)
    figure(f"array beam {name}: times the built-in's time", ratio, at_most=3)
    assert len(theirs().pool) >= 0.9 * len(ours().pool)


@pytest.mark.parametrize("name", ["mushroom", "emotions", "yeast"])
def test_compiled(named, in_turn, figure, tmp_path, name):
    task, file = Task(named(name)), example("my_misere.py", tmp_path)
    theirs, ours = (
        partial(run, task, a, Budget(iterations=sized(200_000, 1000))) for a in (file, "misere")
    )
    ratio = in_turn(lambda: ours().seconds, lambda: theirs().seconds)
    figure(f"compiled Misere {name}: share of the built-in's draws a second", ratio, at_least=2 / 3)
    assert len(theirs().pool) == len(ours().pool)


@pytest.mark.parametrize("name", ["mushroom", "emotions"])
@pytest.mark.parametrize(
    ("algorithm", "iterations"),
    [
        *(("mcts", 20_000), ("beam", 10**6), ("sdmap", 300_000)),
        *(("ssdp", 1000), ("misere", 200_000), ("best-interval", 1000)),
    ],
)
def test_a_built_in_beside_the_release(named, sides, in_turn, figure, name, algorithm, iterations):
    named(name)
    fields = {
        "name": name,
        "algorithm": algorithm,
        "budget": f"iterations={sized(iterations, 100)}",
    }
    code = START.format(**fields, wanted="search.seconds")
    ratio = in_turn(*(partial(side, code) for side in sides), rounds=7)
    figure(f"{algorithm} {name}: times the release's time", ratio, at_most=1.05)
    now, then = (side("[search.evaluations, search.result().diversity]") for side in sides)
    assert now == then or (algorithm == "best-interval" and now[1] > 0.98 * then[1])
