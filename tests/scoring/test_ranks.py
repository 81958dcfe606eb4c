"""Ranks follow the values, whatever their sign, scale and direction."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.experiments.user_metrics import read_user_metrics
from benchmarks.scoring.statistics import rank
from benchmarks.storing.run_table import complete
from mcts4dm import InputError

VALUES = st.builds(
    lambda digit, power: digit * 10.0**power,
    st.integers(-9, 9),
    st.sampled_from([-200, -12, 0, 30]),
)


def runs_of(values, is_lower, tables=1):
    rows = [
        {"case": f"t{table}", "group": f"t{table}", "algorithm": f"a{place}", "own_one": value}
        for table in range(tables)
        for place, value in enumerate(values)
    ]
    return complete(pd.DataFrame(rows).assign(lower_is_better="own_one" if is_lower else None))


@given(st.lists(VALUES, min_size=2, max_size=6), st.booleans())
@example([4, -6, -16], False)
@example([0, 0.067, 0.79], True)
@example([np.inf, 1, 0, -np.inf], True)
def test_ranks_are_scipys(values, is_lower):
    found = rank(runs_of(values, is_lower), "own_one").mean.sort_index()
    assert found.tolist() == stats.rankdata(np.multiply(values, 1 if is_lower else -1)).tolist()


@pytest.mark.parametrize(("values", "is_lower"), [([4, -6, -16], False), ([0, 0.067, 0.79], True)])
def test_the_verdicts_follow_the_values(values, is_lower):
    pairs = rank(runs_of(values, is_lower, tables=8), "own_one").pairs
    assert pairs[["first", "second", "wins", "verdict"]].to_numpy().tolist() == [
        [f"a{first}", f"a{second}", 8, "better"] for first, second in ((0, 1), (0, 2), (1, 2))
    ]


@pytest.mark.parametrize(
    "source",
    [
        "from functools import partial\nmetric = partial(lambda a, t, u, n: n, n=1)",
        "from counting import metric",
        "class Count:\n    def __call__(self, a, t, u): return 1\nmetric = Count()",
    ],
)
def test_a_metric_keeps_its_direction(source, write, tmp_path):
    write("counting.py", "def metric(answer, task, unseen): return 1")
    write("misses.py", f"HIGHER_IS_BETTER = False\n{source}")
    [from_file] = read_user_metrics([tmp_path / "misses.py"])
    assert not from_file.higher_is_better


def test_a_partial_has_the_direction_of_its_function(tmp_path):
    exec("def count(a, t, u, n): return n", home := {"HIGHER_IS_BETTER": False})
    assert not read_user_metrics([partial(home["count"], n=1)])[0].higher_is_better


def test_a_direction_in_words_is_refused(write, tmp_path):
    write("misses.py", "HIGHER_IS_BETTER = 'False'\ndef metric(a, t, u): return 1")
    with pytest.raises(InputError, match="True or False"):
        _ = read_user_metrics([tmp_path / "misses.py"])[0].higher_is_better
