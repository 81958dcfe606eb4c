"""Checkouts, processes and helpers that share one cache."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

import mcts4dm
from mcts4dm.compiling import helpers, together

# Prints the highest quality, and whether the kernel behind it had to be compiled.
SCORE = """
import sys
from numba.core import event
from mcts4dm.tasks.toy import toy_task
with event.install_recorder("numba:compile") as seen:
    problem = toy_task("weights" if sys.argv[1] == "weighted" else "counts")
    print(problem.goal.high)
print(any(compiling.data["dispatcher"].__name__ == "score_all" for _, compiling in seen.buffer))
"""


def score(cache, kind="plain", source=None):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", SCORE, kind]
    printed = subprocess.check_output(command, env=environment, cwd=source or cache, text=True)
    value, has_compiled = printed.split()
    return float(value), has_compiled == "True"


def test_another_checkout_reuses_the_cache_until_its_code_differs(tmp_path):
    copy = tmp_path / "copy" / "mcts4dm"
    shutil.copytree(Path(mcts4dm.__file__).parent, copy, copy_function=shutil.copyfile)
    value, has_compiled = score(tmp_path)
    assert has_compiled
    assert score(tmp_path, source=copy.parent) == (value, False)
    sums = copy / "engine" / "sums.py"  # a routine that the kernel's own file only imports
    sums.write_text(sums.read_text("utf-8") + "# edited\n", "utf-8")
    assert score(tmp_path, source=copy.parent) == (value, True)


def test_processes_that_start_together_compile_each_signature_once(tmp_path):
    kinds = ["plain", "weighted"] * 2
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(partial(score, tmp_path), kinds))
    assert [value for value, _ in found] == pytest.approx([10 * 14 / 24**2] * 4)
    assert found[0][1] + found[2][1] == found[1][1] + found[3][1] == 1
    assert [score(tmp_path, kind) for kind in kinds[:2]] == [(v, False) for v, _ in found[:2]]


class Dispatcher:
    """Stands in for numba's. Compiling a signature writes its file."""

    def __init__(self, folder):
        self.folder, self.compiled = folder, []
        together.claim_before_compiling(self, lambda signature: folder / signature)

    def compile(self, signature):
        if not (self.folder / signature).exists():
            self.compiled.append(signature)
            (self.folder / signature).touch()


@pytest.mark.parametrize("other_finishes", [True, False])
def test_a_claimed_stage_is_left_until_the_claim_ends(tmp_path, other_finishes):
    dispatcher, other = Dispatcher(tmp_path), together.claim(tmp_path / "first")
    assert other.__enter__()

    def second():
        dispatcher.compile("second")
        if other_finishes:
            (tmp_path / "first").touch()
        other.__exit__(None, None, None)

    together.in_any_order(
        lambda: together.in_any_order(lambda: dispatcher.compile("first")), second
    )
    assert dispatcher.compiled == (["second"] if other_finishes else ["second", "first"])


def test_a_claim_that_never_ends_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(together, "MOST_WAIT_SECONDS", 0.1)
    dispatcher = Dispatcher(tmp_path)
    with together.claim(tmp_path / "first"):
        together.in_any_order(lambda: dispatcher.compile("first"))
    assert dispatcher.compiled == ["first"]


def sign_and_linger(folder):
    (folder / f"{os.getpid()}.pid").touch()
    time.sleep(600)


def test_helpers_start_at_the_first_miss_and_end_with_the_block(tmp_path, monkeypatch):
    monkeypatch.setattr(helpers, "usable_cores", lambda: 3)
    monkeypatch.setattr("mcts4dm.compiling.cache.cache_root", lambda: tmp_path)
    dispatcher, work = Dispatcher(tmp_path), partial(sign_and_linger, tmp_path)
    before = set(psutil.Process().children())
    with together.setting(helpers.may_start_helpers, False), helpers.helped(work, 5):
        dispatcher.compile("alone")
        assert set(psutil.Process().children()) == before
    with helpers.helped(work, 5):
        dispatcher.compile("alone")  # which is in the cache by now
        assert set(psutil.Process().children()) == before
        dispatcher.compile("first")
        dispatcher.compile("second")
        started = set(psutil.Process().children()) - before
        assert len(started) == 2
        while len(list(tmp_path.glob("*.pid"))) < 2:
            assert all(helper.status() != psutil.STATUS_ZOMBIE for helper in started)
            time.sleep(0.05)
    assert not any(helper.is_running() for helper in started)
