"""Benchmarks. Each prints its figure beside its target at the end.

A timing goes through `figure`, and fails on no machine. Any other figure goes through `assured`.
A tiny run (see sizes.py) takes the first case of each benchmark, and holds no figure to its target.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest
from sizes import TINY, sized, tables_of

import generator
import mcts4dm

FIGURES = []
ROOT, RELEASE = Path(__file__).parents[2], "9e7a4e4"  # which no later version may be slower than


@pytest.hookimpl(trylast=True)  # after -k has chosen
def pytest_collection_modifyitems(items):
    if TINY:
        first_cases = {}
        for item in items:
            first_cases.setdefault((item.path, item.originalname), item)
        items[:] = first_cases.values()


@pytest.fixture
def figure(benchmark):
    def note(what, value, *, at_least=None, at_most=None):
        assert not math.isnan(value), what
        if TINY:
            at_least = at_most = None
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
def assured(figure):
    """Notes a figure and asserts its target."""

    def note(what, value, *, at_least=None, at_most=None):
        figure(what, value, at_least=at_least, at_most=at_most)
        if not TINY:
            assert value <= at_most if at_least is None else value >= at_least, what

    return note


@pytest.fixture
def measure(benchmark):
    """The median seconds of some rounds of a function, and what it last returned."""

    def measure(function, rounds=3, warm=True):
        result = benchmark.pedantic(
            function, rounds=sized(rounds, 1), warmup_rounds=sized(int(warm), 0)
        )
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


@pytest.fixture
def null_tables(named):
    """200 tables of noise: shuffled real ones, and drawn ones of varied shapes and targets."""
    rng = np.random.default_rng(0)
    names = [*tables_of("real", 20_000), *tables_of("real-numeric", 20_000)]
    tables = []
    for each in map(named, names * sized(2, 1)):
        target = each.labels if each.values is None else each.values
        kind = "nominal" if each.values is None else "numeric"
        tables.append(mcts4dm.load(each.to_frame(), rng.permutation(target), target_kind=kind))
    for seed in range(sized(200, 6) - len(tables)):
        shape = {"nb_obj": int(100 * 50 ** rng.random()), "nb_attr": int(rng.integers(3, 40))}
        table = generator.generate("noise", seed=seed, base_rate=rng.uniform(0.08, 0.7), **shape)
        skewed = rng.lognormal(0, rng.uniform(0.1, 2), shape["nb_obj"])
        tables.append(table.dataset if seed % 3 else mcts4dm.load(table.dataset.to_frame(), skewed))
    return tables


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

    def time_command(self, arguments, less_search=False, cold=False, compiling=False):
        """The seconds of the command line, in a process of its own.

        With `compiling`, they are those with an empty cache less those with a full one.
        """
        if TINY:  # compiling takes minutes
            cold = compiling = False
        if compiling:
            with tempfile.TemporaryDirectory() as cache:
                return self.time_command(arguments, cold=cache) - self.time_command(
                    arguments, cold=cache
                )
        command = [sys.executable, "-P", "-c", "from benchmarks.cli import main; main()"]
        with tempfile.TemporaryDirectory() as folder:
            cache = folder if cold is True else cold
            environment = self.environment | ({"NUMBA_CACHE_DIR": cache} if cold else {})
            began = time.perf_counter()
            done = subprocess.run(
                [*command, *arguments.split()], env=environment, cwd=folder, capture_output=True
            )
            taken = time.perf_counter() - began
        self.printed = done.stdout.decode()
        assert done.returncode == 2 * ("--wrong" in arguments), done.stderr
        return taken - (json.loads(done.stdout)["seconds"]["search"] if less_search else 0)


def install_release(folder):
    """Install the release below a folder unless it is there, and return where it is."""
    source, folder = folder / "source", folder / "installed"
    if not folder.exists():
        source.mkdir(exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, cwd=ROOT)
        if archive.returncode:
            pytest.skip(f"needs commit {RELEASE} in the git history")
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=source, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", folder]
        subprocess.run([*pip, "--no-deps", source], check=True)
        subprocess.run([*pip, "typer"], check=True)  # which only the release needs
    return folder


@pytest.fixture(scope="session")
def sides(pytestconfig):
    """This checkout and the release, each in a process of its own.

    A tiny run has the checkout on both sides, since the release would compile its own kernels.
    """
    folder = ROOT if TINY else install_release(pytestconfig.cache.mkdir(RELEASE))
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
        benchmark.pedantic(lambda: ratios.append(first() / second()), rounds=sized(rounds + 1, 1))
        return statistics.median(ratios[1:] or ratios)

    return in_turn
