"""What a command does when its standard output cannot be written."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND

MINE = "mine tictactoe --algorithm beam"
COMMANDS = ["--help", "--version", "list algorithms", "run quick --dry-run", f"{MINE} --format csv"]


def run_into(output, arguments, unbuffered=""):
    environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    command = [COMMAND, *arguments.split()]
    return subprocess.run(
        command, stdout=output, stderr=subprocess.PIPE, text=True, env=environment
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("arguments", "unbuffered"),
    [*((command, "") for command in COMMANDS), (MINE, "1"), ("-h", "1")],
)
def test_a_full_disk_gives_one_message(arguments, unbuffered):
    with open("/dev/full", "w") as full:
        done = run_into(full, arguments, unbuffered)
    assert done.returncode == 2
    assert done.stderr.count("Error") == 1
    assert "standard output: No space" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("arguments", ["--help", "list algorithms"])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = run_into(pipe, arguments)
    assert (done.returncode, done.stderr) == (0, "")
