"""Benchmarks. Each prints its figure beside its target at the end; a slow machine fails none."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import pytest

FIGURES = []
ROOT, RELEASE = Path(__file__).parents[2], "550a585"


@pytest.fixture
def figure(benchmark):
    def note(what, value, *, at_least=None, at_most=None):
        is_met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = (
            f">= {at_least:g}"
            if at_least is not None
            else f"<= {at_most:g}"
            if at_most is not None
            else ""
        )
        benchmark.extra_info[what] = value
        FIGURES.append(f"{what:<66}{value:>12.4g}  {target:<10}{'' if is_met else 'MISSED'}")

    return note


@pytest.fixture
def measure(benchmark):
    """The median seconds of some rounds of a function, and what it last returned."""

    def measure(function, rounds=3, warm=True):
        result = benchmark.pedantic(function, rounds=rounds, warmup_rounds=int(warm))
        return benchmark.stats["median"], result

    return measure


@pytest.fixture
def clock():
    """The seconds of one call, for the side that a benchmark is compared with."""

    def clock(function):
        began = time.perf_counter()
        function()
        return time.perf_counter() - began

    return clock


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures and targets")
    for line in FIGURES:
        terminalreporter.line(line)


class Process:
    """A Python that stays warm. Calling it runs code there, and returns the last line's value."""

    LOOP = (
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    *body, last = json.loads(line).strip().split('\\n')\n"
        "    exec('\\n'.join(body))\n"
        "    print(json.dumps(eval(last)), flush=True)"
    )

    def __init__(self, source):
        self.environment = {**os.environ, "PYTHONPATH": str(source)}
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its own
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-P", "-c", self.LOOP]
        self.process = subprocess.Popen(command, env=self.environment, **pipes)

    def __call__(self, code):
        print(json.dumps(textwrap.dedent(code)), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def time_command(self, arguments, less_search=False, cold=False):
        """The seconds of the command line, in a process of its own."""
        command = [sys.executable, "-P", "-c", "from benchmarks.cli import main; main()"]
        with tempfile.TemporaryDirectory() as folder:
            environment = self.environment | ({"NUMBA_CACHE_DIR": folder} if cold else {})
            began = time.perf_counter()
            done = subprocess.run(
                [*command, *arguments.split()], env=environment, cwd=folder, capture_output=True
            )
            taken = time.perf_counter() - began
        assert done.returncode == 2 * ("--wrong" in arguments), done.stderr
        return taken - (json.loads(done.stdout)["seconds"]["search"] if less_search else 0)


@pytest.fixture(scope="session")
def sides(pytestconfig):
    """This checkout and the first release, each in a process of its own."""
    folder = pytestconfig.cache.mkdir(RELEASE)
    if not (folder / "mcts4dm").exists():
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, cwd=ROOT)
        if archive.returncode:
            pytest.skip(f"needs commit {RELEASE} in the git history")
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    both = Process(ROOT), Process(folder)
    for side, source in zip(both, (ROOT, folder), strict=True):
        assert side("import mcts4dm\nmcts4dm.__file__") == str(source / "mcts4dm/__init__.py")
    yield both
    for side in both:
        side.process.communicate()


@pytest.fixture
def in_turn(benchmark):
    """The median ratio of what two functions return, called in turn after a round to warm up."""

    def in_turn(first, second, rounds=5):
        ratios = []
        benchmark.pedantic(lambda: ratios.append(first() / second()), rounds=rounds + 1)
        return statistics.median(ratios[1:] or ratios)

    return in_turn
