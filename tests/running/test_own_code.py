"""A user who edits and reruns is never shown an old result, and their code reaches the run."""

import importlib
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import benchmarks
import mcts4dm
from benchmarks import Experiment

TAKE = "def search(task, rng):\n    yield from task.refinements(task.root)[:{}]\n"
# Each takes 3 refinements, by a number that lies somewhere else.
PLACES = {
    "a global dict": "SIZES = {'n': 3}\n" + TAKE.format("SIZES['n']"),
    "a class": "import dataclasses\n@dataclasses.dataclass\nclass Plan:\n    tags: frozenset = "
    "frozenset('abc')\n    def size(self):\n        return 3\n" + TAKE.format("Plan().size()"),
    "a helper's helper": "import functools\n@functools.cache\ndef inner():\n    return 3\n"
    "def outer():\n    return inner()\n" + TAKE.format("outer()"),
    "a helper in a lambda": "def size():\n    return 3\n" + TAKE.format("(lambda: size())()"),
    "a compiled helper": "import numba\n@numba.njit\ndef size():\n    return 3\n"
    + TAKE.format("size()"),
    "a sibling": "import sibling\n" + TAKE.format("sibling.size()"),
    "a late import": "def size():\n    from kit.deep import SIZE\n    return SIZE\n"
    + TAKE.format("size()"),
}
OTHERS = {
    "sibling.py": "def size():\n    return 3\n",
    "kit/__init__.py": "",
    "kit/deep.py": "from .deeper import SIZE\n",
    "kit/deeper.py": "SIZE = 3\n",
}


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports a module of the test's folder, as a new session would."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("idea", "sibling", "kit", "kit.deep", "kit.deeper"):
            sys.modules.pop(name, None)

    def imported():
        forget()
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("idea")

    yield imported
    forget()


def experiment(*algorithms, **keys):
    return Experiment(datasets=["tictactoe"], algorithms=list(algorithms), **keys)


def key(algorithm, **keys):
    return experiment(algorithm, **keys).studies[0].runs[0].key


def run(out, *algorithms, **keys):
    rows = benchmarks.run(experiment(*algorithms, **keys), out, report=False)
    assert set(rows["status"]) == {"ok"}, rows["cause"].tolist()
    return rows


@pytest.mark.parametrize("place", PLACES)
def test_an_edit_anywhere_moves_the_key_and_nothing_else_does(write, imported, place):
    def keys(size):
        for name, text in {**OTHERS, "idea.py": PLACES[place]}.items():
            path = write(name, text.replace("3", size))
        return key(imported().search), key(path)

    first, edited, again = keys("3"), keys("4"), keys("3")
    assert first == again
    assert not set(first) & set(edited)


def test_functions_and_files_run_with_their_modules_as_they_stand(write, imported, tmp_path):
    sizes = []
    for size in "34":
        for name, text in OTHERS.items():
            write(name, text.replace("3", size))
        entries = []
        for label, text in PLACES.items():
            write("idea.py", text.replace("3", size))
            entries.append({"name": imported().search, "label": label})
        sizes.append(set(run(tmp_path, *entries, tmp_path / "idea.py")["pool_size"]))
    assert sizes == [{3}, {4}]


def test_values_set_in_memory_count(write, imported, tmp_path):
    write("sibling.py", "SIZE = 1\ndef size():\n    return SIZE\n")
    write(
        "idea.py",
        "import sibling\nEXTRA = {'n': 0}\ndef grow():\n    sibling.SIZE += EXTRA['n']\n"
        "    return sibling.size()\n" + TAKE.format("grow()"),
    )
    idea = imported()
    planned = experiment(idea.search)
    idea.sibling.SIZE, idea.EXTRA["n"] = 2, 5
    assert benchmarks.run(planned, tmp_path, report=False)["pool_size"].tolist() == [7]


