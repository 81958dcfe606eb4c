"""A list of rules covers the rows that its author meant, or is refused with the cause."""

import numpy as np
import pandas as pd
import pytest
from helpers import needs

import benchmarks
import mcts4dm
from mcts4dm import Description, InputError

FRAME = pd.DataFrame(
    {
        "hive": ["oak", "elm", "o'ak AND elm"] * 16,
        "shaded": ["TRUE", "FALSE"] * 24,
        "plot": ["007", "7", "120", "7.10", "7.1", "x"] * 8,
        "member": [0, 0, 1, 1] * 12,
        "frames": np.arange(48) % 17,
        "season": "spring",
        "y": np.arange(48) % 5 == 0,
    }
)


@pytest.fixture
def supports(write):
    def read(rules):
        table = write("t.csv", FRAME.to_csv(index=False))
        keys = {"min_support": 1, "nominal": "plot", "value_sets": True}
        result = mcts4dm.discover(table, "y", algorithm=write("r.txt", rules.encode()), **keys)
        return [each.support for each in result]

    return read


@pytest.mark.parametrize(
    ("rule", "query"),
    [
        ("hive!='oak' AND frames<=9", "hive != 'oak' and frames <= 9"),
        ("member==0 AND hive=='oak'", "member == 0 and hive == 'oak'"),
        ("hive=='o'ak AND elm'", "hive not in ['oak', 'elm']"),
        ("(frames: [3:9[ and hive=='oak')", "3 <= frames < 9 and hive == 'oak'"),
        ("NOT hive=='oak' AND NOT frames<4", "hive != 'oak' and frames >= 4"),
        ("member = '1' AND frames >= '4.0'", "member == 1 and frames >= 4"),
        ("hive in {'oak', 'elm'} AND frames = '3.0'", "hive in ['oak', 'elm'] and frames == 3"),
        ("shaded = TRUE", "shaded == 'TRUE'"),
        ("hive = oak AND shaded != FALSE", "hive == 'oak' and shaded == 'TRUE'"),
        ("plot = 007 AND frames < 9", "plot == '007' and frames < 9"),
        ("plot = 7.10 AND frames < 9", "plot == '7.10' and frames < 9"),
        ("member > 0.5 and frames <= 4.5", "member == 1 and frames <= 4"),
        ("hive = oak AND season = spring", "hive == 'oak'"),
        ("frames ≤ 12 ∧ hive = oak", "frames <= 12 and hive == 'oak'"),
        ("# a comment\rhive = oak\r", "hive == 'oak'"),
    ],
)
def test_a_rule_covers_the_rows_that_pandas_selects(rule, query, supports):
    assert supports(rule) == [len(FRAME.query(query))]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("hive != ash AND frames > 3", "value of 'hive': 'ash'"),
        ("hive = ash", "value of 'hive': 'ash'"),
        ("hive in {oak, ash}", "value of 'hive': 'ash'"),
        ("season = fall", "value of 'season': 'fall'"),
        ("frames.isnull()", "missing cells"),
        ("{frames <= 12 & frames > 5} => (y = 1)", "more than one sign"),
    ],
)
def test_what_cannot_be_honoured_is_named(rule, cause, supports):
    with pytest.raises(InputError, match=cause):
        supports(rule)


def test_a_value_that_only_another_fold_has_is_no_error(write, tmp_path):
    table = {"path": FRAME.assign(hive=["ash", *FRAME["hive"][1:]]), "target": "y"}
    rules = write("r.txt", "hive = ash\nhive = oak")
    runs = benchmarks.compare(table, tmp_path, algorithms=[rules], folds=2, report=False)
    assert runs["status"].tolist() == ["ok", "ok"]


def test_a_folder_has_a_list_for_each_label(write, tmp_path):
    write("lists/t.txt", "hive = oak")
    write("lists/south.txt", "hive = elm")
    table = {"path": write("t.csv", FRAME.to_csv(index=False)), "target": "y"}
    tables = [table, table | {"label": "south"}]
    runs = benchmarks.compare(tables, tmp_path, algorithms=[tmp_path / "lists"], report=False)
    assert [each[0]["description"] for each in runs["set"]] == ["hive = oak", "hive = elm"]


def test_what_pysubgroup_prints_covers_its_rows():
    needs("pysubgroup")
    import pysubgroup as ps

    frame = FRAME.assign(shaded=FRAME["shaded"] == "TRUE", weight=np.arange(48) / 4)
    selectors = ps.create_selectors(frame, nbins=4, ignore=["y"])
    selectors += [ps.NegatedSelector(each) for each in selectors[:3]]
    task = mcts4dm.Task(mcts4dm.load(frame, "y"), value_sets=True)
    for each in (each for each in selectors if "season" not in str(each)):
        rule = ps.Conjunction([each, ps.IntervalSelector("weight", 1, 11.5)])
        for text in (str(rule), repr(rule)):
            assert task.extent(Description.parse(text)).tolist() == rule.covers(frame).tolist()
