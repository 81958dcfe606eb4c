"""A library splits a large regular file, and the Dataset is what our own reader gives."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcts4dm import InputError, load
from mcts4dm.tables import delimited, regular, textfile

ODD_CELLS = [
    "",
    "?",
    "NA",
    "007",
    "1.234",
    "1e-30",
    "1,5",
    "inf",
    "x",
    " 5",
    "0x1F",
    "1_0",
    "1" * 40,
]
ODD_CELLS += ['"a,b"', '"a\nb"', ' "a"', '5"', "0.12345678901234567", "9007199254740993", "é"]
ODD_LINES = [
    "",
    ",,,,",
    " , ,,,",
    "# remark",
    "1,2",
    "1,2,3,4,5,6",
    "real,whole,gaps,word,y",
    '1,2,3,a,"',
]


def lines(rows=320):
    rng = np.random.default_rng(0)
    real, whole = rng.normal(size=rows).round(6), rng.integers(-5000, 5000, rows)
    gaps = np.where(rng.random(rows) < 0.1, "NA", rng.random(rows).astype(str))
    columns = real, whole, gaps, rng.choice(["b", "a", '"c, d"'], rows), rng.integers(2, size=rows)
    return [["real", "whole", "gaps", "word", "y"], *np.array(columns, str).T.tolist()]


def outcomes(path, options):
    """By our reader and by the and whether the latter saw the file through."""
    found, readers = [], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regular, "_STAND_INS", 200)
        patch.setattr(textfile, "_BLOCK", 500)
        reader = regular.RegularColumns.reader
        patch.setattr(regular.RegularColumns, "reader", lambda *a: readers.append(1) or reader(*a))
        for large in (10**9, 0):
            patch.setattr(delimited, "_LARGE", large)
            try:
                dataset = load(path, **{"target": "y", **options})
                found.append((dataset.checksum, dataset.notes, dataset.origin))
            except InputError as error:
                found.append(str(error))
    return *found, bool(readers)


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(st.integers(1, 320), st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=2
    ),
    st.lists(st.tuples(st.sampled_from([5, 250, 321]), st.sampled_from(ODD_LINES)), max_size=1),
    st.sampled_from(
        [{}, {"target": "real"}, {"nominal": "whole"}, {"numeric": "*l*"}, {"missing": "NA,5"}]
    ),
)
def test_both_paths_agree(tmp_path_factory, cells, odd_lines, options):
    table, path = lines(), tmp_path_factory.mktemp("large") / "t.csv"
    for row, column, cell in cells:
        table[row][column] = cell
    for row, line in odd_lines:
        table.insert(row, [line])
    path.write_text("\n".join(map(",".join, table)), "utf-8")
    ours, theirs, _ = outcomes(path, options)
    assert ours == theirs


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_regular_file_goes_to_the_library(tmp_path, encoding, end):
    text = end.join(["A title", *map(";".join, lines()), "", ""])
    (tmp_path / "t").write_bytes(text.encode(encoding))
    before = csv.field_size_limit()
    ours, theirs, is_by_library = outcomes(tmp_path / "t", {})
    assert is_by_library
    assert ours == theirs
    assert "'NA' as missing" in ours[1][-1]
    assert csv.field_size_limit() == before == 131_072


def test_a_million_cells_of_few_values_load_as_pandas_reads_them(tmp_path):
    rng, rows = np.random.default_rng(0), 260_000
    frame = pd.DataFrame(
        {
            "whole": rng.integers(50, size=rows),
            "flag": rng.random(rows) < 0.5,
            "word": rng.choice(list("abc"), rows),
            "y": rng.integers(2, size=rows),
        }
    )
    frame.to_csv(tmp_path / "t.csv", index=False)
    dataset = load(tmp_path / "t.csv", "y=1")
    assert dataset.labels.tolist() == (frame.pop("y") == 1).tolist()
    assert dataset.to_frame().to_dict("list") == frame.to_dict("list")