SCRIPT = """
import dataclasses, enum, functools
import numba, numpy as np, pandas as pd, scipy
import benchmarks, mcts4dm
import sibling

class Side(enum.Enum):
    LEFT = 1

@dataclasses.dataclass
class Plan:
    tags: frozenset = frozenset(["red", "green", "blue", "grey"])

PLAN, WEIGHTS = Plan(), pd.DataFrame({"w": [1.0, 2.0], "name": ["a", "b"]})

@numba.njit
def compiled():
    return 1

@functools.cache
def cached(word):
    return word in {"red", "green", "blue", "grey"}

def search(task, rng):
    from kit import deep
    size = compiled() + cached("red") + len(PLAN.tags) + Side.LEFT.value + sibling.size()
    size += deep.SIZE + int(WEIGHTS["w"].sum() + scipy.constants.pi + np.fft.fft([1])[0].real)
    yield from task.refinements(task.root)[:size]

def key():
    [run] = benchmarks.Experiment(datasets="tictactoe", algorithms=[search]).studies[0].runs
    return run.key, run.job.payload.untracked

before = key()
list(search(mcts4dm.Task(mcts4dm.load("tictactoe")), None))
assert key() == before, "the call has changed the key"
print(*before)
"""


def test_an_unchanged_function_keeps_its_key_after_a_call_and_in_a_new_process(write):
    def printed(folder, seed):
        for name, text in OTHERS.items():
            write(f"{folder}/{name}", text)
        script = write(f"{folder}/script.py", "# a further line\n" * seed + SCRIPT)
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        return subprocess.check_output([sys.executable, script], env=environment, text=True)

    first = printed("here", 1)
    assert first == printed("there", 2)
    assert first.endswith(" ()\n")  # nothing makes it run again regardless


@pytest.mark.parametrize("size", ["int(os.environ['SIZE'])", "globals()['SIZE']"])
def test_a_function_that_reads_what_no_key_holds_is_marked_to_run_again(write, imported, size):
    write("idea.py", "import os\nSIZE = 3\n" + TAKE.format(size))
    assert experiment(imported().search).studies[0].runs[0].job.payload.untracked


def test_functions_beside_a_lock_run_each_as_itself(write, imported, tmp_path):
    write("sibling.py", "import threading\nLOCK, SIZE = threading.Lock(), 3\n")
    other = TAKE.format("sibling.SIZE + 1").replace("search", "other")
    write("idea.py", "import sibling\n" + TAKE.format("sibling.SIZE") + other)
    idea = imported()
    assert run(tmp_path, idea.search, idea.other)["pool_size"].tolist() == [3, 4]


def test_a_function_in_memory_is_exported_with_what_it_names(write, imported, tmp_path):
    write(
        "idea.py",
        "import math\nN = 2\ndef size():\n    return math.isqrt(9) + N\n" + TAKE.format("size()"),
    )
    idea = imported()
    idea.N = 4
    run(tmp_path / "first", idea.search)
    exported = tmp_path / "first/study/experiment.toml"
    assert benchmarks.run(exported, tmp_path / "again", report=False)["pool_size"].tolist() == [7]


def test_mining_again_in_one_process_sees_an_edited_sibling(write, imported):
    file, sizes = write("own/heuristic.py", PLACES["a sibling"]), []
    for size in "343":
        write("own/sibling.py", OTHERS["sibling.py"].replace("3", size))
        sizes.append(mcts4dm.discover("tictactoe", algorithm=file).pool_size)
    assert sizes == [3, 4, 3]


def test_parameters_measures_and_bounds_are_keyed_by_content():
    def search(task, rng, weights=1):
        yield task.root

    long, other = np.zeros(5000), np.zeros(5000)
    other[2500] = 1
    keys = [key({"name": search, "weights": each}) for each in (long, other, None, long.copy())]
    assert len({*keys, key(search)}) == 4

    def measure(cost):
        return {"task": {"measure": lambda tp, fp, fn, tn: tp - cost[0] * fp}}

    assert key("beam", **measure((1,))) != key("beam", **measure((2,)))
    bounds = [lambda child, parent: child.value, lambda child, parent: child.mean]
    budget = {"iterations": 5}
    assert len({key({"name": "mcts", "select": each}, budget=budget) for each in bounds}) == 2


