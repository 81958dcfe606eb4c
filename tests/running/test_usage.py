"""What the referee measures of a run: its overrun, its memory, and its wait for a core."""

import os
import subprocess
import sys
import threading

import pytest

import benchmarks
from benchmarks.running.sandbox import Sandbox
from mcts4dm.base.usage import CoreWait
from mcts4dm.runtime.marks import fairness_of

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells this")


@pytest.mark.parametrize(("seconds", "evaluations"), [(3.0, 1500), (0.75, 6000)])
def test_the_largest_overrun_counts(seconds, evaluations):
    spent = {"seconds": seconds, "evaluations": evaluations}
    overrun = fairness_of(spent, {"seconds": 0.5, "evaluations": 1000}).overrun
    assert overrun.times == 6
    assert "seconds" in overrun.text
    assert "evaluations" in overrun.text


@on_linux
def test_a_child_counts_only_if_it_ran_after_ready(write, tmp_path):
    code = "import time; b = b'x' * 200 * 2**20\nwhile time.process_time() < 0.5: pass"
    child = f'{sys.executable} -S -c "{code}"'
    programs = []
    for name, lines in {"before": [child, "echo ready"], "after": ["echo ready", child]}.items():
        write(f"{name}.sh", "\n".join(["sleep 0.05", *lines, "sleep 0.1", "echo 'x1 = 0'", ""]))
        programs.append(write(f"{name}.toml", f'command = ["sh", "{name}.sh"]\nlanguage = "none"'))
    keys = {"algorithms": programs, "budget": {"seconds": 60}, "report": False}
    before, after = benchmarks.compare("tictactoe", tmp_path / "out", **keys).itertuples()
    assert before.peak_mb < 20 < 190 < after.peak_mb
    assert before.cpu_seconds < 0.1 < 0.4 < after.cpu_seconds


@on_linux
def test_a_wait_is_seen_in_a_thread_that_is_not_the_first_and_has_ended():
    core, wait, waited = min(os.sched_getaffinity(0)), CoreWait(), []
    spin = f"import os; os.sched_setaffinity(0, [{core}]); print(flush=True)\nwhile True: pass"

    def share_the_core():
        os.sched_setaffinity(0, [core])
        while not waited or waited[-1] < 0.1:
            with open("/proc/thread-self/schedstat") as file:
                waited.append(int(file.read().split()[1]) / 1e9)
        wait.look_at(os.getpid())

    with subprocess.Popen([sys.executable, "-S", "-c", spin], stdout=subprocess.PIPE) as rival:
        rival.stdout.readline()
        wait.look_at(os.getpid())
        wait.restart()
        thread = threading.Thread(target=share_the_core)
        thread.start()
        thread.join()
        rival.kill()
    wait.look_at(os.getpid())
    assert wait.seconds >= waited[-1] - 1e-9


@on_linux
def test_a_heuristic_is_charged_for_its_child_and_not_for_its_loading(write, tmp_path):
    text = """
        import subprocess, sys, time
        LOADED = b"x" * 100 * 2**20
        while time.process_time() < 0.6: pass
        BUSY = "import time; b = b'x' * 200 * 2**20\\nwhile time.process_time() < 0.5: pass"
        def search(task, rng):
            subprocess.run([sys.executable, "-S", "-c", BUSY])
            yield task.root
    """
    keys = {"algorithms": [write("idea.py", text)], "budget": {"seconds": 60}, "report": False}
    [run] = benchmarks.compare("tictactoe", tmp_path / "out", **keys).itertuples()
    assert 190 < run.peak_mb < 250
    assert 0.45 < run.cpu_seconds < 0.9


def test_a_table_that_cannot_be_made_is_not_taken_for_a_dead_host():
    def make_table():
        raise ValueError("no such column")

    with pytest.raises(ValueError, match="no such column"):
        Sandbox().run(b"", "a table", make_table)
