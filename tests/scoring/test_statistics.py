import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.reporting.verdicts import headline
from benchmarks.scoring import statistics


def table_of(values):
    rows = [(f"d{d}", f"d{d}", f"a{a}", "ok", value) for (d, a), value in np.ndenumerate(values)]
    return pd.DataFrame(rows, columns=["case", "group", "algorithm", "status", "diversity"])


def test_the_tests_agree_with_their_textbook_values():
    values = np.random.default_rng(0).random((14, 4)) + np.array([0, 0.3, 0.6, 2])
    ranks = statistics.rank(table_of(values), "diversity")
    mean = stats.rankdata(-values, axis=1).mean(axis=0)
    assert ranks.mean.sort_index().tolist() == pytest.approx(mean)
    assert f"χ² = {12 * 14 / (4 * 5) * ((mean**2).sum() - 4 * 25 / 4):.1f}" in ranks.verdict
    assert ranks.critical_difference == pytest.approx(
        2.569 * (4 * 5 / (6 * 14)) ** 0.5, abs=1e-3
    )  # Demšar's q
    assert ranks.pairs.iloc[0][["first", "wins", "p", "p_holm"]].tolist() == [
        "a3",
        14,
        2 / 2**14,
        6 * 2 / 2**14,
    ]
    assert statistics.holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


def test_a_failed_run_ranks_last_and_the_lead_is_over_the_next():
    runs = table_of(np.array([[1.0, 2.0, 9.0]]))
    runs.loc[2, "status"] = "timeout"
    assert statistics.rank(runs, "diversity").mean.index.tolist() == ["a1", "a0", "a2"]
    assert statistics.winners(runs, "diversity").iloc[0][["first", "next", "lead"]].tolist() == [
        ["a1"],
        "a0",
        1.0,
    ]


def say(values):
    runs = table_of(values)
    ranks = statistics.rank(runs, "diversity")
    return headline(statistics.winners(runs, "diversity"), ranks, runs, "diversity")


def test_a_winner_is_named_only_where_a_test_supports_it():
    noise = 1 + np.random.default_rng(0).random((20, 3))
    assert say(noise + np.array([0, 0, 1])).startswith("a2 wins")
    assert say(noise).startswith("No winner is shown")
    assert say(noise[:5] + np.array([0, 0, 1])).startswith("No winner is shown")
    assert "do not tell a1, a2 apart" in say(noise + np.array([0, 1, 1])).replace(
        "a2, a1", "a1, a2"
    )
    # First by a hair nearly everywhere, but far behind once.
    close = np.column_stack([noise[:, 0], noise[:, 0] * 1.001])
    close[0, 1] = 0.1
    assert say(close).startswith("No winner is shown")


def test_the_cases_of_one_dataset_count_once():
    runs = table_of(np.array([[2.0, 1.0]] * 10 + [[1.0, 2.0]] * 2))
    runs["group"] = runs["group"].where(runs.index >= 20, "one")
    ranks = statistics.rank(runs, "diversity")
    assert (ranks.mean.index[0], ranks.pairs) == ("a1", None)


def test_less_is_better_for_runtime():
    runs = table_of(np.array([[3.0, 1.0, 2.0]])).rename(columns={"diversity": "seconds"})
    assert statistics.rank(runs, "seconds").mean.index.tolist() == ["a1", "a2", "a0"]
    assert statistics.winners(runs, "seconds")["first"][0] == ["a1"]


def test_what_is_not_comparable_is_neither_ranked_nor_first():
    runs = table_of(np.array([[1.0, 2.0, 9.0], [1.0, 2.0, 9.0]]))
    runs.loc[2, "handicap"] = "another space"
    assert statistics.rank(runs, "diversity").mean.index.tolist() == ["a1", "a0"]
    assert statistics.winners(runs, "diversity")["first"].tolist() == [["a1"], ["a2"]]
