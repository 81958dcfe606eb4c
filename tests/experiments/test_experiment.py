import pytest

from benchmarks import Experiment
from benchmarks.experiments.files import built_in
from mcts4dm import InputError

BASE = {"datasets": ["tictactoe"], "algorithms": ["mcts"], "budget": {"iterations": 10}}


def keys(**changes):
    return [run.key for run in Experiment(**{**BASE, **changes}).studies[0].runs]


def test_grids_multiply(write):
    path = write(
        "study.toml",
        """
        seeds = [3, 4]
        datasets = ["tictactoe", { generate = "small", noise_rate = [0, 0.5] }]
        algorithms = ["mcts", { name = "beam", width = [1, 10] }, { name = "sdmap", seeds = 1 }]
        task = { min_support = [5, 10] }
        budget = { iterations = [10, 100] }
        """,
    )
    plan = Experiment.load(path).plan()
    assert len(plan) == 3 * (3 * 2 + 1) * 2 * 2
    assert {run["algorithm"] for run in plan} == {
        "mcts",
        "beam (width=1)",
        "beam (width=10)",
        "sdmap",
    }
    assert plan[-1]["case"] == "small (noise_rate=0.5) (min_support=10, iterations=100)"


def test_a_key_comes_from_the_content(write):
    assert keys(algorithms=["beam", "mcts"], seeds=2)[1] == keys(title="another", timeout=5)[0]
    assert keys(algorithms=[{"name": "mcts", "select": "SP-MCTS", "label": "x"}]) == keys()
    plugin = write("mine.py", "def search(task, rng):\n    yield task.root\n")
    table = write("t.csv", "x,y\n1,0\n2,1\n")
    own = {"algorithms": [plugin], "datasets": [{"path": table, "target": "y"}]}
    found = [
        keys(),
        keys(seeds=[1]),
        keys(task={"top": 3}),
        keys(holdout=0.2),
        keys(budget={"iterations": 11}),
        keys(**own),
    ]
    write("mine.py", "def search(task, rng):\n    yield from task.refinements(task.root)\n")
    found.append(keys(**own))
    write("t.csv", "x,y\n1,1\n2,0\n")
    assert len({key for [key] in [*found, keys(**own)]}) == 8


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"seed": 3}, "key 'seed'. Did you mean 'seeds'"),
        ({"task": {"min_suport": 3}}, "task: .*Did you mean 'min_support'"),
        ({"task": {"measure": "f2"}}, "task: Unknown measure 'f2'"),
        ({"task": {"theta": [0.5, 2]}}, "theta must be"),
        ({"budget": {"second": 1}}, "budget: .*Did you mean 'seconds'"),
        ({"task": {"measure": lambda tp, fp, fn, tn: tp / fp}}, "not finite"),
        ({"budget": {}}, "mcts: It does not end by itself"),
        (
            {"algorithms": ["mcts", {"name": "beam", "widht": 3}]},
            r"algorithms\[2\]: .*Did you mean 'width'",
        ),
        ({"algorithms": [{"name": "beam", "width": "wide"}]}, "width must be a whole number"),
        ({"algorithms": ["mcts", "mcts"]}, "Two algorithms are called"),
        ({"algorithms": ["nowhere.py"]}, "Cannot read"),
        ({"algorithms": []}, "empty list"),
        ({"datasets": ["mushrom"]}, r"datasets\[1\]: .*Did you mean 'mushroom'"),
        ({"datasets": [{"generate": "small", "noise": 1}]}, "Did you mean 'noise_rate'"),
        ({"report": {"figures": [{"kind": "sweeep"}]}}, "Did you mean 'sweep'"),
        ({"format": 2}, "newer mcts4dm"),
        ({"holdout": 1}, "holdout"),
    ],
)
def test_a_mistake_names_its_key_and_the_nearest_name(changes, why):
    with pytest.raises(InputError, match=why):
        Experiment(**{**BASE, **changes})


def test_a_heuristics_parameters_are_checked_without_running_it(write):
    plugin = write("mine.py", "raise SystemExit\ndef search(task, rng, restarts=3):\n    yield\n")
    with pytest.raises(InputError, match="Did you mean 'restarts'"):
        Experiment(**{**BASE, "algorithms": [{"name": plugin, "restart": 1}]})


def test_the_built_in_experiments_have_the_papers_grids():
    plan = Experiment.load("paper").plan()
    assert all(Experiment.load(name).studies for name in built_in())
    for name, strategies in {
        "select": 13,
        "expand": 9,
        "rollout": 31,
        "memory": 6,
        "update": 5,
        "iterations": 9,
    }.items():
        assert sum(run["experiment"] == name for run in plan) == strategies * 11 * 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": {"name": "beam", "width": range(1, 10**10)}}, "limit is 100,000"),
        (
            {"algorithms": {"name": "beam", "width": range(1, 5001), "bins": range(2, 1002)}},
            "5,000,000 settings in a grid, and the limit is 100,000",
        ),
        (
            {"seeds": 50_000, "task": {"top": range(1, 101)}},
            "5,000,000 runs, and the limit is 1,000,000",
        ),
    ],
)
def test_a_vast_grid_is_refused_with_the_limit(keys, message):
    with pytest.raises(InputError, match=message):
        Experiment(**{"datasets": "tictactoe", "algorithms": "beam", **keys})
