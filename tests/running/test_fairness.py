"""Unseen rows stay unseen, times are taken in turn, and nothing of the user's is lost."""

import json
import subprocess
import time
from pathlib import Path

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND

import benchmarks
import generator
import mcts4dm
from mcts4dm import Description, InputError
from mcts4dm.validation.splits import split

FEW = {"tables": ["diversity"], "figures": [{"kind": "scores"}]}


def numbered(rows=120):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"n": np.arange(rows) + 0.5, "x": rng.random(rows), "label": rng.random(rows) < 0.4}
    )


def test_the_two_parts_share_no_row_and_lose_none():
    parts = [set(part.to_frame()["n"]) for part in split(mcts4dm.load(numbered(), "label"), 0.3, 0)]
    assert (len(parts[0] | parts[1]), parts[0] & parts[1]) == (120, set())


def test_a_run_searches_one_part_and_is_judged_on_the_other(tmp_path):
    frame = numbered()
    [row] = benchmarks.compare(
        [{"name": frame, "target": "label"}],
        tmp_path,
        algorithms=["beam"],
        holdout=0.3,
        report=False,
    ).itertuples()
    seen = (
        frame["n"].isin(split(mcts4dm.load(frame, "label"), 0.3, 0)[0].to_frame()["n"]).to_numpy()
    )
    labels, unseen = frame["label"].to_numpy(), []
    for each in row.subgroups:
        rows = brute.mask(frame, Description.parse(each["description"]))
        assert each["support"] == rows[seen].sum()
        unseen.append((rows[~seen] * (labels[~seen] - labels[~seen].mean())).mean())
    assert [row.holdout_quality, row.holdout_best] == pytest.approx([np.mean(unseen), unseen[0]])


def test_studies_of_time_share_no_run_and_time_a_newcomer_with_the_rest(write, tmp_path):
    def run(*others):
        for name, algorithms in (("a", ["beam", "sdmap"]), ("b", ["beam", *others])):
            text = (
                f"datasets = ['tictactoe']\nalgorithms = {algorithms}\nreport.tables = ['seconds']"
            )
            write(f"{name}.toml", text)
        return benchmarks.run(
            write("both.toml", "include = ['a.toml', 'b.toml']"), tmp_path, report=False
        )

    first, again, more = run(), run(), run("ssdp")
    assert first["key"].nunique() == 3
    assert again["stretch"].equals(first["stretch"])
    assert (more["stretch"] == first["stretch"][0]).tolist() == [True, True, False, False]
    assert benchmarks.Experiment.load(tmp_path / "a.toml").studies[0].about["metric"] == "seconds"


def test_an_idle_algorithm_is_named_with_what_to_set(tmp_path):
    algorithms = ["beam", "sdmap", {"name": "sdmap", "k": 5, "label": "star"}]
    keys = {"datasets": ["tictactoe"], "budget": {"seconds": 1000}, "report": FEW}
    runs = benchmarks.run(benchmarks.Experiment(algorithms=algorithms, **keys), tmp_path)
    assert runs["budget_used"].tolist() == pytest.approx(runs["seconds"] / 1000)
    said = [
        line for line in (tmp_path / "report.html").read_text().split("\n") if "its time" in line
    ]
    assert len(said) == 2
    assert all(word in said[0] for word in ("beam used", "width=auto"))
    assert all(word in said[1] for word in ("star used", "k=auto"))


@pytest.mark.parametrize("name", ["runs.csv", "report.html"])
def test_a_file_of_the_users_is_never_replaced(write, tmp_path, name):
    own = write(name, "x,y\n1,0\n2,1\n")
    with pytest.raises(InputError, match="was not written by mcts4dm"):
        benchmarks.compare([{"path": own, "target": "y"}], tmp_path, algorithms=["beam"])
    assert own.read_text() == "x,y\n1,0\n2,1\n"


def test_another_programs_generator_json_is_never_replaced(write, tmp_path):
    own = write("generator.json", '{"format": 1}')
    with pytest.raises(InputError, match="was not generated"):
        generator.generate().write(tmp_path)
    assert own.read_text() == '{"format": 1}'


@pytest.mark.parametrize("has_list", [True, False])
def test_only_our_own_outdated_figures_go(write, tmp_path, has_list):
    def run(kind):
        keys = {"datasets": ["tictactoe"], "report": {**FEW, "figures": [{"kind": kind}]}}
        benchmarks.run(benchmarks.Experiment(algorithms=["beam"], **keys), tmp_path)

    run("scores")
    if not has_list:
        (tmp_path / "store/written.jsonl").unlink()
    own = [write(f"figures/experiment-{name}", "mine") for name in ("boxes-quality.csv", "x.png")]
    run("boxes")
    assert [file.read_text() for file in own] == ["mine", "mine"]
    assert not list(tmp_path.glob("figures/*scores*"))
    assert len(list(tmp_path.glob("figures/*boxes*"))) == 5


def test_runs_stay_pending_when_the_scheduler_is_lost(write, tmp_path):
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--port",
        "0",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    dask = [Path(COMMAND).with_name("dask"), "scheduler", *local, "--scheduler-file", file]
    with subprocess.Popen(dask, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while scheduler.poll() is None and not (
                file.exists() and file.read_text().endswith("}")
            ):
                time.sleep(0.05)
            study = write("s.toml", "datasets = ['tictactoe']\nalgorithms = ['beam']\nseeds = 3")
            address = json.loads(file.read_text())["address"]
            command = [COMMAND, "run", study, "--scheduler", address, "--out", tmp_path]
            client = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            assert any("has no worker" in line for line in client.stderr)
        finally:
            scheduler.kill()
    assert "3 runs are pending" in client.communicate(timeout=120)[1]
    assert client.returncode == 2
    assert not list(tmp_path.glob("store/runs/*"))
