"""Programs in other languages, and lists of rules."""

import json
import os
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import baselines
import benchmarks
import mcts4dm
from mcts4dm import InputError
from mcts4dm.entries.registry import resolve

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
HEAD = "import json, os, signal, subprocess, sys, time\nfolder = sys.argv[1]\n"
CENTRE = "x5 = 2"  # the middle square of tictactoe holds an x


@pytest.fixture
def program(write):
    def make(body, keys=""):
        write("p/main.py", HEAD + textwrap.dedent(body))
        return write(
            "p/mine.toml", f'command = ["{{python}}", "-S", "main.py", "{{folder}}"]\n{keys}'
        )

    return make


def run(path, tmp_path, seconds=0.5, **keys):
    keys = {"algorithms": [path], "budget": {"seconds": seconds}, "report": False, **keys}
    return benchmarks.compare("tictactoe", tmp_path / "out", **keys).iloc[0]


def test_what_it_reads_and_prints_means_the_same_rows(program, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "a, b": np.where(rng.random(60) < 0.1, np.nan, rng.normal(size=60) / 3),
            "word": rng.choice(["p", "q r", None], 60),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(9, size=60), "D"),
            "y": rng.choice(["yes", "no"], 60),
        }
    )
    path = program(f"""
        import shutil
        shutil.copytree(folder, {str(tmp_path / "seen")!r})
        print("answer x1 > -0.1 AND x2 = 1\\nanswer 2 < x3 AND x3 <= 6\\n")
        print("x1 > 99\\nx1 < 0", end="")
    """)
    options = {"min_support": 2, "seed": 7, "parameters": {"depth": 3}, "seconds": 20}
    result = mcts4dm.discover(frame, "y", algorithm=path, **options)
    table = pd.read_csv(
        tmp_path / "seen/table.csv", converters={"x1": lambda cell: float(cell or "nan")}
    )
    assert table["x1"].equals(frame["a, b"].rename("x1"))
    assert table["y"].tolist() == (frame["y"] == "yes").tolist()
    expected = (table["x1"] > -0.1) & (table["x2"] == 1), table["x3"].between(3, 6)
    assert result.apply(frame).to_numpy().T.tolist() == [each.tolist() for each in expected]
    assert (result.pool_size, result.stopped) == (3, "finished")
    assert "1 rules were left out as empty" in str(result.notes)
    task = json.loads((tmp_path / "seen/task.json").read_text())
    assert {key: task[key] for key in options} == options
    assert [each["kind"] for each in task["columns"]] == ["numeric", "nominal", "numeric"]


def test_what_it_prints_when_told_to_stop_counts(program, tmp_path):
    path = program(f"""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(print("{CENTRE}")))
        ballast = b"x" * 150_000_000
        time.sleep(60)
    """)
    row = run(path, tmp_path, 1)
    assert (row["status"], row["subgroups"][0]["support"]) == ("ok", 458)
    assert 143 < row["peak_mb"] < 200


def test_the_time_before_ready_is_excused_even_beyond_the_budget(program, tmp_path):
    path = program(f'time.sleep(1.5)\nprint("ready", flush=True)\nprint("{CENTRE}")')
    row = run(path, tmp_path, 1)
    assert (row["status"], row["pool_size"]) == ("ok", 1)
    assert row["setup_seconds"] >= 1.5 > row["seconds"]


@pytest.mark.parametrize(
    "body",
    [
        f'time.sleep(1)\nprint("{CENTRE}")',
        f'signal.signal(15, signal.SIG_IGN)\nprint("{CENTRE}", flush=True)\ntime.sleep(60)',
    ],
)
def test_a_late_program_is_marked(program, tmp_path, body):
    row = run(program(body, "setup_seconds = 9"), tmp_path, 0.3)
    assert (row["status"], row["pool_size"]) == ("ok", 1)
    assert "overran its budget" in row["handicap"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (f'print("{CENTRE}\\nloading...")', "Line 2 of its output, 'loading...', is no rule"),
        ('print("x99 = 1")', "Unknown attribute 'x99'"),
        ("sys.exit(3)", "exit code 3"),
        ("os.abort()", "SIGABRT"),
        ('print("ready", flush=True)\ntime.sleep(60)', "printed no rule"),
        (f'while True: print("{CENTRE}\\n" * 100_000)', "too much output"),
    ],
)
def test_a_failure_has_a_cause_and_leaves_no_process(program, tmp_path, body, cause):
    start = f"""
child = subprocess.Popen(["sleep", "60"], start_new_session=True)
open({str(tmp_path / "pids")!r}, "w").write(f"{{os.getpid()}} {{child.pid}}")
print("last words", file=sys.stderr, flush=True)
"""
    seconds = 30 if "while" in body else 0.5
    with pytest.raises(InputError, match=f"{cause}.*ends: last words"):
        mcts4dm.discover(
            "tictactoe", algorithm=program(start + body, "setup_seconds = 9"), seconds=seconds
        )
    pids = filter(psutil.pid_exists, map(int, (tmp_path / "pids").read_text().split()))
    left = psutil.wait_procs(list(map(psutil.Process, pids)), 0.2)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in left)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('command = ["./absent"]', "Cannot start the executable './absent'"),
        ('command = ["true"]\nfiles = ["absent"]', "'absent', which was not found"),
        ('command = ["true"]', "without printing a rule"),
        ('command = ["printf", "x1 = 0 AND x2 = 0 AND x3 = 0 AND x4 = 0"]', "too long"),
    ],
)
def test_check_explains(write, text, fault):
    assert fault in benchmarks.check(write("p.toml", text))[0]


