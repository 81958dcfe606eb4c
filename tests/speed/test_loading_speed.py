"""Loading large tables beside pandas, each time in a process of its own, and guessing encodings."""

import statistics
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest
from code_pages import OTHERS, WESTERN, short_files
from sizes import sized

from mcts4dm.reading.textfile import TextFile

SCRIPT = """
import sys, time
import pandas, mcts4dm.tables.load
path = sys.argv[1]
{before}
began = time.perf_counter()
table = {call}
seconds, status = time.perf_counter() - began, open("/proc/self/status").read()
print(seconds, int(status.split("VmHWM:")[1].split()[0]) / 1024)
"""
ROWS = sized(10**6, 1000)
pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="reads the peak as Linux has it"),
    pytest.mark.filterwarnings("ignore:Benchmark fixture was not used"),  # the script has the clock
]


def mixed(rows=ROWS, columns=50):
    """Half of the columns are normal with six decimals, and half have 30 categories."""
    rng, words = np.random.default_rng(0), pa.array([f"category {n}" for n in range(30)])
    table = {f"x{n}": rng.normal(size=rows).round(6) for n in range(columns // 2)}
    table |= {f"c{n}": words.take(rng.integers(30, size=rows)) for n in range(columns // 2)}
    return table | {"y": table["x3"] > 0.5}


def as_text(table, separator=","):
    text = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(quoting_style="none", delimiter=separator)
    pyarrow.csv.write_csv(pa.table(table), text, options)
    return text.getvalue().to_pybytes()


def with_dates():
    """Three of the numbers become times to the second, and three become days, day first."""
    rng, table = np.random.default_rng(1), mixed()
    days = pa.array(pd.date_range("2015-01-01", periods=2000).strftime("%d/%m/%Y").tolist())
    for n in range(3):
        table[f"x{n + 4}"] = rng.integers(16 * 10**8, 17 * 10**8, ROWS).astype("datetime64[s]")
        table[f"x{n + 7}"] = days.take(rng.integers(2000, size=ROWS))
    return as_text(table)


# By name: what makes the file's bytes, and the keywords with which pandas reads the same from it.
FILES = {
    "mixed": (lambda: as_text(mixed()), ""),
    "decimal commas": (lambda: as_text(mixed(), ";").replace(b".", b","), "sep=';', decimal=','"),
    "dates": (
        with_dates,
        "date_format={**dict.fromkeys(['x4', 'x5', 'x6'], 'ISO8601'), "
        "**dict.fromkeys(['x7', 'x8', 'x9'], '%d/%m/%Y')}, "
        "parse_dates=[f'x{n}' for n in range(4, 10)]",
    ),
    "a title": (lambda: b"A title\n\n" + as_text(mixed()), "skiprows=2"),
    "10,000 columns": (lambda: as_text(mixed(sized(2000, 30), sized(10_000, 100))), ""),
}


@pytest.fixture
def path(tmp_path):
    yield tmp_path / "table"
    (tmp_path / "table").unlink()


def timed(path, call, before=""):
    """Return the median seconds and peak MB of some rounds."""
    command = [sys.executable, "-P", "-c", SCRIPT.format(call=call, before=before), path]
    rounds = [subprocess.check_output(command, text=True).split() for _ in range(sized(3, 1))]
    return [statistics.median(map(float, values)) for values in zip(*rounds, strict=True)]


def report(figure, name, ours, theirs, at_most=None):
    figure(f"loading {name}: seconds", ours[0])
    figure(f"loading {name}: times pandas' time", ours[0] / theirs[0], at_most=at_most)
    figure(f"loading {name}: peak MB", ours[1])
    figure(f"loading {name}: pandas' peak MB", theirs[1])


@pytest.mark.parametrize("name", FILES)
def test_text_beside_pandas(name, path, figure):
    make, keywords = FILES[name]
    path.write_bytes(make())
    theirs = timed(path, f"pandas.read_csv(path, {keywords})")
    ours = timed(path, "mcts4dm.load(path, 'y')")
    report(figure, name, ours, theirs, at_most=1.5 if name == "mixed" else None)


def test_parquet_and_a_frame(path, figure):
    pa.table(mixed()).to_pandas().to_parquet(path)
    theirs = timed(path, "pandas.read_parquet(path)")
    report(figure, "Parquet", timed(path, "mcts4dm.load(path, 'y')"), theirs)
    seconds, _ = timed(path, "mcts4dm.load(frame, 'y')", "frame = pandas.read_parquet(path)")
    figure("loading a DataFrame: seconds", seconds)


@pytest.mark.parametrize(("name", "languages"), [("Western", WESTERN), ("other", OTHERS)])
def test_share_of_short_files_whose_code_page_is_found(name, languages, path, assured):
    is_right = []
    for text, page in short_files(languages, count=sized(24, 1)):
        path.write_bytes(text.encode(page))
        is_right.append(b"".join(TextFile(path, None).blocks(1 << 16)).decode() == text)
    assured(f"of {len(is_right)} {name} files, read rightly", np.mean(is_right), at_least=0.85)