def test_a_custom_bound_runs_in_an_experiment(tmp_path):
    def mine(child, parent):
        return child.value + 2 * np.sqrt(np.log(parent.visits) / child.visits)

    rows = run(tmp_path, {"name": "mcts", "select": ["uct", mine]}, budget={"iterations": 900})
    assert rows["algorithm"].tolist() == ["mcts (select=uct)", "mcts (select=mine)"]
    assert rows["subgroups"][0] == rows["subgroups"][1]


def test_what_a_key_cannot_hold_runs_again(write, tmp_path, monkeypatch):
    read = "int(pathlib.Path(__file__).with_name('size.txt').read_text())"
    files = [
        write("reads.py", "import pathlib\n" + TAKE.format(read)),
        write("asks.py", "import os\n" + TAKE.format("int(os.environ['SIZE'])")),
        write("loads.py", TAKE.format("__import__('sibling').size()")),
    ]
    found = []
    for size in "344":
        write("size.txt", size)
        write("sibling.py", OTHERS["sibling.py"].replace("3", size) + "#" * int(size))
        monkeypatch.setenv("SIZE", size)
        found.append(run(tmp_path, *files))
    assert [set(rows["pool_size"]) for rows in found] == [{3}, {4}, {4}]
    assert (found[1]["seconds"] == found[2]["seconds"]).tolist() == [True, False, True]


def test_what_cannot_be_sent_is_an_error_of_its_own_row(tmp_path):
    lock = threading.Lock()

    def search(task, rng):
        with lock:
            yield task.root

    rows = benchmarks.run(experiment(search, "beam"), tmp_path, report=False)
    assert rows["status"].tolist() == ["error", "ok"]
    assert "cannot be sent" in rows["cause"][0]


@pytest.mark.parametrize("site", ["site", "site-packages"])
def test_an_entry_point_is_keyed_by_its_code(write, cli, tmp_path, site):
    write(f"{site}/theirs/__init__.py", "from .size import SIZE\n" + TAKE.format("SIZE"))
    write(
        f"{site}/theirs-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: theirs\nVersion: 1\n"
    )
    write(
        f"{site}/theirs-1.dist-info/entry_points.txt", "[mcts4dm.algorithms]\nt = theirs:search\n"
    )
    for size in (3, 14):
        write(f"{site}/theirs/size.py", f"SIZE = {size}\n")
        arguments = ["tictactoe", "--algorithms", "t", "--no-report", "--out", "out"]
        cli("compare", *arguments, env={"PYTHONPATH": str(tmp_path / site)})
        assert benchmarks.read_runs(tmp_path / "out")["pool_size"].tolist() == [size]


def test_a_heuristic_can_hand_its_functions_to_other_processes(write, imported, tmp_path):
    joblib = pytest.importorskip("joblib")
    write("sibling.py", OTHERS["sibling.py"])
    file = write(
        "idea.py",
        """
        import multiprocessing
        import joblib
        import sibling

        def work(number):
            return number + sibling.size()

        def search(task, rng):
            [first] = joblib.Parallel(2)([joblib.delayed(work)(1)])
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                [second] = pool.map(work, [first])
            yield from task.refinements(task.root)[:second]
        """,
    )
    assert run(tmp_path, file, imported().search)["pool_size"].tolist() == [7, 7]
    assert mcts4dm.discover("tictactoe", algorithm=file, iterations=50).pool_size == 7
    joblib.externals.loky.get_reusable_executor().shutdown()


def test_runs_of_another_version_are_named_and_can_be_run_again(cli, tmp_path):
    def compare(algorithms, *more):
        done = cli("compare", "tictactoe", "--algorithms", algorithms, "--out", ".", *more)
        return "--rerun-old" in done.stderr, "mix versions" in (
            tmp_path / "report.html"
        ).read_text()

    cli("compare", "tictactoe", "--algorithms", "beam", "--out", ".", "--no-report")
    [path] = tmp_path.glob("store/runs/*.json")
    record = json.loads(path.read_text())
    del record["build"]
    path.write_text(json.dumps(record))
    assert compare("beam,sdmap") == (True, True)
    assert compare("beam,sdmap", "--rerun-old") == (False, False)
    assert [json.loads(each.read_text()) for each in tmp_path.glob("store/superseded/*")] == [
        record
    ]
