"""A file is read in blocks. Where they end changes nothing, and the cells are those of `csv`."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcts4dm
from mcts4dm import InputError, load
from mcts4dm.engine.conditions import CODE_MASK
from mcts4dm.reading import delimited, limits
from mcts4dm.reading.coding import sorted_codes
from mcts4dm.reading.splitting import Dialect

ODD_CELLS = ["", "?", "NA", "007", "1.234", "1e-30", "1,5", "inf", "x", " 5", "0x1F", "1" * 40]
ODD_CELLS += ['"a,b"', '"a\n\nb"', ' "a"', '5"', "0.12345678901234567", "9007199254740993", "é"]
ODD_LINES = ["", ",,,,", " , ,,,", "# remark", "1,2", "1,2,3,4,5,6", "real,whole,gaps,word,y"]
ODD_LINES += ['1,2,3,a,"']


def table(rows=320):
    rng = np.random.default_rng(0)
    real, whole = rng.normal(size=rows).round(6), rng.integers(-5000, 5000, rows)
    gaps = np.where(rng.random(rows) < 0.1, "NA", rng.random(rows).astype(str))
    words = rng.choice(["b", "a", '"c,\nd"'], rows)
    columns = real, whole, gaps, words, rng.integers(2, size=rows)
    return [["real", "whole", "gaps", "word", "y"], *np.array(columns, str).T.tolist()]


def outcome(path, options):
    try:
        dataset = load(path, **{"target": "y", **options})
    except InputError as error:
        return str(error)
    return dataset.checksum, dataset.notes, dataset.origin


@given(st.text('ab ,"\n', max_size=40), st.sampled_from(",;§"))
@settings(max_examples=300)
def test_the_cells_and_their_lines_are_those_of_pythons_reader(text, separator):
    text = text.replace(",", separator) + "\n"
    reader = csv.reader(io.StringIO(text + "end"), delimiter=separator, skipinitialspace=True)
    expected, line = [], 0
    for cells in reader:
        expected.append((line, [cell.lstrip(" ") for cell in cells]))
        line = reader.line_num
    # The last row is either the one that was added, or one whose quotation is not closed.
    assert Dialect(separator, '"').rows(text.encode()) == expected[:-1]


@given(
    st.lists(
        st.tuples(st.integers(1, 320), st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=2
    ),
    st.lists(st.tuples(st.sampled_from([5, 250, 321]), st.sampled_from(ODD_LINES)), max_size=1),
    st.sampled_from(
        [{}, {"target": "real"}, {"nominal": "whole"}, {"numeric": "*l*"}, {"missing": "NA,5"}]
    ),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_small_blocks_give_what_one_block_gives(tmp_path_factory, cells, odd_lines, options, end):
    rows, path = table(), tmp_path_factory.mktemp("blocks") / "t.csv"
    for row, column, cell in cells:
        rows[row][column] = cell
    for row, line in odd_lines:
        rows.insert(row, [line])
    path.write_bytes(end.join(map(",".join, rows)).encode())
    whole = outcome(path, options)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"_BLOCK": 1500, "_BLOCK_A_COLUMN": 0, "_MANY": 20}.items():
            patch.setattr(delimited, name, value)
        assert outcome(path, options) == whole


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_a_long_file_of_several_blocks_loads_as_pandas_reads_it(
    tmp_path, monkeypatch, separator, decimal
):
    monkeypatch.setattr(delimited, "_BLOCK", 400_000)
    rng, rows = np.random.default_rng(0), 30_000
    frame = pd.DataFrame(
        {
            "late": rng.integers(1, 999, rows).astype(str),
            "real": np.where(rng.random(rows) < 0.1, np.nan, rng.normal(size=rows).round(6)),
            "when": np.datetime64("2020-01-01", "s") + rng.integers(10**8, size=rows),
            "flag": rng.random(rows) < 0.5,
            "word": rng.choice([f"w{n}" for n in range(9000)], rows),
            "y": rng.normal(size=rows).round(5),
        }
    )
    frame.loc[20_000, "late"] = f"12{decimal}125"
    frame.to_csv(tmp_path / "t.csv", index=False, sep=separator, decimal=decimal)
    expected = pd.read_csv(tmp_path / "t.csv", sep=separator, decimal=decimal, parse_dates=["when"])
    dataset = load(tmp_path / "t.csv", "y")
    assert dataset.checksum == load(expected, "y").checksum
    assert dataset.values.tolist() == expected.pop("y").tolist()
    pd.testing.assert_frame_equal(
        dataset.to_frame().astype({"word": str}), expected, check_dtype=False
    )


def test_floats_that_differ_in_their_last_digits_are_sorted_as_numpy_sorts_them():
    rng = np.random.default_rng(0)
    close = 1 + rng.integers(-3000, 3000, 20_000) * 2.0**-52
    values = np.concatenate([close, -close, [np.inf, -np.inf, 0.0, 5e-324, 1.7e308]])
    distinct, codes = sorted_codes(values, np.ones(len(values), bool), np.arange(len(values)))
    assert distinct.tolist() == np.unique(values).tolist()
    assert (distinct[codes] == values).all()


@pytest.mark.parametrize("rows_before", [0, 5000])
def test_a_row_past_the_limit_of_columns_is_refused_wherever_it_is(tmp_path, rows_before):
    path = tmp_path / "wide.csv"
    path.write_text("x,y\n" + "1,0\n2,1\n" * rows_before + "1," * 3_000_000 + "1\n3,0\n4,1\n")
    with pytest.raises(InputError, match="3,000,001 columns"):
        mcts4dm.load(path, "y")


def test_a_condition_can_hold_the_most_distinct_values_that_are_read():
    assert limits.DISTINCT_VALUES <= CODE_MASK
