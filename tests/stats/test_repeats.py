import json

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
import mcts4dm
from benchmarks.reporting.fairness import warnings
from mcts4dm.tables.repeats import repeated_rows
from mcts4dm.validation.splits import split


@pytest.mark.parametrize(("columns", "values"), [(3, 3), (5, 4), (7, 4), (10, 1000)])
def test_copies_are_told_from_what_chance_repeats(columns, values):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(values, size=(600, columns))).assign(y=rng.random(600) < 0.4)
    twice = pd.concat([frame, frame])
    assert repeated_rows(mcts4dm.load(frame, "y")) == 0
    assert repeated_rows(mcts4dm.load(twice, "y")) == 600
    assert bool(repeated_rows(mcts4dm.load(twice[:900], "y"))) == (columns > 5)


def test_a_few_rows_that_were_copied_often_are_counted():
    frame = pd.DataFrame(np.random.default_rng(0).random((500, 4))).assign(y=np.arange(500) % 2)
    assert repeated_rows(mcts4dm.load(pd.concat([frame, *[frame[:5]] * 10]), "y")) == 50
    assert repeated_rows(mcts4dm.load(pd.concat([frame, frame[:2]]), "y")) == 0


def test_rows_of_a_few_columns_that_depend_on_each_other_are_no_copies():
    rng = np.random.default_rng(0)
    deck = rng.choice(4, 2000, p=[0.15, 0.15, 0.3, 0.4])
    is_woman = rng.random(2000) < np.where(deck == 3, 0.03, 0.4)
    is_child = (deck < 3) & (rng.random(2000) < 0.1)
    port = np.where(deck == 3, 0, rng.integers(3, size=2000))
    columns = {"deck": deck, "fare": 9 - deck, "woman": is_woman, "child": is_child, "port": port}
    frame = pd.DataFrame(columns).assign(who=np.where(is_child, 2, is_woman), town=port + 5)
    dataset = mcts4dm.load(frame, rng.random(2000) < 0.15 + 0.6 * is_woman)
    assert repeated_rows(dataset) == 0
    assert "woman" in str(
        mcts4dm.discover(dataset, algorithm="beam", pick="evidence")[0].description
    )


@pytest.mark.parametrize("groups", [None, "batch"])
def test_no_held_out_row_is_a_copy_of_a_searched_one(groups):
    frame = pd.DataFrame({"x": np.random.default_rng(0).random(300), "y": np.arange(300) % 2})
    twice = pd.concat([frame, frame.sample(frac=1, random_state=0)]).assign(z=lambda t: t["x"] ** 2)
    twice = twice.assign(batch=np.arange(600) // 6) if groups else twice
    seen, unseen = split(mcts4dm.load(twice, "y", groups=groups), 0.3, 0)
    assert unseen.rows > 20
    assert not set(seen.to_frame()["x"]) & set(unseen.to_frame()["x"])


def test_each_test_of_chance_notes_the_copied_rows(tmp_path):
    table = generator.generate("effects", nb_obj=400, nb_attr=4).dataset
    twice, once = table.take(np.arange(800) % 400), table
    for keys in ({"algorithm": "mcts-set"}, {"pick": "evidence"}, {"holdout": 0.3}):
        for dataset in (once, twice):
            notes = mcts4dm.discover(dataset, **{"algorithm": "beam", **keys}).notes
            assert sum("400 of the 800 rows repeat" in n for n in notes) == (dataset is twice)
    datasets = [{"name": once, "label": "once"}, {"name": twice, "label": "twice"}]
    runs = benchmarks.compare(datasets, tmp_path, algorithms=["beam"], folds=2, report=False)
    assert "chance allows in twice." in " ".join(warnings(runs))


def test_a_hold_out_of_an_earlier_release_is_done_again_if_it_parted_copies(tmp_path):
    plain = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=[*"aby"])
    datasets = [{"name": frame, "target": "y"} for frame in (plain, pd.concat([plain, plain]))]
    keys = {"algorithms": "beam", "holdout": 0.3, "budget": {"work": 10**5}, "report": False}
    first = benchmarks.compare(datasets, tmp_path, **keys)
    for path in tmp_path.glob("store/runs/*.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"is_as_given": False}))
    second = benchmarks.compare(datasets, tmp_path, **keys)
    assert (first["stretch"] == second["stretch"]).tolist() == [True, False]
