"""Workbooks, reports and targets that were once misread, and sources that get their own message."""

import gzip
import io
import tarfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io.arff
import scipy.sparse

import benchmarks
import mcts4dm
from mcts4dm import InputError, load
from mcts4dm.cells.values import widen

INPUTS = Path(__file__).with_name("inputs")


def best(data, target=None, **options):
    result = mcts4dm.discover(data, target, algorithm="beam", top=1, **options)
    return str(result[0].description), result[0].support, pytest.approx(result[0].quality, abs=1e-4)


@pytest.mark.parametrize(
    ("file", "target", "expected"),
    [
        ("total_row.csv", "parcels", ("depot = north", 12, 51.75)),
        ("merged.xlsx", "late", ("region = west", 10, 0.2222)),
        ("hidden_sheet.xlsx", "left", ("plan = a", 10, 0.25)),
        ("clock.xlsx", "fault", ("15:00:00 <= start", 12, 0.24)),
        ("nbsp.csv", "moved", ("town = Oak Hill", 10, 0.25)),
        ("float32.parquet", "score>=0.7", ("lane = a", 10, 0.1111)),
    ],
)
def test_a_report_gives_its_expected_best_subgroup(file, target, expected):
    pytest.importorskip({".xlsx": "openpyxl", ".parquet": "pyarrow"}.get(Path(file).suffix, "csv"))
    assert best(INPUTS / file, target) == expected


def test_totals_are_left_out_only_where_they_add_up(write):
    groups = "a,1\na,2\na,4\na Total,7\nb,8\nb,16\nb,32\nb Total,56\n"
    dataset = load(write("t.csv", f"k,n\n{groups}Grand Total,63\n"), "n", target_kind="numeric")
    assert dataset.values.tolist() == [1, 2, 4, 8, 16, 32]
    assert "3 rows of totals" in dataset.notes[0]
    brands = write("t.csv", "k,n\nShell,1\nEsso,2\nShell,4\nEsso,8\nTotal,16\n")
    assert load(brands, "n", target_kind="numeric").rows == 5


def test_narrow_floats_are_read_as_they_print():
    values = np.random.default_rng(0).lognormal(0, 5, 2000).astype("float32")
    values = values[values < 1e6]
    assert widen(values).tolist() == [float(str(value)) for value in values]


def test_a_number_with_one_large_value_can_be_split(tmp_path):
    path = INPUTS / "one_large.csv"
    assert (
        "Searched 28 rows"
        in mcts4dm.discover(path, "claim", algorithm="beam", holdout=0.3).notes[-1]
    )
    keys = {"algorithms": ["beam"], "folds": 4, "report": False}
    runs = benchmarks.compare({"path": path, "target": "claim"}, tmp_path, **keys)
    assert runs["status"].tolist() == ["ok"] * 4


def test_a_duration_is_a_target_and_wide_means_stay_apart():
    hours = np.arange(20) + 30 * (np.arange(20) % 2)
    frame = pd.DataFrame({"route": list("ab") * 10, "took": pd.to_timedelta(hours, "h")})
    result = mcts4dm.discover(frame, "took", algorithm="beam")
    assert (result.target, result[0].mean, result.table_mean) == ("took (h)", 40, 24.5)
    result = mcts4dm.discover(frame.assign(took=hours * 10**10), "took", algorithm="beam")
    assert repr(result).split()[-6:-3] == ["10", "400000000000", "245000000000"]


def test_y_means_the_labels_whatever_the_features_are_called():
    x = pd.DataFrame({"x": np.arange(36) % 6, "y": np.arange(36) % 4})
    for target in ("y=2", ("y", 2), "y >= 2"):
        assert best((x, x["x"].to_numpy() // 2), target)[:2] == ("4 <= x", 12)
    assert best(pd.DataFrame(x.to_numpy()), pd.DataFrame(x.to_numpy()[:, 0] > 3))[1] == 12


def test_bytes_are_text():
    text = "@relation r\n@attribute seed {oat,rye}\n@attribute grew {0,1}\n@data\n"
    frame = pd.DataFrame(scipy.io.arff.loadarff(io.StringIO(text + "oat,1\nrye,0\n?,0\n" * 10))[0])
    assert load(frame, "grew=1").attributes[0].values.tolist() == ["oat", "rye"]


def test_arrows_periods_are_read_as_those_of_pandas(tmp_path):
    pa = pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"m": pd.period_range("2024-01", periods=20, freq="M"), "y": [0, 1] * 10})
    frame.to_parquet(tmp_path / "t")
    table = pa.Table.from_pandas(frame)
    for form in (tmp_path / "t", table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert load(form, "y").checksum == load(frame, "y").checksum


def test_a_sparse_matrix_is_never_dense():
    matrix = scipy.sparse.eye(8000, 400, format="csr")
    tracemalloc.start()
    dataset = load(matrix, np.arange(8000) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert dataset.attributes[7].values.tolist() == [0, 1]
    assert peak < 8000 * 400 * 4


def test_a_message_names_the_cause(write, tmp_path):
    with tarfile.open(tmp_path / "t.tar.gz", "w:gz") as archive:
        archive.add(write("t.csv", "x,y\n1,0\n2,1\n"))
    write("parts/part-0.parquet", b"PAR1")
    write("t.jsonl.gz", gzip.compress(b'{"x": 1, "y": 0}\n{"x": 2, "y": 1}\n'))
    for source, cause in [
        (tmp_path / "t.tar.gz", "tar archive"),
        (tmp_path / "parts", "Parquet parts"),
        (tmp_path / "t.jsonl.gz", "JSON Lines"),
        (type("Frame", (), {"compute": None})(), r"\.compute\(\)"),
        (INPUTS / "empty_target.csv", "no values"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(source, "last", target_kind="numeric")
