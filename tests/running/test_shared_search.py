"""Picks in the harness: they share a search, and each is the answer of its own row."""

import brute
import numpy as np
import pytest
from helpers import run

import benchmarks
import generator
import mcts4dm
from benchmarks import Experiment
from mcts4dm import Description, Task
from mcts4dm.validation.splits import deal_folds

LAST = "def pick(task, candidates):\n    return candidates[-{}:]\n"


def test_picks_share_one_search_and_each_decides_every_metric(write, tmp_path):
    dataset = generator.generate("effects", nb_obj=600, nb_attr=5).dataset
    picks = ["none", "top-k", "cover", "evidence", write("last.py", LAST.format(2))]
    runs = benchmarks.compare(
        dataset, tmp_path, algorithms=["cn2-sd"], task={"pick": picks}, budget={}, report=False
    )
    assert runs["pick"].fillna("none").tolist() == [*picks[:4], "last"]
    assert runs["seconds"].nunique() == 1
    assert runs["pick_seconds"].isna().tolist() == [True] + [False] * 4
    search, frame = run(Task(dataset), "cn2-sd"), dataset.to_frame()
    hidden = [np.isin(np.arange(600), rows) for rows in dataset.hidden]
    for row, pick in zip(runs[1:].itertuples(), picks[1:], strict=True):
        answer = search.result(pick)
        extents = [brute.mask(frame, each.description) for each in answer]
        overlaps = np.array([[brute.jaccard(a, b) for b in hidden] for a in extents])
        assert [each["description"] for each in row.set] == [
            str(each.description) for each in answer[:5]
        ]
        assert (row.diversity, row.qual_top, row.precision_top, row.coverage) == pytest.approx(
            (
                answer.diversity,
                overlaps.max(axis=0).mean(),
                overlaps.max(axis=1).mean(),
                np.any(extents, axis=0)[dataset.labels].mean(),
            )
        )


def test_a_pick_is_keyed_by_its_code_and_its_absence_moves_no_key(write):
    def key(**task):
        return (
            Experiment(datasets=["tictactoe"], algorithms=["beam"], task=task)
            .studies[0]
            .runs[0]
            .key
        )

    files = [key(pick=write("last.py", LAST.format(size))) for size in (2, 3, 2)]
    assert files[0] == files[2]
    assert key() == key(pick="none")
    assert len({*files, key(), key(pick="top-k"), key(pick="cover")}) == 5


def test_a_pick_that_fails_takes_no_other_with_it(write, tmp_path):
    picks = [write("wrong.py", LAST.format("1 // 0")), "cover"]
    runs = benchmarks.compare(
        "tictactoe", tmp_path, algorithms=["beam"], task={"pick": picks}, report=False
    )
    assert runs["status"].tolist() == ["error", "ok"]
    assert "wrong.py, line 2" in runs["cause"][0]


def test_informedness_by_conditions_is_that_of_the_best_set_of_that_size(tmp_path):
    """Three rules of 1, 1 and 2 conditions, each on rows of its own, so that greed is exact."""
    frame = brute.random_frame(0, 900, ("x", "z", "size", "flag")).drop(columns="label")
    frame["kind"] = np.random.default_rng(1).choice(list("abcd"), 900, p=[0.3, 0.2, 0.2, 0.3])
    rules = [Description.parse(each) for each in ("kind = a", "kind = b", "kind = c AND size = S")]
    unions = np.logical_or.accumulate([brute.mask(frame, each) for each in rules])
    dataset = mcts4dm.load(frame, unions[-1])
    runs = benchmarks.compare(dataset, tmp_path, algorithms=["beam"], folds=2, report=False)
    for row in runs.to_dict("records"):
        unseen = deal_folds(dataset, 2, 0) == row["fold"]
        expected = [unions[n][unseen & unions[-1]].mean() for n in (0, 1, 2, 2, 2)]
        found = [row[f"holdout_joint@{most}"] for most in (1, 2, 4, 8, 16)]
        assert found == pytest.approx(expected)
        assert row["holdout_area"] == pytest.approx(np.mean(expected))
