"""A table has one checksum on every processor and with every version of pandas."""

import numpy as np
import pandas as pd

from mcts4dm import load


def with_zeros(first, second):
    cells = np.arange(40) % 8 / 2
    signed = (np.where(cells == 0, zero, cells) for zero in (first, second))
    return load(pd.DataFrame(dict(zip("ab", signed, strict=True))).assign(y=cells < 1), "y")


def test_the_sign_of_a_zero_changes_neither_the_checksum_nor_a_bound():
    assert with_zeros(0.0, -0.0).checksum == with_zeros(-0.0, 0.0).checksum
    assert str(with_zeros(-0.0, 0.0).attributes[0].value(0)) == "0.0"


def test_the_unit_of_a_date_does_not_change_the_checksum():
    frame = pd.DataFrame({"x": pd.date_range("2020", periods=40), "y": [0, 1] * 20})
    first, second = (load(frame.astype({"x": f"M8[{unit}]"}), "y") for unit in ("us", "ns"))
    assert first.checksum == second.checksum
