"""Commands that overlap in one folder, crash or are killed do each other no harm."""

import os
import signal
import subprocess
import time

import pandas as pd
import psutil
from helpers import COMMAND

import benchmarks
from benchmarks.storing.outputs import Outputs
from mcts4dm.base.scratch import remove_abandoned_scratch, scratch_folder

GATED = """
    import os, time
    def search(task, rng):
        open("waiting", "w").close()
        while not os.path.exists("go"):
            time.sleep(0.02)
        yield task.refinements(task.root)[0]
"""
STUDY = """
    datasets = ["tictactoe"]
    algorithms = ["beam", "gated.py"]
    budget = { iterations = 50 }
    report = { tables = ["diversity"], figures = [] }
"""


def start_and_wait(write, folder, **environment):
    """Start a study, and return its process once its second run is under way."""
    write("gated.py", GATED)
    write("study.toml", STUDY)
    words = [COMMAND, "run", "study.toml", "--out", "out", "--no-report"]
    process = subprocess.Popen(words, cwd=folder, env=os.environ | environment)
    while not (folder / "waiting").exists():
        assert process.poll() is None
        time.sleep(0.05)
    return process


def test_a_report_during_a_run_leaves_that_run_whole(write, tmp_path):
    running = start_and_wait(write, tmp_path)
    try:
        assert benchmarks.report(tmp_path / "out").exists()
    finally:
        (tmp_path / "go").touch()
    assert running.wait() == 0
    assert pd.read_csv(tmp_path / "out/runs.csv")["status"].tolist() == ["ok", "ok"]
    assert not (tmp_path / "out/report.html").exists()


def test_one_command_does_not_forget_what_another_wrote(tmp_path):
    (tmp_path / "store").mkdir()
    first, second = Outputs(tmp_path), Outputs(tmp_path)
    for outputs, text in ((first, "a"), (second, "b")):
        with outputs.writing():
            outputs.write("runs.csv", text)
    with first.writing():
        first.remove_outdated("figures")
        first.write("runs.csv", "c")
    assert (tmp_path / "runs.csv").read_text() == "c"


def test_the_next_command_removes_what_a_kill_left(write, cli, tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    running = start_and_wait(write, tmp_path, TMPDIR=str(temporary))
    family = [running, *psutil.Process(running.pid).children(recursive=True)]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for process in family:
            process.send_signal(number)
    running.wait()
    places = ("", "tables", "study/code", "store/runs")
    drafts = [write(f"out/{place}/.{'a' * 32}.partial", "") for place in places]
    users = write("out/.notes.partial", "")
    assert any(temporary.iterdir())
    cli("report", "out", env={"TMPDIR": str(temporary)})
    assert not any(temporary.iterdir())
    assert not any(draft.exists() for draft in drafts)
    assert users.exists()


def test_a_scratch_folder_in_use_is_left_alone(tmp_path):
    with scratch_folder(tmp_path) as folder:
        remove_abandoned_scratch(tmp_path)
        assert folder.is_dir()
    assert not any(tmp_path.iterdir())


def test_a_pick_that_crashes_fails_no_other(write, tmp_path):
    crash = "import os\ndef pick(task, candidates):\n    os._exit(3)\n"
    sound = "def pick(task, candidates):\n    return candidates[:2]\n"
    texts = {"a.py": crash, "b.py": sound, "c.py": crash + "#", "d.py": sound + "#"}
    picks = [*(write(name, text) for name, text in texts.items()), "top-k"]
    keys = {"algorithms": ["beam"], "budget": {}, "task": {"pick": picks}, "report": False}
    runs = benchmarks.compare("tictactoe", tmp_path / "out", **keys)
    assert runs["status"].tolist() == ["error", "ok", "error", "ok", "ok"]
