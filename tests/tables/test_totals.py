"""A row is left out as a total only where nothing else explains it."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from mcts4dm import InputError, load

ROWS = "k,a,b,y\nx,1,10.5,no\nz,2,20.25,yes\nx,4,31,no\nz,8,47,yes\n"


@pytest.mark.parametrize("word", ["average", "All inclusive", "total"])
@pytest.mark.parametrize("rows", [6, 30, 300])
def test_a_category_loses_no_row_in_any_order(word, rows, tmp_path):
    rng = np.random.default_rng(rows)
    for _ in range(25):
        frame = pd.DataFrame(rng.integers(0, 3, (rows, 8))).add_prefix("x")
        frame.insert(
            0, "rating", [*rng.choice(["poor", word, "good", "top", "fair"], rows - 1), word]
        )
        frame.assign(y=["yes", "no"] * (rows // 2)).to_csv(tmp_path / "t.csv", index=False)
        allowed = [InputError] if rows < 10 else []  # so few rows leave doubt
        with contextlib.suppress(*allowed):
            assert load(tmp_path / "t.csv", "y").rows == rows


@pytest.mark.parametrize(
    "footer",
    ["Total,15,108.75,", "Average,3.75,27.19,", "Total,15,,\nMean,3.8,27.2,", "Sum,15,108.75,no"],
)
def test_totals_and_averages_are_left_out(footer, write):
    dataset = load(write("t.csv", f"{ROWS}{footer}\n"), "y")
    assert dataset.rows == 4
    assert "of totals" in dataset.notes[0]


def test_a_category_stays_beside_a_true_total(write):
    text = f"{ROWS}average,3,5,no\naverage,7,6,yes\nTotal,25,119.75,\n"
    assert load(write("t.csv", text), "y").rows == 6


def test_a_row_in_doubt_is_refused(write):
    with pytest.raises(InputError, match="'average' on line 6 may sum up"):
        load(write("t.csv", f"{ROWS}average,3.75,27.19,no\n"), "y")
