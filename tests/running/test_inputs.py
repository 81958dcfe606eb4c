"""An edit to a data file that a heuristic or a metric reads is never missed."""

from pathlib import Path

import pandas as pd
import pytest

import benchmarks
from mcts4dm.usercode.inputs import Inputs, have_changed

SEARCH = "def search(task, rng):\n    yield from task.refinements(task.root)[:size()]\n"
METRIC = "def metric(answer, task, unseen):\n    return size()\n"
READERS = {
    "text": "int(open('size.txt').read())",
    "parquet": "int(pd.read_parquet('size.parquet').n[0])",
    "feather": "int(pd.read_feather('size.feather').n[0])",
    "touched": "open('size.txt', 'a').close() or int(open('size.txt').read())",
    "shell": "__import__('os').system('exit $(cat size.txt)') >> 8",
}


def write_sizes(size):
    Path("size.txt").write_text(str(size))
    pd.DataFrame({"n": [size]}).to_parquet("size.parquet")
    pd.DataFrame({"n": [size]}).to_feather("size.feather")


def test_each_way_to_read_follows_the_file(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heads = {
        name: f"import pandas as pd\ndef size():\n    return {text}\n"
        for name, text in READERS.items()
    }
    heuristics = [write(f"by_{name}.py", head + SEARCH) for name, head in heads.items()]
    metrics = [write(f"{name}.py", head + METRIC) for name, head in heads.items()]
    for size in (3, 4):
        write_sizes(size)
        runs = benchmarks.compare(
            "tictactoe", "out", algorithms=heuristics, metrics={"own": metrics}, report=False
        )
        assert (runs[["pool_size", *READERS]] == size).all(axis=None)


def test_a_run_that_uses_common_libraries_is_reused(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = """
        import pandas as pd, scipy.stats, sklearn.tree
        def size():
            pd.Timestamp("2020-01-01", tz="Europe/Paris")
            return len(pd.read_csv("size.csv").groupby("name").size())
    """
    write("size.csv", "name\na\nb\n")
    path = write("plain.py", text)
    path.write_text(path.read_text() + SEARCH)
    first, second = (
        benchmarks.compare("tictactoe", "out", algorithms=[path], report=False) for _ in range(2)
    )
    assert first["pool_size"].tolist() == [2]
    assert first["stretch"].equals(second["stretch"])


@pytest.mark.parametrize("folder", ["/usr/src/app", "/etc/app", "/dev/shm", "/x/site-packages/app"])
def test_a_file_is_noted_wherever_it_lies(folder):
    with Inputs(set()) as inputs, pytest.raises(FileNotFoundError):
        Path(folder, "no-such-rule.txt").read_text()
    assert [Path(name).name for name in inputs.digests] == ["no-such-rule.txt"]


def test_a_relative_path_means_another_file_from_another_folder(write, tmp_path, monkeypatch):
    code = {write("code/mine.py", "")}
    write("code/size.txt", "3")
    write("other/size.txt", "4")
    monkeypatch.chdir(tmp_path / "code")
    with Inputs(code) as inputs:
        Path("size.txt").read_text()
    assert not have_changed(inputs.digests, code)
    monkeypatch.chdir(tmp_path / "other")
    assert have_changed(inputs.digests, code)