@pytest.mark.parametrize("text", ['command = "ls -l"', "comand = []", "", "]"])
def test_a_wrong_file_is_refused(write, text):
    with pytest.raises(InputError, match="does not describe a program"):
        benchmarks.Experiment(datasets="tictactoe", algorithms=[write("p.toml", text)])


def test_runs_are_keyed_on_its_files_and_can_be_repeated_from_the_study(write, tmp_path):
    write("p/rule", CENTRE)
    write("p/go.sh", "#!/bin/sh\ncat rule").chmod(0o755)
    path = write("p/mine.toml", 'command = ["./go.sh"]\nfiles = ["rule"]')
    first = run(path, tmp_path, 20)
    assert run(path, tmp_path, 20)["stretch"] == first["stretch"]
    write("p/rule", "x1 = 2")
    second = run(path, tmp_path, 20)
    assert second["diversity"] < first["diversity"]
    shutil.rmtree(tmp_path / "p")
    again = benchmarks.run(tmp_path / "out/study/experiment.toml", tmp_path / "again", report=False)
    assert again.iloc[0][["key", "diversity"]].equals(second[["key", "diversity"]])


def test_a_program_runs_where_its_folder_is_absent(write, tmp_path):
    write("p/go.sh", f"#!/bin/sh\necho '{CENTRE}'").chmod(0o755)
    algorithm = resolve(write("p/mine.toml", 'command = ["./go.sh"]'), {})
    shutil.rmtree(tmp_path / "p")
    search = algorithm.start(mcts4dm.Task(mcts4dm.load("tictactoe")), 0, 100)
    assert len(search.run().pool) == 1


def test_a_program_runs_on_dask(program, tmp_path):
    distributed = pytest.importorskip("distributed")
    keys = {"algorithms": [program(f"print('{CENTRE}')")], "budget": {"seconds": 20}}
    experiment = benchmarks.Experiment(datasets="tictactoe", **keys)
    local = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **local) as cluster:
        address = cluster.scheduler_address
        runs = benchmarks.run(experiment, tmp_path / "out", scheduler=address, report=False)
    assert runs["pool_size"].tolist() == [1]


def test_a_list_of_rules_is_scored_like_a_search(write, tmp_path):
    found = mcts4dm.discover("tictactoe", algorithm="beam", top=4)
    write(
        "lists/tictactoe.txt", "# found earlier\n\n" + "\n".join(str(s.description) for s in found)
    )
    keys = {"algorithms": [tmp_path / "lists", "beam"], "task": {"top": 4}}
    listed, beam, absent, _ = benchmarks.compare(
        ["tictactoe", "small"], tmp_path / "a", **keys
    ).itertuples()
    assert listed.subgroups == beam.subgroups
    assert np.isnan([listed.seconds, listed.peak_mb]).all()
    assert (absent.status, absent.cause) == ("skipped", "The folder lists has no small.txt.")
    benchmarks.compare("tictactoe", tmp_path / "b", holdout=0.3, **keys)
    assert "held-out rows mean nothing" in (tmp_path / "b/report.html").read_text()
    with pytest.raises(InputError, match=r"r\.txt, line 2: Unknown attribute 'centre'"):
        mcts4dm.discover("tictactoe", algorithm=write("r.txt", "\ncentre = x"))
    assert "line 1" in benchmarks.check(write("r.txt", "no rule"))[0]


@pytest.mark.skipif(
    "MCTS4DM_JAR" not in os.environ, reason="needs the authors' jar: set MCTS4DM_JAR"
)
def test_the_authors_jar(tmp_path):
    entry = Path(baselines.__file__).with_name("outside") / "authors-jar.toml"
    keys = {"algorithms": [entry, "sdmap"], "budget": {"iterations": 50_000}, "report": False}
    theirs, exhaustive = benchmarks.compare("tictactoe", tmp_path, **keys)["diversity"]
    assert theirs == pytest.approx(exhaustive, rel=0.02)
