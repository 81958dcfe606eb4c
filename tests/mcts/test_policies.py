"""Each bound, reward, memory and update rule, against values worked out from the paper's formulas.

The routines run here as plain Python, on record arrays.
"""

import brute
import numpy as np
import pytest

from mcts4dm import Pool
from mcts4dm.algorithms.mcts import select
from mcts4dm.algorithms.mcts.policies import Settings
from mcts4dm.algorithms.mcts.reward import conclude, new_path, visit
from mcts4dm.algorithms.mcts.tree import BOUND, NODE, new_tree
from mcts4dm.algorithms.mcts.update import absorb
from mcts4dm.engine.conditions import blank, pack
from mcts4dm.engine.meter import METER
from mcts4dm.engine.rng import new_rng
from mcts4dm.targets.classes import Classes
from mcts4dm.tasks.goals import goal_for

pytestmark = pytest.mark.filterwarnings("ignore:overflow")


def records(size, dtype):
    return np.zeros(size, dtype).view(np.recarray)


def fed(settings, rewards):
    node, best = records(1, NODE)[0], np.zeros(settings.rewards_kept)
    for reward in rewards:
        absorb(settings.policy(), node, best, reward)
    return node


@pytest.mark.parametrize(
    ("parameters", "value"),
    [
        ({"update": "mean"}, 0.4),
        ({"update": "max"}, 0.8),
        ({"update": "top-k-mean", "update_k": 2}, 0.65),
        ({"update": "top-k-mean", "update_k": 9}, 0.4),
    ],
)
def test_each_update_policy_gives_the_papers_value(parameters, value):
    node = fed(Settings(**parameters), [0.2, 0.8, 0.1, 0.5])
    assert (node.visits, node.value) == (4, pytest.approx(value))


# The child has Q = 0.8, N = 4 and a variance of 0.075. Its parent has N = 10, and
# sqrt(2 ln 10 / 4) = 1.072983.
@pytest.mark.parametrize(
    ("parameters", "bound"),
    [
        ({"select": "ucb1"}, 1.872983),  # 0.8 + 1.072983
        ({"select": "uct"}, 2.317427),  # 0.8 + 2 / sqrt(2) * 1.072983
        ({"select": "sp-mcts"}, 51.337241),  # 0.8 + 0.5 * 1.072983 + sqrt(0.075 + 10000 / 4)
        ({"select": "sp-mcts", "c": 1, "d": 0.1}, 2.189211),  # 0.8 + 1.072983 + sqrt(0.1)
        ({"select": "ucb1-tuned"}, 1.179357),  # 0.8 + sqrt(ln 10 / 4 * 1/4)
        # With rates of 2 and 8: 0.8 + 2 / sqrt(2) * sqrt(2 ln 20 / 32)
        ({"select": "dfs-uct", "duplicates": "lectic"}, 1.411937),
    ],
)
def test_each_selection_bound_follows_its_formula(parameters, bound):
    settings = Settings(**parameters)
    parent, child, terms = (
        fed(settings, [0.0] * 10),
        fed(settings, [0.2, 0.8, 0.1, 0.5]),
        records(1, BOUND)[0],
    )
    if settings.select == "dfs-uct":
        parent.log_rate, child.log_rate = np.log(2), np.log(8)
    select.store_bound(settings.policy(), child, terms)
    factor = select.parent_factor(settings.policy(), parent)
    is_tuned = settings.select == "ucb1-tuned"
    found = (
        select.tuned_upper_bound(factor, terms, child)
        if is_tuned
        else select.upper_bound(factor, terms)
    )
    assert found == pytest.approx(bound, abs=2e-6)


def test_ucb1_tuned_uses_the_variance_once_it_is_below_a_quarter():
    settings = Settings(select="ucb1-tuned")
    child, terms = fed(settings, [0.4, 0.6] * 500), records(1, BOUND)[0]
    select.store_bound(settings.policy(), child, terms)
    factor = select.parent_factor(settings.policy(), fed(settings, [0.0] * 2000))
    # 0.6 + sqrt(ln 2000 / 1000 * (0.01 + sqrt(2 ln 2000 / 1000)))
    assert select.tuned_upper_bound(factor, terms, child) == pytest.approx(0.631830, abs=2e-6)


@pytest.mark.parametrize(("policy", "chosen"), [("ucb1-tuned", 1), ("ucb1", 2), ("uct", 3)])
def test_each_bound_picks_another_child(policy, chosen):
    # UCB1-Tuned gives 1.11, 0.97 and 0.49; UCB1 1.31, 1.47 and 1.37; UCT 1.43, 1.79 and 1.94.
    settings = Settings(select=policy)
    histories = [[0.0] * 112, [1.0] * 100, [0.7] * 16, [0.0] * 5]
    nodes, bounds = records(4, NODE), records(4, BOUND)
    for number, rewards in enumerate(histories):
        nodes[number] = fed(settings, rewards)
        select.store_bound(settings.policy(), nodes[number], bounds[number])
    nodes[0].children = 3
    tree = new_tree(0)._replace(nodes=nodes, bounds=bounds, slots=np.array([1, 2, 3]))
    assert select.best_child(tree, settings.policy(), 0) == chosen


def roll(seed=0, **parameters):
    """The reward of a path of precision 0.2, 0.9, 0.5, 0.7 and 0.1, and what is remembered."""
    policy, goal = (
        Settings(**parameters).policy(),
        goal_for(Classes(np.arange(100) < 50), "precision", 1)[0],
    )
    store = Pool(brute.make_task(brute.random_frame(0), max_length=1)).reserve(10)
    path = new_path(policy, 1, np.int64)
    path = path._replace(
        totals=path.totals.view(np.recarray), patterns=path.patterns.view(np.recarray)
    )
    description, rng = blank(1), new_rng(seed)
    for tp in (2, 9, 5, 7, 1):
        description[0] = pack(0, 0, tp)
        visit(path, policy, goal, store, rng, description, tp, 10)
    reward = conclude(path, policy, goal, store, records(1, METER)[0])
    return reward, set(store.target_stat[: store.size[0]].tolist())


@pytest.mark.parametrize(
    ("parameters", "reward"),
    [
        ({"reward": "terminal"}, 0.1),
        ({"reward": "max"}, 0.9),
        ({"reward": "mean"}, 0.48),
        ({"reward": "top-k-mean", "reward_k": 3}, 0.7),
    ],
)
def test_each_reward_policy_gives_the_papers_reward(parameters, reward):
    assert roll(**parameters)[0] == pytest.approx(reward)


def test_the_random_reward_is_uniform_on_the_path():
    values, counts = np.unique(
        [roll(seed, reward="random")[0] for seed in range(400)], return_counts=True
    )
    assert values.tolist() == [0.1, 0.2, 0.5, 0.7, 0.9]
    assert counts.min() > 55


@pytest.mark.parametrize(
    ("parameters", "kept"),
    [
        ({"memory": "none"}, set()),
        ({"memory": "all"}, {2, 9, 5, 7, 1}),
        ({"memory": "top-k"}, {9}),
        ({"memory": "top-k", "memory_k": 3}, {9, 7, 5}),
        # Memory draws on the evaluated patterns alone.
        ({"memory": "all", "reward": "terminal"}, {1}),
        ({"memory": "all", "reward": "top-k-mean", "reward_k": 2}, {9, 7}),
    ],
)
def test_each_memory_policy_pools_its_own_patterns(parameters, kept):
    assert roll(**parameters)[1] == kept
