import math

import pytest
from helpers import example, run

import generator
import mcts4dm
from mcts4dm import Budget, InputError, Task


def pool(task, select, **parameters):
    return list(run(task, "mcts", Budget(iterations=3000), select=select, **parameters).pool)


@pytest.mark.parametrize("update", ["max", "mean"])
def test_the_manuals_uct_is_the_built_in_one(tmp_path, update):
    task = Task(generator.generate("mixed", nb_obj=1500).dataset)
    own = pool(task, example("my_uct.py", tmp_path), update=update)
    assert own == pool(task, "uct", update=update) != pool(task, "ucb1", update=update)


def test_the_mean_and_the_variance_make_sp_mcts():
    def single_player(child, parent):
        explore = 0.5 * math.sqrt(2 * math.log(parent.visits) / child.visits)
        return child.mean + explore + math.sqrt(child.variance + 0.01 / child.visits)

    task = Task(mcts4dm.load("tictactoe"))
    assert pool(task, single_player, update="mean") == pool(task, "sp-mcts", d=0.01, update="mean")


def test_a_bound_that_is_no_number_loses_no_pattern():
    task = Task(mcts4dm.load("tictactoe"), max_length=2)
    assert set(pool(task, lambda child, parent: math.nan)) == set(pool(task, "uct"))


@pytest.mark.parametrize(
    ("select", "why"),
    [(lambda child: 1, r"\(child, parent\)"), (lambda child, parent: child.n, "visits, value")],
)
def test_a_bad_bound_is_explained(select, why):
    with pytest.raises(InputError, match=why):
        pool(Task(mcts4dm.load("tictactoe")), select)
