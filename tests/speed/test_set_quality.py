"""What mcts-set finds at 2 s: in noise, in planted boxes, and on unseen rows of the real tables."""

import numpy as np
import pandas as pd
import pytest
from helpers import ARTIFICIAL, run, score
from sizes import sized, tables_of
from sklearn.tree import DecisionTreeClassifier

import benchmarks
import generator
from benchmarks.scoring.recovery import of_answer
from benchmarks.scoring.settings import Metrics
from generator.parameters import PLANTED
from mcts4dm import Budget, Task
from mcts4dm.validation.splits import deal_folds

SECONDS = sized(2, 0.1)
LEAN = {"thetas": [], "ks": [], "redundancy_work": 0, "curves": False}
RIVALS = {"mcts-plus": {}, "misere": {}, "beam": {"width": "auto"}}  # each with `evidence`
TARGETS = {"medium": 0.9, "mixed": 0.85, "boxes": 0.75, "effects": 0.95}


def search(dataset):
    return run(Task(dataset), "mcts-set", Budget(seconds=SECONDS))


def test_noise(null_tables, measure, figure):
    found = measure(lambda: [bool(search(each).result()) for each in null_tables], 1, False)[1]
    figure("mcts-set: of 200 tables of noise, those with an answer", sum(found), at_most=10)
    assert sum(found) <= sized(10, 1)  # the guarantee holds at any budget, and so on any machine


@pytest.mark.parametrize("name", PLANTED)
def test_recovery(named, measure, assured, name):
    def scores(seed):
        keys = dict(
            PLANTED[name], seed=seed, on=PLANTED[name].get("on") and named(PLANTED[name]["on"])
        )
        dataset = generator.generate(keys.pop("generate"), **keys).dataset
        found = {"ours": score(search(dataset), Metrics(**LEAN))["metrics"]}
        for rival, given in RIVALS.items():
            other = run(Task(dataset), rival, Budget(seconds=SECONDS), **given)
            extents = (other.task.extent(each.description) for each in other.result("evidence"))
            found[rival] = of_answer(dataset, extents)
        return pd.DataFrame(found).loc[["qual_top", "precision_top", "f1_top"]].astype(float)

    seeds = range(2000, sized(2005, 2001))
    means = measure(lambda: sum(scores(seed).fillna(0) for seed in seeds) / len(seeds), 1, False)[1]
    for metric in ("qual_top", "precision_top"):
        target = 0.9 if name in ARTIFICIAL else TARGETS.get(name, 0.4 if name == "weak" else 0.85)
        assured(f"mcts-set {name}: {metric}", means.loc[metric, "ours"], at_least=target)
    best = means.loc["f1_top", list(RIVALS)].max()
    ours = means.loc["f1_top", "ours"]
    assured(f"mcts-set {name}: f1_top", ours, at_least=best - 0.02)


def test_unseen_rows_beside_a_decision_tree(named, measure, figure, assured, tmp_path):
    names = tables_of("real")

    def informedness(dataset):
        nominal = [each.name for each in dataset.attributes if each.kind != "numeric"]
        cells = pd.get_dummies(dataset.to_frame(), columns=nominal).to_numpy(np.float32)
        folds, labels = deal_folds(dataset, 5, 0), dataset.labels
        for seen in (folds != fold for fold in range(5)):
            tree = DecisionTreeClassifier(
                max_leaf_nodes=16, min_samples_leaf=10, class_weight="balanced", random_state=0
            )
            covered = tree.fit(cells[seen], labels[seen]).predict(cells[~seen])
            yield covered[labels[~seen]].mean() - covered[~labels[~seen]].mean()

    theirs = np.mean([list(informedness(named(name))) for name in names])
    experiment = benchmarks.Experiment(
        datasets=names, algorithms=["mcts-set"], folds=5, budget={"seconds": SECONDS}, metrics=LEAN
    )
    runs = measure(lambda: benchmarks.run(experiment, tmp_path, jobs=2, report=False), 1, False)[1]
    figure("a tree of 16 leaves on real: holdout_joint", theirs)
    assured("mcts-set on real: holdout_joint", runs["holdout_joint"].mean(), at_least=0.53)
    assured("mcts-set on real: conditions", runs["set_conditions"].mean(), at_most=8)
    assert (runs["status"] == "ok").sum() == 5 * len(names)
