import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
import mcts4dm
from benchmarks.reporting.fairness import warnings
from mcts4dm.tables.repeats import repeated_rows


@pytest.mark.parametrize(("columns", "values"), [(3, 3), (5, 4), (10, 1000)])
def test_copies_are_told_from_what_chance_repeats(columns, values):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(values, size=(600, columns))).assign(y=rng.random(600) < 0.4)
    twice = pd.concat([frame, frame])
    assert repeated_rows(mcts4dm.load(frame, "y")) == 0
    assert repeated_rows(mcts4dm.load(twice, "y")) == twice.duplicated().sum()
    assert bool(repeated_rows(mcts4dm.load(twice[:900], "y"))) == (columns > 3)


def test_each_test_of_chance_says_so(tmp_path):
    table = generator.generate("effects", nb_obj=400, nb_attr=4).dataset
    twice, once = table.take(np.arange(800) % 400), table
    for keys in ({"algorithm": "mcts-set"}, {"pick": "evidence"}, {"holdout": 0.3}):
        for dataset in (once, twice):
            notes = mcts4dm.discover(dataset, **{"algorithm": "beam", **keys}).notes
            assert sum("400 of the 800 rows repeat" in n for n in notes) == (dataset is twice)
    datasets = [{"name": once, "label": "once"}, {"name": twice, "label": "twice"}]
    runs = benchmarks.compare(datasets, tmp_path, algorithms=["beam"], folds=2, report=False)
    assert "chance allows in twice." in " ".join(warnings(runs))
