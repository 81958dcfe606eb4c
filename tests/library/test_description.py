import brute
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcts4dm
from mcts4dm import Condition, Description, InputError

awkward = st.sampled_from(
    [
        "AND",
        "a AND b",
        "True",
        "1",
        "1e5",
        "inf",
        "<=",
        "a=b",
        '"',
        " x",
        "2020-01-01",
        "a\nb",
        "(all rows)",
        *("a, b", "{", "a in {b}", "a not", "in", "a!", "!="),
    ]
)
text = st.text() | awkward | st.text(' "\\=<>AND1.e-')
numbers = st.integers() | st.floats(allow_nan=False)
dates = st.datetimes().map(pd.Timestamp)
bounds = st.one_of(*(st.tuples(kind | st.none(), kind | st.none()) for kind in (numbers, dates)))
conditions = st.builds(Condition, text, text | numbers | st.booleans() | dates) | st.builds(
    lambda name, pair: Condition(name, None, *pair),
    text,
    bounds.filter(lambda pair: pair != (None, None)),
)
conditions |= st.builds(
    lambda name, form, values: Condition(name, **{form: values}),
    text,
    st.sampled_from(["among", "not_among"]),
    st.lists(text | numbers | st.booleans() | dates, min_size=1, max_size=3),
)


@settings(max_examples=300)
@given(st.lists(conditions, max_size=3, unique_by=lambda condition: condition.attribute))
def test_what_is_printed_parses_back(parts):
    description = Description(parts)
    assert Description.parse(str(description)) == description
    assert Description.parse(f"'{description}" if parts else "") == description
    assert str(description).isprintable()


@given(st.text('ab1 "=<AND'))
def test_any_text_parses_or_gets_a_message(text):
    try:
        parsed = Description.parse(text)
    except InputError as problem:
        assert repr(text) in str(problem)  # noqa: PT017
    else:
        assert Description.parse(str(parsed)) == parsed


def test_an_open_side_is_left_out():
    description = Description(
        [Condition("odor", "foul"), Condition("age", low=3), Condition("pH", high=6.5)]
    )
    assert str(description) == "odor = foul AND 3 <= age AND pH <= 6.5"


def test_true_and_its_lookalikes_stay_apart():
    frame = pd.DataFrame(
        {
            "v": pd.Series([True, "True", 1, "1", None] * 4, dtype=object),
            "label": [1, 1, 1, 1, 0] * 4,
        }
    )
    result = mcts4dm.discover(frame, "label", algorithm="sdmap")
    assert {str(subgroup.description) for subgroup in result} == {
        "v = True",
        'v = "True"',
        "v = 1",
        'v = "1"',
    }
    assert result.apply(frame).sum().tolist() == [4] * 4


@pytest.mark.parametrize(
    "values",
    [
        1 + np.arange(40) * 2.0**-52,
        2**62 + np.arange(40),
        np.arange(40, dtype=np.float32) / 10,
        [-np.inf, *range(38), np.inf],
        pd.date_range("2024-01-01", periods=40, freq="37min"),
    ],
)
def test_printed_bounds_select_the_scored_rows(values):
    frame = pd.DataFrame({"x": values, "label": np.arange(40) % 7 < 3})
    result = mcts4dm.discover(frame, "label", min_support=1, iterations=300)
    assert len(result) > 3
    for subgroup in result:
        parsed = Description.parse(str(subgroup.description))
        assert brute.mask(frame, parsed).sum() == parsed.covers(frame).sum() == subgroup.support


def test_new_rows_may_hold_missing_and_unseen_values():
    description = Description.parse("colour = red AND 2 <= x")
    new = pd.DataFrame(
        {"colour": ["red", "red", "red", "mauve", None, "red"], "x": ["99", None, "?", 3, 3, 1]}
    )
    assert description.covers(new).tolist() == [True, False, False, False, False, False]
    with pytest.raises(InputError, match="Did you mean 'color'"):
        description.covers(new.rename(columns={"colour": "color"}))
