"""MCTS beside the authors' Java, which was timed in turn with the first release.

Each ratio is that one, times this checkout's speed over the release's, timed in turn here.
"""

import statistics
from functools import partial

import pytest

from mcts4dm import Task, start

# Seconds of Java's process, of the release's warm search and filter, and of its process. Then
# Java's best WRAcc.
SIDE_BY_SIDE = {
    "breastcancer": (4.0, 0.16, 2.0, 0.2086),
    "cal500": (15.2, 0.94, 3.0, 0.0252),
    "emotions": (17.3, 0.92, 2.6, 0.0638),
    "ionosphere": (4.4, 0.29, 1.8, 0.1932),
    "iris": (2.4, 0.21, 1.7, 0.2222),
    "nursery": (14.0, 0.14, 1.7, 0.0764),
    "olfaction": (11.8, 0.53, 2.1, 0.0187),
    "tictactoe": (4.0, 0.10, 1.5, 0.0696),
    "yeast": (39.9, 2.22, 3.4, 0.0309),
}
NUMERIC = set(SIDE_BY_SIDE) - {"nursery", "tictactoe"}
SEARCH = """
result = mcts4dm.start(mcts4dm.Task(mcts4dm.load({!r})), "mcts").run().result()
result.seconds["search"] + result.seconds["filter"]
"""
gains, searches, processes = {}, {}, {}


@pytest.mark.parametrize("name", SIDE_BY_SIDE)
def test_the_search(named, sides, in_turn, figure, name):
    task, (java, release, _, best) = Task(named(name)), SIDE_BY_SIDE[name]
    gains[name] = 1 / in_turn(*(partial(side, SEARCH.format(name)) for side in sides), rounds=3)
    searches[name] = java / release * gains[name]
    figure(f"mcts {name}: times the release's speed", gains[name])
    figure(f"mcts {name}: its search, times Java's speed", searches[name], at_least=10)
    ours = [start(task, "mcts", seed=seed).run().result()[0].quality for seed in range(3)]
    figure(f"mcts {name}: share of Java's best WRAcc", statistics.mean(ours) / best, at_least=0.95)
    now, then = (side("result.diversity") for side in sides)
    assert now == then


@pytest.mark.parametrize("name", SIDE_BY_SIDE)
def test_the_process(named, sides, in_turn, figure, name):
    named(name)
    java, _, release, _ = SIDE_BY_SIDE[name]
    commands = (partial(side.time_command, f"mine {name} --algorithm mcts") for side in sides)
    processes[name] = java / release / in_turn(*commands, rounds=3)
    figure(f"mcts {name}: its process, times Java's speed", processes[name])


def test_the_geometric_means(measure, figure):
    if len(searches) + len(processes) < 2 * len(SIDE_BY_SIDE):
        pytest.skip("needs the benchmarks above")
    columns = searches.values(), processes.values(), [gains[name] for name in NUMERIC]
    search, process, gain = measure(lambda: [*map(statistics.geometric_mean, columns)], 1)[1]
    figure("mcts: its search, times Java's speed, geometric mean", search, at_least=23)
    figure("mcts: its process, times Java's speed, geometric mean", process, at_least=4.1)
    figure("mcts on the seven numeric tables: times the release's speed", gain, at_least=2)
