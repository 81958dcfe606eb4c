"""Users' files have the keys under which earlier releases stored their runs."""

import pytest

from benchmarks import Experiment

SEARCH = "def search(task, rng, size=1, more=2):\n    yield task.root\n"
IMPORTS = """import sibling, numpy.linalg
from kit import deep
if False:
    import unused
def late():
    from kit.late import SIZE
"""
FILES = {
    "sibling.py": "SIZE = 1\n",
    "unused.py": "",
    "kit/__init__.py": "from . import first\n",
    "kit/first.py": "",
    "kit/deep.py": "from .deeper import *\n",
    "kit/deeper.py": "SIZE = 2\n",
    "kit/late.py": "SIZE = 3\n",
    "alone.py": SEARCH,
    "importing.py": IMPORTS + SEARCH,
    "cost.py": "import sibling\n"
    "def measure(tp, fp, fn, tn, cost=1.0):\n    return tp - cost * fp\n",
    "first.py": "import sibling\ndef pick(task, candidates):\n    return candidates[:1]\n",
    "size.py": "import sibling\ndef metric(answer, task, unseen):\n    return len(answer)\n",
    "greedy.py": "def select(child, parent):\n    return child.value\n",
    "go.sh": "echo 'x1 = 0'\n",
    "program.toml": 'command = ["sh", "go.sh"]\n',
    "rules.txt": "a = x\n",
}
CASES = {
    "built-in": {"algorithms": ["beam"]},
    "heuristic": {"algorithms": ["alone.py"]},
    "imports": {"algorithms": ["importing.py"]},
    "parameters": {"algorithms": [{"name": "importing.py", "size": 0.5, "more": "text"}]},
    "none": {"algorithms": [{"name": "alone.py", "size": None}]},
    "table": {"algorithms": [{"name": "alone.py", "size": {"a": [1, True]}}]},
    "measure": {"algorithms": ["beam"], "task": {"measure": "cost.py"}},
    "keywords": {"algorithms": ["alone.py"], "task": {"measure": {"name": "cost.py", "cost": 2}}},
    "entry's measure": {"algorithms": [{"name": "beam", "task": {"measure": "cost.py"}}]},
    "pick": {"algorithms": ["beam"], "task": {"pick": "first.py"}},
    "bound": {"algorithms": [{"name": "mcts", "select": "greedy.py"}]},
    "program": {"algorithms": [{"name": "program.toml", "depth": 3}]},
    "rules": {"algorithms": ["rules.txt"]},
}


def key_of(keys):
    experiment = Experiment(datasets=["tictactoe"], budget={"iterations": 10}, **keys)
    return experiment.studies[0].runs[0].key


@pytest.fixture(autouse=True)
def files(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        write(name, text)


# As the release f69fbf9 computes them.
RELEASED = {
    "built-in": "5509a532f392febd67025339",
    "heuristic": "9f70c1163470775896921e2f",
    "imports": "ce7602fb5bf51ac879160709",
    "parameters": "dc66d3d940af274dde2c4929",
    "none": "644f531cca402781db039596",
    "table": "3159f918f76570befc1e9a7d",
    "measure": "7185056f2a987a8ed9d3aa44",
    "keywords": "3e749b3fe0e273ce51439c73",
    "entry's measure": "a4193e1205bacd9a5dc03e91",
    "pick": "d934086077f55da7dd063a1c",
    "bound": "300a2e4cd7d06aa58b3a7d09",
    "program": "535d3f9d68fbb4fdaa1053ef",
    "rules": "817f2538f162e3858d5ab336",
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_has_its_released_key(case):
    assert key_of(CASES[case]) == RELEASED[case]


def test_a_metric_has_its_released_digest():
    keys = {"datasets": ["tictactoe"], "algorithms": ["beam"], "metrics": {"own": ["size.py"]}}
    [metric] = Experiment(**keys).studies[0].user_metrics
    assert metric.digest == "ebde2567b7bf658eb64d778430d7c715908941a3a8f979168eec1ddc88dc1f5c"
