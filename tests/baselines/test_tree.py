"""`tree`, against scikit-learn on the raw values."""

import brute
import numpy as np
import pandas as pd
import pytest
from helpers import run
from sklearn import tree

import generator
import mcts4dm
from mcts4dm import Task


@pytest.mark.parametrize("numeric", [None, True])
def test_a_trees_pool_is_its_nodes_and_its_list_the_prediction(numeric):
    keys = {"nb_obj": 500, "nb_attr": 4, "nb_numeric": 4, "numeric_target": numeric}
    dataset = generator.generate("effects", **keys).dataset
    frame, limits = dataset.to_frame(), {"max_leaf_nodes": 9, "min_samples_leaf": 10}
    if numeric:
        model = tree.DecisionTreeRegressor(**limits).fit(frame, dataset.values)
        predicted = model.predict(frame) > dataset.values.mean()
    else:
        model = tree.DecisionTreeClassifier(class_weight="balanced", **limits)
        predicted = model.fit(frame, dataset.labels).predict(frame)
    search = run(Task(dataset), "tree", leaves=9)
    nodes = model.decision_path(frame).toarray().T[1:].astype(bool)
    assert {brute.mask(frame, each.description).tobytes() for each in search.pool} == {
        rows.tobytes() for rows in nodes
    }
    listed = np.sum([brute.mask(frame, each.description) for each in search.result()], axis=0)
    assert listed.tolist() == predicted.tolist()


def test_many_nominal_values_give_the_tree_of_their_dummies():
    dataset = generator.generate("small", nb_obj=900, domain_size=30).dataset
    frame = dataset.to_frame()
    dummies = np.transpose([frame[a.name] == v for a in dataset.attributes for v in a.values])
    limits = {"max_leaf_nodes": 4, "min_samples_leaf": 1, "random_state": 0}
    model = tree.DecisionTreeClassifier(class_weight="balanced", **limits)
    nodes = model.fit(dummies, dataset.labels).decision_path(dummies).toarray().T[1:].astype(bool)
    search = run(Task(dataset, min_support=1, value_sets=True), "tree", leaves=4)
    assert {brute.mask(frame, each.description).tobytes() for each in search.pool} == {
        rows.tobytes() for rows in nodes
    }


def test_a_table_past_the_memory_limit_is_sparse_or_refused():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"zip": rng.integers(300, size=6000), "a": rng.normal(size=6000)})
    frame["y"] = frame["a"] > 1
    keys = {"algorithm": "tree", "nominal": "zip", "memory_mb": 2}
    assert mcts4dm.discover(frame, "y", **keys)[0].positives == frame["y"].sum()
    frame.loc[0, "a"] = np.nan
    with pytest.raises(mcts4dm.InputError, match=r"needs about 9 MB.*may use 2 MB"):
        mcts4dm.discover(frame, "y", **keys)


@pytest.mark.parametrize(
    ("cells", "options"), [([0, 1, 1, 1], {"items": "v"}), ([np.nan, 1, 2, 3], {})]
)
def test_a_path_to_an_absent_item_or_a_missing_value_marks_the_run(cells, options):
    dataset = mcts4dm.load(pd.DataFrame({"v": cells * 20, "y": [1, 0, 0, 0] * 20}), "y", **options)
    search = mcts4dm.start(mcts4dm.Task(dataset), "tree").run()
    assert "missing value or an absent item" in search.suite_findings.handicap
    assert "left out" in search.result().notes[0]
