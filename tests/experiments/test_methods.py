"""Comparing methods: a measure for each entry, one's own truth, and one's own splits and sizes."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import mcts4dm
from mcts4dm import InputError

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
