import json

import brute
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcts4dm
from mcts4dm.picks.holdout import split


@pytest.mark.parametrize("is_numeric", [False, True])
def test_p_values_are_scipys_with_holms_correction(is_numeric):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.random(300), "z": rng.random(300)})
    frame["y"] = frame["x"] + rng.normal(size=300) / 3
    frame["y"] = frame["y"] if is_numeric else frame["y"] > 0.6
    result = mcts4dm.discover(frame, "y", algorithm="beam", holdout=0.3, top=6, seed=4)
    is_unseen = frame["x"].isin(split(mcts4dm.load(frame, "y"), 0.3, 4)[1].to_frame()["x"])
    unseen, raw = frame[is_unseen], []
    for each in result:
        rows, y = brute.mask(unseen, each.description), unseen["y"]
        assert each.support == brute.mask(frame[~is_unseen], each.description).sum()
        assert each.holdout_quality == pytest.approx(rows.mean() * (y[rows].mean() - y.mean()))
        if is_numeric:
            raw.append(
                stats.ttest_ind(y[rows], y[~rows], equal_var=False, alternative="greater").pvalue
            )
        else:
            raw.append(stats.fisher_exact(pd.crosstab(rows, y), alternative="greater").pvalue)
    raw = np.nan_to_num(raw, nan=1)  # as for a subgroup with one unseen row
    holm = [max(min(q * sum(r >= q for r in raw), 1) for q in raw if q <= p) for p in raw]
    assert len(raw) > 2
    assert [each.p_value for each in result] == pytest.approx(holm)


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
