"""`tree`, against scikit-learn on the raw values."""

import brute
import numpy as np
import pytest
from helpers import run

import generator
from mcts4dm import Task

tree = pytest.importorskip("sklearn.tree")


@pytest.mark.parametrize("numeric", [None, True])
def test_its_pool_is_the_nodes_and_its_list_the_prediction(numeric):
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
