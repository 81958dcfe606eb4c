"""Every ordinary spelling of a bound selects the rows that pandas selects."""

import numpy as np
import pandas as pd
import pytest

import mcts4dm
from mcts4dm import Condition, Description, InputError

FRAME = pd.DataFrame(
    {
        "x": np.arange(24) // 2,
        "f": np.arange(24) / 10,
        "day": pd.date_range("2024-01-01", periods=24),
        "pay": [">50K", "<=50K", "≥65", "salt and pepper"] * 6,
        "size": pd.Categorical(["S", "M", "L"] * 8, ["S", "M", "L"], ordered=True),
        "y": np.arange(24) % 5 == 0,
    }
)
AS_IN_PANDAS = ["x >= 5", "x>5", "x < 5", "5 > x", "3 < x <= 5", "5 >= x > 3", "f > 0.3", "f<0.7"]
AS_IN_PANDAS += ["x == 4", "x > 3 and f < 1", "(x > 3) & (x < 7)", "x >= -1", "x > 11", "3 < x < 4"]
AS_IN_PANDAS += ["x <= 5 and f <= 0.7", "3 <= x and x <= 5", "3 < x and f < 1"]


@pytest.mark.parametrize(
    ("text", "query"),
    [
        *zip(AS_IN_PANDAS, AS_IN_PANDAS, strict=True),
        ("x ≥ 5", "x >= 5"),
        ("3≤x≤5", "3 <= x <= 5"),
        ("3 ≤ x < 5", "3 <= x < 5"),
        ("x => 5 AND x =< 7", "5 <= x <= 7"),
        ("x > 3 AND x >= 3 AND x <= 9 AND x < 9 AND x > 1", "3 < x < 9"),
        ("x in (3, 5]", "3 < x <= 5"),
        ("x between 3 and 5", "3 <= x <= 5"),
        ("day > 2024-01-20", "day > '2024-01-20'"),
        ("S < size <= L", "size != 'S'"),
        ("pay = >50K", "pay == '>50K'"),
        ("pay=>50K", "pay == '>50K'"),
        ("pay = <=50K", "pay == '<=50K'"),
        ("pay = ≥65", "pay == '≥65'"),
        ("pay = salt and pepper", "pay == 'salt and pepper'"),
        ("pay = ≥65 & x > 3", "pay == '≥65' and x > 3"),
        ("pay <> ≥65 AND pay != >50K", "pay not in ['≥65', '>50K']"),
    ],
)
def test_a_spelling_selects_the_rows_of_pandas_and_prints_back(text, query):
    expected, parsed = FRAME.eval(query).tolist(), Description.parse(text)
    assert parsed.covers(FRAME).tolist() == expected
    task = mcts4dm.Task(mcts4dm.load(FRAME, "y"), value_sets=True)
    assert task.extent(parsed).tolist() == expected
    assert Description.parse(str(parsed)) == parsed


def test_a_strict_bound_is_not_the_closed_one():
    [strict] = Description.parse("x > 3")
    assert strict != Condition("x", low=3)
    assert Condition(**strict.to_dict()) == strict
    assert (strict.accepts(3), strict.accepts(3.5)) == (False, True)


@pytest.mark.parametrize(
    "text", ["3 < x > 5", "x >", "x = 1 AND x > 0", "x = 3 < 5", "x > y", "x > 1 or"]
)
def test_what_is_no_conjunction_of_conditions_is_refused(text):
    with pytest.raises(InputError, match="Cannot read"):
        Description.parse(text)


def test_a_bound_after_one_of_pysubgroups_intervals_is_a_second_condition():
    assert Description.parse("a: [1:5[ and b<3") == Description.parse("1 <= a < 5 AND b < 3")


def test_pysubgroups_negation_is_read_within_its_brackets():
    expected = Description.parse("c != oak AND 1 <= a < 5")
    assert Description.parse("((not c=='oak') and a: [1:5[)") == expected
    assert Description.parse("(not c=='oak')") == Description.parse("c != oak")
