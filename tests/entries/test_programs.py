"""Programs in other languages, and lists of rules."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import COMMAND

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


def test_what_a_program_reads_and_prints_means_the_same_rows(program, tmp_path):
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


def test_what_a_program_prints_when_told_to_stop_counts(program, tmp_path):
    path = program(f"""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(print("{CENTRE}")))
        ballast = b"x" * 150_000_000
        time.sleep(60)
    """)
    row = run(path, tmp_path, 1)
    assert (row["status"], row["subgroups"][0]["support"]) == ("ok", 458)
    assert 143 < row["peak_mb"] < 200


def test_the_time_before_ready_is_off_the_clock_even_beyond_the_budget(program, tmp_path):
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
def test_check_explains_a_programs_faults(write, text, fault):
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
def test_the_authors_jar_runs_as_a_program(tmp_path):
    entry = Path(baselines.__file__).with_name("outside") / "authors-jar.toml"
    keys = {"algorithms": [entry, "sdmap"], "budget": {"iterations": 50_000}, "report": False}
    theirs, exhaustive = benchmarks.compare("tictactoe", tmp_path, **keys).to_dict("records")
    assert theirs["diversity"] == pytest.approx(exhaustive["diversity"], rel=0.02)
    assert theirs["setup_seconds"] > 0


def test_the_whole_command_that_is_timed_beside_the_jar_finds_what_the_search_does(tmp_path):
    entry = Path(benchmarks.__file__).with_name("experiments") / "studies/programs/mine.toml"
    keys = {"algorithms": [entry, "mcts"], "budget": {"iterations": 50_000}, "report": False}
    whole, search = benchmarks.compare("tictactoe", tmp_path, **keys)["diversity"]
    assert whole == pytest.approx(search)


def test_a_child_of_a_shell_script_gets_its_grace(program, write, tmp_path):
    program(f"""
        signal.signal(signal.SIGTERM, lambda *_: (time.sleep(0.05), sys.exit(print("{CENTRE}"))))
        print("ready ", flush=True)
        time.sleep(60)
    """)
    write("p/go.sh", f"{sys.executable} -S main.py $1\necho done >&2")
    row = run(write("p/shell.toml", 'command = ["sh", "go.sh", "{folder}"]'), tmp_path, 1)
    assert (row["status"], row["pool_size"]) == ("ok", 1)
    assert row["setup_seconds"] > 0


def test_a_line_that_is_cut_off_is_no_rule_even_after_a_clean_exit(program):
    path = program(f"""
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        print("ready\\n{CENTRE}\\nx1 = 2", end="", flush=True)
        time.sleep(60)
    """)
    result = mcts4dm.discover("tictactoe", algorithm=path, seconds=0.3)
    assert result.pool_size == 1
    assert "cut off" in str(result.notes)


def test_a_script_with_the_line_ends_of_windows_is_told_so(write):
    write("go.sh", b"#!/bin/sh\r\necho\r\n").chmod(0o755)
    with pytest.raises(InputError, match="lines end as on Windows"):
        mcts4dm.discover("tictactoe", algorithm=write("p.toml", 'command = ["./go.sh"]'))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset the high-water mark")
@pytest.mark.parametrize(
    ("before", "after", "megabytes"),
    [
        ("", 'late = b"x" * (200 << 20)', 200),
        ('loaded = b"x" * (100 << 20)', "", 0),
        ("", 'shared = b"x" * (100 << 20); os.fork(); os.fork(); time.sleep(0.5)', 100),
        ("", 'os.fork(); own = b"x" * (100 << 20); time.sleep(0.9)', 200),
    ],
)
def test_memory_is_the_peak_above_the_level_at_ready(program, tmp_path, before, after, megabytes):
    start = f'{before}\nprint("ready\\n{CENTRE}", flush=True)\ntime.sleep(0.2)'
    row = run(program(f"{start}\n{after}\nos._exit(0)"), tmp_path, 30)
    assert row["peak_mb"] == pytest.approx(megabytes, abs=15)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets us adopt a detached process")
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_command_that_is_ended_leaves_no_process_and_no_table(program, tmp_path, ending):
    path = program(f"""
        subprocess.run("setsid sleep 60 & echo $! > new; mv new {tmp_path}/pid", shell=True)
        time.sleep(60)
    """)
    (scratch := tmp_path / "scratch").mkdir()
    words = [COMMAND, "mine", "tictactoe", "--algorithm", path, "--seconds", "60"]
    with subprocess.Popen(words, env={**os.environ, "TMPDIR": str(scratch)}) as command:
        while not (tmp_path / "pid").exists() and command.poll() is None:
            time.sleep(0.05)
        started = psutil.Process(command.pid).children(recursive=True)
        assert int((tmp_path / "pid").read_text()) in [each.pid for each in started]
        getattr(command, ending)()
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(started, 3)[1])
    assert not list(scratch.rglob("*.csv"))


@pytest.mark.parametrize("words", ['"{home}/pkg/__main__.py"', '"pkg"', '"-m", "pkg"', '"-m", "m"'])
def test_an_edit_is_noticed_however_the_command_names_the_program(write, tmp_path, words):
    path = write("p.toml", f'command = ["{{python}}", {words.format(home=tmp_path)}]')

    def key(rule):
        for name in ("pkg/__main__.py", "m.py"):
            write(name, f"print('{rule}')")
        return resolve(path, {}).identity

    assert key(CENTRE) == key(CENTRE) != key("x1 = 2")
