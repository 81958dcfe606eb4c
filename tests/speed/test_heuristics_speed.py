"""The manual's three heuristics, and the built-in algorithms beside the release."""

from functools import partial

import pytest
from helpers import example, run

from mcts4dm import Budget, Task

START = """
task = mcts4dm.Task(mcts4dm.load({name!r}))
search = mcts4dm.start(task, {algorithm!r}).run(mcts4dm.Budget({budget}))
{wanted}
"""


@pytest.mark.parametrize("name", ["mushroom", "emotions", "yeast"])
def test_plain_python(named, measure, figure, tmp_path, name):
    task, file = Task(named(name)), example("climber.py", tmp_path)
    search = measure(lambda: run(task, file, Budget(seconds=0.5)), 1)[1]
    figure(f"climber {name}: evaluations a second", search.evaluations / search.seconds)
    assert len(search.pool) > 0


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
    theirs, ours = (partial(run, task, a, Budget(iterations=200_000)) for a in (file, "misere"))
    ratio = in_turn(lambda: ours().seconds, lambda: theirs().seconds)
    figure(f"compiled Misere {name}: share of the built-in's draws a second", ratio, at_least=2 / 3)
    assert len(theirs().pool) == len(ours().pool)


@pytest.mark.parametrize("name", ["mushroom", "emotions"])
@pytest.mark.parametrize(
    ("algorithm", "iterations"),
    [
        *(("mcts", 20_000), ("mcts-plus", 3000), ("beam", 10**6), ("sdmap", 300_000)),
        *(("ssdp", 1000), ("misere", 200_000), ("best-interval", 1000)),
    ],
)
def test_a_built_in_beside_the_release(named, sides, in_turn, figure, name, algorithm, iterations):
    named(name)
    fields = {"name": name, "algorithm": algorithm, "budget": f"iterations={iterations}"}
    code = START.format(**fields, wanted="search.seconds")
    ratio = in_turn(*(partial(side, code) for side in sides), rounds=7)
    figure(f"{algorithm} {name}: times the release's time", ratio, at_most=1.05)
    now, then = (side("[search.evaluations, search.result().diversity]") for side in sides)
    assert now == then
