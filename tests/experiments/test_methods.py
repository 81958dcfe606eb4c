"""Comparing methods: a measure for each entry, one's own truth, and one's own splits and sizes."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn import metrics

import benchmarks
import mcts4dm
from benchmarks.experiments.files import BUILT_IN
from mcts4dm import InputError
from mcts4dm.usercode.userfile import UserFile
from mcts4dm.validation.splits import deal_folds, sample, split

_rng = np.random.default_rng(0)
FRAME = pd.DataFrame(_rng.integers(10, size=(600, 4)), columns=list("abcd"))
INSIDE = (FRAME["a"] >= 7) & (FRAME["b"] <= 5)
FRAME["y"] = _rng.normal(size=600) * np.where(FRAME["c"] <= 2, 0.05, 1) + 2 * INSIDE
DATA = {"name": FRAME, "target": "y"}
POWER = """
    def measure(size, total, squares, alpha, beta=1):
        return beta * size**alpha * total / size
"""


def compare(datasets, folder, **keys):
    keys = {"algorithms": ["beam"], "budget": {}, "report": False, **keys}
    return benchmarks.compare(datasets, folder / "out", **keys)


def test_an_entry_picks_by_its_own_measure_and_is_scored_by_the_experiments(write, tmp_path):
    path = write("power.py", POWER)
    measures = ["weighted-kl", {"name": path, "alpha": [0, 0.5]}]
    entries = ["beam", {"name": "beam", "label": "own", "task": {"measure": measures}}]
    runs = compare(DATA, tmp_path, algorithms=entries, task={"top": 3})
    assert runs["case"].nunique() == 1
    assert runs["algorithm"].tolist()[2] == "own (measure=power, alpha=0)"
    alone = [None, "weighted-kl", *({"name": path, "alpha": each} for each in (0, 0.5))]
    for row, measure in zip(runs.itertuples(), alone, strict=True):
        found = mcts4dm.discover(FRAME, "y", algorithm="beam", measure=measure, top=3)
        assert [each["description"] for each in row.subgroups] == found.to_frame()[
            "description"
        ].tolist()
        masks = [each.description.covers(FRAME) for each in found]
        impacts = [rows.mean() * (FRAME["y"][rows].mean() - FRAME["y"].mean()) for rows in masks]
        assert [each["quality"] for each in row.subgroups] == pytest.approx(impacts)
        assert row.diversity == row.curve[-1]["diversity"] == pytest.approx(sum(impacts))
        assert (row.work, row.measure) == (found.work, "impact")


def test_a_grid_of_keywords_makes_a_case_for_each(tmp_path):
    def weighted(inside, target, *, alpha=1.0):
        return inside.mean() ** alpha * target[inside].mean()

    task = {"measure": {"name": weighted, "alpha": [0.5, 1]}, "max_length": 1}
    runs = compare(DATA, tmp_path, task=task)
    assert runs["measure_alpha"].tolist() == [0.5, 1]
    assert runs["case"].nunique() == runs["key"].nunique() == 2
    for row in runs.itertuples():
        rows = mcts4dm.Description.parse(row.subgroups[0]["description"]).covers(FRAME)
        expected = weighted(rows, FRAME["y"].to_numpy(), alpha=row.measure_alpha)
        assert row.best_quality == pytest.approx(expected)
    assert "def weighted" in next((tmp_path / "out/study/code").rglob("*.py")).read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"alpa": 1}, "'alpa'. Did you mean 'alpha'"), ({}, "further parameter needs a default")],
)
def test_a_wrong_keyword_is_refused_before_anything_runs(write, keywords, message):
    entry = {"name": "beam", "task": {"measure": {"name": write("m.py", POWER), **keywords}}}
    with pytest.raises(InputError, match=message):
        benchmarks.Experiment(datasets="tictactoe", algorithms=[entry])


def marked(**columns):
    return {"name": FRAME.assign(**columns), "target": "y"}


def test_truth_and_side_columns_reach_the_metrics_of_both_parts_and_no_search(tmp_path):
    def peek(task, rng):
        assert (task.kept.shape[1], task.dataset.hidden) == (0, ())
        assert list(task.dataset.to_frame()) == list("abcd")
        task.hand_in(["a >= 7"])
        yield from ()

    def side(answer, task, unseen):
        parts = {"seen": task, "unseen": unseen}
        is_aligned = [
            (t.kept["twice"] == 2 * t.dataset.to_frame()["a"]).all() for t in parts.values()
        ]
        rows, known = task.extent(answer[0].description), task.kept["known"] == "yes"
        return {"aligned": all(is_aligned), "jaccard": (rows & known).sum() / (rows | known).sum()}

    data = marked(known=INSIDE.map({True: "yes", False: "no"}), twice=2 * FRAME["a"])
    data |= {"truth": ["known"], "keep": ["twice", "known"]}
    runs = compare(data, tmp_path, algorithms=[peek, "beam"], folds=2, metrics={"own": [side]})
    assert runs["side.aligned"].eq(1).all()
    own = runs[runs["algorithm"] == "peek"]
    assert own["qual_top"].tolist() == pytest.approx(own["side.jaccard"].tolist())
    assert runs.loc[runs["algorithm"] == "beam", "qual_pool"].eq(1).all()


def test_each_value_of_a_metric_has_its_direction_and_its_table(write, tmp_path):
    text = "HIGHER_IS_BETTER = {'b': False}\nmetric = lambda a, t, u: {'a': len(a), 'b': len(a)}"
    keys = {"algorithms": ["beam", "prim"], "metrics": {"own": [write("m.py", text)]}}
    report = {"metric": "m.b", "tables": [], "figures": []}
    benchmarks.run(benchmarks.Experiment(datasets=[DATA], report=report, **keys), tmp_path)
    bold = (tmp_path / f"tables/experiment-m-{key}.md" for key in "ab")
    assert ["**50" in each.read_text() for each in bold] == [True, False]


@pytest.mark.parametrize("seed", range(3))
def test_groups_stay_together_in_parts_of_like_size_and_classes(seed):
    patient = np.random.default_rng(seed).zipf(1.5, 600).clip(max=9) + 10 * (np.arange(600) // 30)
    dataset = mcts4dm.load(FRAME.assign(y=INSIDE, patient=patient), "y", groups="patient")
    assert "patient" not in dataset.to_frame()
    folds = deal_folds(dataset, 4, seed)
    assert pd.Series(folds).groupby(patient).nunique().max() == 1
    assert np.ptp(np.bincount(folds)) <= 10
    assert np.ptp(INSIDE.groupby(folds).mean()) < 0.12
    assert (folds != deal_folds(dataset, 4, seed + 1)).any()
    seen, unseen = split(dataset, 0.3, seed)
    assert not set(seen.groups.values) & set(unseen.groups.values)
    assert unseen.rows == pytest.approx(180, abs=10)
    assert mcts4dm.discover(dataset, algorithm="beam", holdout=0.3)[0].p_value < 0.01


def test_samples_are_seeded_nested_and_swept(tmp_path):
    def cells(answer, task, unseen):
        return {"rows": task.dataset.rows, "columns": len(task.dataset.attributes)}

    grid = {"rows": [100, 300], "columns": [2, 3]}
    runs = compare([DATA | grid, {"name": "small", **grid}], tmp_path, metrics={"own": [cells]})
    assert (
        runs[["rows", "columns"]].to_numpy().tolist()
        == [[100, 2], [100, 3], [300, 2], [300, 3]] * 2
    )
    assert (runs[["rows", "columns"]].to_numpy() == runs[["cells.rows", "cells.columns"]]).all(
        axis=None
    )
    whole = mcts4dm.load(FRAME, "y")
    small, large, other = (
        set(sample(whole, n, 2, s).values) for n, s in ((50, 0), (99, 0), (50, 1))
    )
    assert other != small < large


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (marked(k=FRAME["a"]) | {"truth": ["k"]}, "'k' must say yes or no"),
        (marked(k=INSIDE.where(INSIDE)) | {"truth": "k"}, "and empty cells"),
        (marked(k=FRAME["a"] > 2) | {"groups": "k"}, "3 folds need as many groups"),
        (marked(k=FRAME["a"].where(INSIDE)) | {"groups": "k"}, "gives no group to"),
        (DATA | {"keep": "absent"}, "Unknown column 'absent'"),
        (DATA | {"rows": 601}, "has only 600"),
    ],
)
def test_a_fault_in_a_table_is_found_before_anything_runs(data, message):
    with pytest.raises(InputError, match=message):
        benchmarks.Experiment(datasets=[data], algorithms="beam", folds=3).plan()


def test_a_program_gets_the_columns_of_a_question(write, tmp_path):
    frame = FRAME.assign(arm=np.where(np.arange(600) % 3, "drug", "placebo"))
    path = write("p.toml", 'command = ["sh", "-c", "cp $0/question.csv $OUT", "{folder}"]')
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OUT", str(tmp_path / "seen.csv"))
        mcts4dm.discover(frame, "y", treatment="arm", algorithm=path)
    seen = pd.read_csv(tmp_path / "seen.csv")
    assert seen["y"].tolist() == pytest.approx(frame["y"].tolist(), rel=1e-12)
    assert (seen["treatment"] == (frame["arm"] == "drug")).all()


def test_the_studies_measures_agree_with_scipy_and_scikit_learn():
    auc, kl = (UserFile.read(BUILT_IN / name).module for name in ("auc_loss.py", "histogram_kl.py"))
    target = np.random.default_rng(0).normal(size=(200, 2))
    assert auc.auc(target) == pytest.approx(metrics.roc_auc_score(target[:, 0] > 0, target[:, 1]))
    task, rows = mcts4dm.Task(mcts4dm.load(FRAME, "y")), FRAME["a"] >= 7
    bins = pd.qcut(FRAME["y"], 10)
    bits = scipy.stats.entropy(*(b.value_counts(sort=False) for b in (bins[rows], bins)), base=2)
    answer = [mcts4dm.Subgroup(mcts4dm.Description.parse("a >= 7"), 0, 0, 0)]
    assert kl.metric(answer, task, task) == pytest.approx(rows.mean() * bits)
