import json
from dataclasses import replace

import brute
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcts4dm
from mcts4dm.stats import shuffles
from mcts4dm.targets.numbers import Numbers
from mcts4dm.validation.splits import split

NULLS = {
    "normal": lambda rng, rows: rng.normal(size=rows),
    "skewed": lambda rng, rows: -rng.lognormal(0, 1.5, rows),
    "tied": lambda rng, rows: rng.choice(5, rows, p=[0.05, 0.05, 0.05, 0.1, 0.75]) + 1.0,
    "zero-inflated": lambda rng, rows: -rng.exponential(size=rows) * (rng.random(rows) < 0.2),
    "heavy": lambda rng, rows: rng.standard_cauchy(rows),
}


def test_p_values_of_a_class_are_fishers_with_holms_correction():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.random(300), "z": rng.random(300)})
    frame["y"] = frame["x"] + rng.normal(size=300) / 3 > 0.6
    result = mcts4dm.discover(frame, "y", algorithm="beam", holdout=0.3, top=6, seed=4)
    is_unseen = frame["x"].isin(split(mcts4dm.load(frame, "y"), 0.3, 4)[1].to_frame()["x"])
    unseen, raw = frame[is_unseen], []
    for each in result:
        rows, y = brute.mask(unseen, each.description), unseen["y"]
        assert each.support == brute.mask(frame[~is_unseen], each.description).sum()
        assert each.holdout_quality == pytest.approx(rows.mean() * (y[rows].mean() - y.mean()))
        raw.append(stats.fisher_exact(pd.crosstab(rows, y), alternative="greater").pvalue)
    holm = [max(min(q * sum(r >= q for r in raw), 1) for q in raw if q <= p) for p in raw]
    assert len(raw) > 2
    assert [each.p_value for each in result] == pytest.approx(holm)


@pytest.mark.filterwarnings("ignore:Precision loss")
@pytest.mark.parametrize("shape", NULLS)
def test_p_values_of_a_number_are_those_of_all_shuffles(shape):
    values = np.sort(NULLS[shape](np.random.default_rng(1), 16))[::-1]
    for chosen in ([0, 1, 2, 3], [0, 1, 3, 6], [1, 4, 8, 12]):
        rows = np.isin(np.arange(16), chosen)
        exact = stats.permutation_test(
            (values[rows], values[~rows]),
            lambda a, b, axis: stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic,
            alternative="greater",
        )
        assert Numbers(values).p_values([rows])[0] == pytest.approx(exact.pvalue, rel=0.35)


@pytest.mark.parametrize("shape", ["skewed", "tied", "zero-inflated"])
def test_noise_seldom_passes_a_holdout(shape):
    """Welch's own distribution would pass most of these."""
    rng, passed = np.random.default_rng(2), 0
    for _ in range(12):
        data = rng.random((600, 4)), NULLS[shape](rng, 600)
        result = mcts4dm.discover(*data, algorithm="beam", measure="z-score", holdout=0.3)
        passed += min(each.p_value for each in result) < 0.05
    assert passed <= 2


def test_on_normal_values_it_has_the_power_of_welchs_test_and_reaches_small_p_values():
    rng, rows, passes = np.random.default_rng(3), np.arange(100) < 20, []
    for _ in range(60):
        y = rng.normal(size=100) + 0.65 * rows
        welch = stats.ttest_ind(y[rows], y[~rows], equal_var=False, alternative="greater").pvalue
        passes.append((Numbers(y).p_values([rows])[0] < 0.01, welch < 0.01))
    ours, theirs = np.sum(passes, axis=0)
    assert ours >= 0.9 * theirs > 15
    assert Numbers(y + 5 * rows).p_values([rows])[0] < 1e-8


@pytest.mark.parametrize("shape", ["tied", "zero-inflated", "heavy"])
def test_the_charts_interval_seldom_misses_the_mean_on_either_side(shape):
    rng = np.random.default_rng(4)
    values = NULLS[shape](rng, 3000)
    result = mcts4dm.discover(rng.random(3000), values, algorithm="beam", measure="impact")
    means = np.sort([rng.choice(values, 10, replace=False).mean() for _ in range(2000)])
    subgroups = [replace(result[0], support=10, mean=mean) for mean in means[[0, 80, -80, -1]]]
    ax = replace(result, subgroups=tuple(subgroups)).plot(Figure().subplots())
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    holds = [low - 1e-9 <= values.mean() <= high + 1e-9 for low, high in ends]
    assert holds[:3] == [False, True, True]
    assert holds[3] == ((means == means[-1]).mean() > 0.025)
    assert values.min() <= np.min(ends) <= np.max(ends) <= values.max()


def test_the_chart_has_each_share_with_wilsons_interval_and_the_base_rate():
    frame = pd.DataFrame({"$a$": list("xxxyz") * 20, "y": [1, 1, 0, 0, 1] * 20})
    result = mcts4dm.discover(frame, "y", algorithm="beam")
    ax = result.plot(Figure().subplots())
    for each, segment in zip(result, ax.collections[0].get_segments(), strict=True):
        interval = stats.binomtest(each.positives, each.support).proportion_ci(method="wilson")
        assert segment[:, 0] == pytest.approx(interval, abs=1e-6)
    assert ax.lines[-1].get_xdata()[0] == 0.6
    assert ax.get_yticklabels()[0].get_text() == r"\$a\$ = z (n=20)"


def test_mine_warns_of_the_searched_rows_unless_it_has_a_holdout(cli, tmp_path):
    arguments = ["mine", "tictactoe", "--top", 2, "--iterations", 50]
    *_, row, _, last = cli(*arguments, "--plot", "a.png").stdout.splitlines()
    assert all(word in last for word in ("searched rows", "--holdout", "mcts-set"))
    assert row.split()[4:6] == ["79.9%", "65.3%"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    answer = json.loads(cli(*arguments, "--holdout", 0.3, "--format", "json").stdout)
    assert 0 < answer["subgroups"][0]["p_value"] < 0.001 < answer["subgroups"][0]["holdout_quality"]


def test_a_subgroup_whose_squared_size_overflows_32_bits_has_welchs_p_value():
    rows = np.arange(150_000) < 60_000
    y = np.random.default_rng(0).normal(size=len(rows)) + 0.04 * rows
    welch = stats.ttest_ind(y[rows], y[~rows], equal_var=False, alternative="greater").pvalue
    [found] = shuffles.p_values(y, [rows], surprise=lambda _: np.inf)
    assert np.log(found) == pytest.approx(np.log(welch), rel=0.01)
