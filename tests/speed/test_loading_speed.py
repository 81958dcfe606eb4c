"""A mixed CSV of a million rows by 50, each time in a process of its own."""

import subprocess
import sys

import numpy as np
import pytest
from sizes import sized

SCRIPT = """
import sys, time
import pandas, mcts4dm.tables.load
began = time.perf_counter()
table = {call}
seconds, status = time.perf_counter() - began, open("/proc/self/status").read()
print(seconds, int(status.split("VmHWM:")[1].split()[0]) / 1024, getattr(table, "checksum", 0))
"""
ROWS = sized(10**6, 1000)
OURS = "mcts4dm.load(sys.argv[1], 'y')"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak as Linux has it")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("large") / "large.csv"
    pa, csv = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.csv")
    words = pa.array([f"category {number}" for number in range(30)])
    columns = {f"x{n}": rng.normal(size=ROWS).round(6) for n in range(25)}
    columns |= {f"c{n}": words.take(rng.integers(30, size=ROWS)) for n in range(25)}
    table = pa.table(columns | {"y": columns["x3"] > 0.5})
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
    return path


def timed(path, call, env=None):
    command = [sys.executable, "-P", "-c", SCRIPT.format(call=call), path]
    seconds, peak, checksum = subprocess.check_output(command, env=env, text=True).split()
    return float(seconds), float(peak), checksum


def test_beside_pandas_and_the_release(path, sides, measure, figure):
    _, release_peak, expected = measure(
        lambda: timed(path, OURS, env=sides[1].environment), 1, warm=False
    )[1]
    theirs = timed(path, "pandas.read_csv(sys.argv[1])")[0]
    seconds, peak, checksum = timed(path, OURS)
    figure("loading: seconds", seconds)
    figure("loading: times pandas' time", seconds / theirs, at_most=1)
    figure("loading: peak MB", peak, at_most=release_peak)
    assert checksum == expected
