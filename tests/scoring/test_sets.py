"""Folds, the set track and the best known values, against pandas."""

import json

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import run, score

import benchmarks
import generator
import mcts4dm
from benchmarks.reporting.findings import records
from benchmarks.scoring import best_known
from benchmarks.scoring.settings import Metrics
from mcts4dm import Budget, Description, InputError, Task
from mcts4dm.tables.catalogue import catalogue
from mcts4dm.validation.splits import Fold, deal_folds, divide


def masks(frame, subgroups):
    return pd.DataFrame(
        {
            n: brute.mask(frame, Description.parse(each["description"]))
            for n, each in enumerate(subgroups)
        },
        frame.index,
    )


def informedness(covered, labels):
    return covered[labels].mean() - covered[~labels].mean()


def test_folds_are_stratified_and_even():
    dataset = mcts4dm.load("tictactoe")
    table = pd.crosstab(deal_folds(dataset, 7, 0), dataset.labels)
    assert len(table) == 7
    assert max(*np.ptp(table.to_numpy(), axis=0), np.ptp(table.sum(axis=1))) == 1
    with pytest.raises(InputError, match="one has 332"):
        deal_folds(dataset, 400, 0)


@pytest.mark.parametrize(("holdout", "fold"), [(0.25, None), (0, Fold(1, 4))])
def test_each_row_is_searched_or_unseen_and_never_both(holdout, fold):
    dataset = mcts4dm.load(pd.DataFrame({"x": np.arange(200) / 2}), np.arange(200) % 5 < 2)
    seen, unseen = (set(part.to_frame()["x"]) for part in divide(dataset, holdout, fold, 0))
    assert (len(seen), len(unseen), len(seen | unseen)) == (150, 50, 200)


def test_each_row_of_a_cross_validation_is_what_pandas_computes(tmp_path):
    def lister(task, rng):
        task.hand_in(task.refinements(task.root)[::-1])
        yield task.root

    dataset = generator.generate("effects", nb_obj=400, nb_attr=5).dataset
    frame, labels, folds = dataset.to_frame(), dataset.labels, deal_folds(dataset, 3, 0)
    runs = benchmarks.compare(
        dataset, tmp_path, algorithms=["beam", "prim", lister], folds=3, set_size=2, report=False
    )
    assert sorted(runs["fold"]) == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    for row in runs.itertuples():
        seen, covers = folds != row.fold, masks(frame, row.set)
        times = covers.sum(axis=1)
        assert [each["support"] for each in row.set] == covers[seen].sum().tolist()
        assert (row.set_subgroups, row.set_conditions) == (
            2,
            sum(len(s["conditions"]) for s in row.set),
        )
        assert row.joint_quality == pytest.approx(informedness(times[seen] > 0, labels[seen]))
        assert row.holdout_joint == pytest.approx(informedness(times[~seen] > 0, labels[~seen]))
        spread = (times[seen] - times[seen].mean()).abs() / times[seen].mean()
        assert row.cover_redundancy == pytest.approx(spread.mean())
        if row.algorithm == "lister":
            assert [each["conditions"][0]["attribute"] for each in row.set] == ["att4", "att4"]


@pytest.mark.parametrize("measure", ["wracc", "precision", "z-score"])
def test_each_greedy_pick_adds_the_most(measure):
    frame = brute.random_frame(3, 150)
    labels = frame["label"].to_numpy()
    search = run(
        brute.make_task(frame, measure=measure, min_support=2), "misere", Budget(iterations=300)
    )
    results = [brute.mask(frame, each.description) for each in search.pool]
    results = [rows for rows in results if informedness(rows, labels) > 1e-12]
    union = np.zeros(150, bool)
    for _, rows in masks(frame, score(search, Metrics())["set"]).items():
        best = max(informedness(union | other, labels) for other in results)
        union |= rows.to_numpy()
        assert informedness(union, labels) == pytest.approx(best)
    assert union.sum() > 20


@pytest.mark.parametrize("algorithm", ["beam", "fssd"])
def test_precision_is_that_of_the_answer(algorithm):
    dataset = generator.generate("effects", nb_obj=300, nb_attr=4, nb_patterns=2).dataset
    search = run(Task(dataset, top=7, max_length=2), algorithm)
    hidden = [np.isin(np.arange(300), rows) for rows in dataset.hidden]
    found = [brute.mask(dataset.to_frame(), each.description) for each in search.result()]
    table = pd.DataFrame([[brute.jaccard(rows, truth) for truth in hidden] for rows in found])
    metrics = score(search, Metrics())["metrics"]
    assert metrics["precision_top"] == pytest.approx(table.max(axis=1).mean())
    assert metrics["qual_top"] == pytest.approx(table.max().mean())


def test_on_noise_the_searched_rows_flatter_and_the_unseen_do_not(tmp_path):
    runs = benchmarks.compare(
        {"generate": "noise", "nb_obj": 400},
        tmp_path,
        algorithms=["beam"],
        folds=2,
        seeds=10,
        report=False,
        metrics={"redundancy_work": 0},
    )
    assert runs["joint_quality"].mean() > 0.6
    assert abs(runs["holdout_joint"].mean()) < 0.05


@pytest.mark.parametrize("name", [n for n in catalogue() if catalogue()[n].suite != "several"])
def test_each_best_known_quality_is_that_of_its_description(named, name):
    dataset = named(name)
    own = [each for each in best_known.entries().values() if each["dataset"] == name]
    assert {each["metric"] for each in own} == {"best_quality", "diversity"}
    frame = dataset.to_frame()
    target = dataset.labels if dataset.values is None else dataset.values
    for entry in own:
        assert dataset.checksum.startswith(entry["checksum"])
        if entry["metric"] == "best_quality":
            description = Description.parse(entry["description"])
            rows = brute.mask(frame[[c.attribute for c in description]].astype(object), description)
            assert rows.mean() * (target[rows].mean() - target.mean()) == pytest.approx(
                entry["value"]
            )
            assert rows.sum() >= entry["min_support"]
            assert len(description) <= entry["max_length"]


def test_a_result_is_a_share_of_the_best_known_and_a_better_one_is_named(tmp_path):
    keys = {"algorithms": ["sdmap"], "task": {"min_support": [10, 11]}, "report": False}
    runs = benchmarks.compare("tictactoe", tmp_path, **keys)
    assert (
        runs["best_share"].fillna(0).tolist()
        == runs["diversity_share"].fillna(0).tolist()
        == [1, 0]
    )
    assert not list(records(runs))
    file = tmp_path / f"store/runs/{runs['key'][0]}.json"
    record = json.loads(file.read_text())
    record["metrics"]["diversity"] *= 1.02
    file.write_text(json.dumps(record))
    [news] = records(benchmarks.read_runs(tmp_path))
    assert "sdmap beats the best known diversity" in news
    assert "2.000%" in news
