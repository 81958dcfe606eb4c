import pytest

import benchmarks
import mcts4dm
from mcts4dm import Budget, Description, Task


@pytest.fixture(scope="module")
def task():
    return Task(mcts4dm.load("tictactoe"), max_length=2)


def wander(task, rng):
    while True:
        children = task.refinements(task.root)
        child = children[rng.integers(len(children))]
        yield max(task.refinements(child)[:3], key=task.quality)


def test_a_heuristic_is_metered_and_can_be_stepped(task):
    whole = mcts4dm.start(task, wander).run(Budget(iterations=40))
    halves = mcts4dm.start(task, wander).run(Budget(iterations=20)).run(Budget(iterations=20))
    assert (whole.iterations, whole.evaluations) == (40, 120)
    assert list(halves.pool) == list(whole.pool)


@pytest.mark.parametrize("budget", [Budget(evaluations=100), Budget(seconds=0.05)])
def test_the_budget_ends_a_heuristic_that_stops_yielding(task, budget):
    def stubborn(task, rng):
        yield task.refinements(task.root)[0]
        while True:
            task.quality(task.root)

    search = mcts4dm.start(task, stubborn).run(budget)
    assert (search.stopped, len(search.pool)) == ("budget", 1)
    assert budget.seconds or search.evaluations == 105
    assert "cannot go on" in search.run(budget).result().notes[0]


def test_what_breaks_the_tasks_rules_is_left_out_and_said(task):
    def careless(task, rng):
        yield Description.parse("top-left-square = x")
        yield Description.parse("top-left-square = z")
        yield Description.parse(
            "top-left-square = x AND top-right-square = x AND top-middle-square = x"
        )

    result = mcts4dm.start(task, careless).run().result()
    assert result.pool_size == 1
    assert ["infrequent" in result.notes[0], "too long" in result.notes[1]] == [True, True]


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("yield from random.sample(task.refinements(task.root), 3)", "changes under the same seed"),
        ("yield Description.parse('att0 = 77')", "infrequent"),
        ("yield Description.parse('height = 1')", "Unknown attribute 'height'"),
        ("return 5", "must yield descriptions"),
        ("yield task.root", "no description but the empty one"),
    ],
)
def test_check_explains_what_is_wrong(write, body, fault):
    file = write(
        "mine.py",
        f"import random\nfrom mcts4dm import Description\ndef search(task, rng):\n    {body}\n",
    )
    assert fault in " ".join(benchmarks.check(file))
