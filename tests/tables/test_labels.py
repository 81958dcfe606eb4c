"""Which columns are the labels: in ARFF files, by patterns, and in named tables."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from sklearn.datasets import load_iris

import mcts4dm
from mcts4dm import InputError, load

BODY = """
@attribute wet {0,1}
@attribute fenced {0,1}
@attribute size numeric
@attribute rose {0,1}
@attribute fern {0,1}
@data
0,1,3,1,0
1,1,4,0,1
1,0,5,1,1
"""
XML = """<labels xmlns="http://mulan.sourceforge.net/labels">
<label name="fern"><label name="rose"></label></label></labels>"""


def names(dataset):
    return " ".join(attribute.name for attribute in dataset.attributes)


@pytest.mark.parametrize(
    ("relation", "searched"),
    [
        ("g: -C 2", "size rose fern"),
        ("g: -C -2 -split-number 2", "wet fenced size"),
        ("g: -C 2-weka.filters.unsupervised.instance.Randomize-S42", "size rose fern"),
        ("g-weka.filters.unsupervised.attribute.Remove-R1: -C -2", "wet fenced size"),
        (
            "g-weka.filters.supervised.attribute.AddClassification-WSMO -C 1.0",
            "wet fenced size rose",
        ),
        ("g-weka.classifiers.functions.SMO -C 2", "wet fenced size rose"),
    ],
)
def test_only_mekas_count_declares_labels(relation, searched, write):
    assert names(load(write("g.arff", f"@relation '{relation}'{BODY}"))) == searched


@pytest.mark.parametrize(
    "relation", ["g: -C 2-weka.filters.unsupervised.attribute.Reorder-R3-last,1-2", "g: -C 3"]
)
def test_a_count_that_no_longer_fits_is_not_used(relation, write):
    path = write("g.arff", f"@relation '{relation}'{BODY}")
    with pytest.raises(InputError, match=r"does not give the labels.*--targets"):
        load(path)
    assert names(load(path, targets="rose,fern")) == "wet fenced size"


@pytest.mark.parametrize("name", ["g.arff", "g-train.arff"])
def test_mulans_labels_describe_nothing(name, write):
    path = write(name, f"@relation g{BODY}")
    write("g.xml", XML)
    assert names(load(path)) == names(load(path, "fern")) == "wet fenced size"
    assert load(path, target_kind="any").targets.tolist() == [[1, 0], [0, 1], [1, 1]]
    write("g.xml", XML.replace("rose", "lily"))
    with pytest.raises(InputError, match="'lily'"):
        load(path)


def test_a_label_that_is_constant_or_ignored_is_left_out(write):
    path = write("g.arff", f"@relation 'g: -C 2'{BODY}".replace("1,0,5", "1,1,5"))
    dataset = load(path, target_kind="any")
    assert dataset.target == "wet"
    assert "Left out the target 'fenced', which is constant." in dataset.notes
    assert not load(path, target_kind="any", ignore="fenced").notes


@pytest.mark.parametrize("named_as", [{"target": "a"}, {"targets": "a,b"}])
def test_a_label_of_ones_and_blanks_is_refused_with_the_cause(named_as, write):
    with pytest.raises(InputError, match="empty cells were read as missing"):
        load(write("t.csv", "x,a,b\nu,1,1\nv,,0\nu,1,0\n"), **named_as)


def test_only_the_star_is_special_in_a_pattern():
    frame = pd.DataFrame(np.eye(4), columns=["farm", "a?", "iron [mg]", "zinc [mg]"])
    assert names(load(frame, targets="*[mg]")) == "farm a?"
    assert names(load(frame, "farm", ignore="*?")) == "iron [mg] zinc [mg]"


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame, scipy.sparse.csr_matrix])
def test_a_matrix_of_labels_points_to_targets(kind):
    with pytest.raises(InputError, match="targets="):
        load(np.eye(4), kind(np.eye(4)[:, :2]))


def test_iris_has_its_three_classes_under_weighted_kl(named):
    task = mcts4dm.Task(named("iris"), measure="weighted-kl")
    theirs = load_iris()
    assert named("iris").to_frame()["petal_length"].corr(pd.Series(theirs.data[:, 2])) > 0.999
    rows = theirs.data[:, 2] >= 5.2  # all of them virginica
    assert set(theirs.target[rows]) == {2}
    quality = task.quality(mcts4dm.Description.parse("petal_length >= 5.2"))
    assert quality == pytest.approx(rows.mean() * np.log2(3))
