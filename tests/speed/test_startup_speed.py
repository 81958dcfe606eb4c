"""What a user waits for, each as a ratio to the first release."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial

import pytest


def seconds(side, arguments, less_search=False, cache=None):
    command = [sys.executable, "-P", "-c", "from benchmarks.cli import main; main()"]
    with tempfile.TemporaryDirectory() as folder:
        environment = {
            **side.environment,
            **({"NUMBA_CACHE_DIR": folder} if cache == "cold" else {}),
        }
        began = time.perf_counter()
        done = subprocess.run(
            [*command, *arguments.split()], env=environment, cwd=folder, capture_output=True
        )
        taken = time.perf_counter() - began
    assert done.returncode == 2 * ("--wrong" in arguments), done.stderr
    return taken - (json.loads(done.stdout)["seconds"]["search"] if less_search else 0)


@pytest.mark.parametrize(
    ("arguments", "options", "rounds", "target"),
    [
        ("mine iris", {"cache": "cold"}, 0, 1 / 2),
        ("mine iris --algorithm mcts --format json", {"less_search": True}, 7, 1 / 2),
        ("--help", {}, 3, 1 / 3),
        ("--version", {}, 3, 1 / 3),
        ("mine --wrong", {}, 3, 1 / 3),
        (
            "compare mushroom emotions 5000_50_50 --algorithms mcts,beam,misere "
            "--seconds 1 --out o",
            {},
            1,
            1 / 2,
        ),
    ],
)
def test_a_command(named, sides, in_turn, figure, arguments, options, rounds, target):
    named("iris")
    ratio = in_turn(
        *(partial(seconds, side, arguments, **options) for side in sides), rounds=rounds
    )
    figure(f"{arguments[:28]} {' '.join(options)}: times the release's time", ratio, at_most=target)
