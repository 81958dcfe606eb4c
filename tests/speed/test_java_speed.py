"""MCTS beside the release, and beside the best qualities that the authors' Java finds."""

import statistics
from functools import partial

import pytest
from sizes import sized

from mcts4dm import Budget, Task, start

JAVA_BEST = {  # WRAcc
    **{"breastcancer": 0.2086, "cal500": 0.0252, "emotions": 0.0638, "ionosphere": 0.1932},
    **{"iris": 0.2222, "nursery": 0.0764, "olfaction": 0.0187, "tictactoe": 0.0696},
    "yeast": 0.0309,
}
SEARCH = """
result = mcts4dm.start(mcts4dm.Task(mcts4dm.load({!r})), "mcts").run({}).result()
result.seconds["search"] + result.seconds["filter"]
"""


@pytest.mark.parametrize("name", JAVA_BEST)
def test_the_search(named, sides, in_turn, figure, name):
    task = Task(named(name))
    ratio = in_turn(
        *(
            partial(side, SEARCH.format(name, sized("", "mcts4dm.Budget(iterations=200)")))
            for side in sides
        ),
        rounds=3,
    )
    is_wide = name in ("cal500", "emotions", "olfaction", "yeast")
    figure(f"mcts {name}: times the release's time", ratio, at_most=1 / 1.3 if is_wide else 1.05)
    ours = statistics.mean(
        start(task, "mcts", seed=n).run(sized(None, Budget(iterations=200))).result()[0].quality
        for n in range(3)
    )
    figure(f"mcts {name}: share of Java's best WRAcc", ours / JAVA_BEST[name], at_least=0.95)
    now, then = (side("result.diversity") for side in sides)
    assert now == then
