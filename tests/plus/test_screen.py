from itertools import combinations

import brute
import numpy as np
import pandas as pd
import pytest

import generator
import mcts4dm
from mcts4dm import Budget, Task
from mcts4dm.algorithms.plus import screen
from mcts4dm.algorithms.plus.contrasts import FIRST_WORDS, new_scan, scan_sets
from mcts4dm.algorithms.plus.screen import random_splits
from mcts4dm.engine.meter import METER, UNLIMITED

WORK = Budget(work=5 * 10**7)


def best_attributes(dataset, **parameters):
    search = mcts4dm.start(Task(dataset, top=5), parameters=parameters).run(WORK)
    return {condition.attribute for condition in search.result()[0].description}


def noise(rng, rows, columns):
    return pd.DataFrame(rng.lognormal(size=(rows, columns)).round(2)).add_prefix("a")


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_scan_tests_each_set_once_and_ends_with_the_highest_gain(size):
    rng = np.random.default_rng(size)
    labels = np.arange(64 * FIRST_WORDS) < 32 * FIRST_WORDS
    bits = rng.random((9, len(labels))) < 0.5
    bits[0] = labels  # which stands out alone, and gains nothing from the constant beside it
    bits[1] = False
    bits[8] = labels ^ np.bitwise_xor.reduce(bits[9 - size : 8]) ^ (rng.random(len(labels)) < 0.2)

    def contrast(chosen):
        return abs((np.bitwise_xor.reduce(bits[list(chosen)]) == labels).sum() - len(labels) // 2)

    gains = {
        chosen: contrast(chosen) - max(map(contrast, combinations(chosen, size - 1)))
        for chosen in combinations(range(9), size)
    }
    scan, meters = new_scan(9, size, FIRST_WORDS, (256, 256)), np.zeros(1, METER)
    scan.first[:] = scan.second[:] = np.packbits(bits, axis=1).view(np.int64)
    for limit in ("max_iterations", "max_evaluations", "max_work"):
        meters[limit] = UNLIMITED
    scan.state["contrast"] = -1  # so that every set is tested in the second sample, and counted
    while not scan.state["is_over"]:
        scan.state["has_found"] = False
        scan_sets(scan, UNLIMITED, meters)
    assert meters["evaluations"] == len(gains)
    assert tuple(scan.best) == max(gains, key=gains.get) == tuple(range(9 - size, 9))
    assert scan.state["gain"] == max(gains.values())


def test_a_split_takes_a_quarter_to_a_half_of_the_rows_and_always_parts_two_values():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "number": rng.lognormal(size=1000),
            "holes": np.where(rng.random(1000) < 0.4, np.nan, rng.random(1000)),
            "rare": np.where(rng.random(1000) < 0.03, "yes", "no"),
        }
    )
    task = Task(mcts4dm.load(frame, rng.random(1000) < 0.5))
    splits = np.array([random_splits(task.index, rng, at_medians=False) for _ in range(50)])
    values = splits[:, 1] - splits[:, 0]  # in each range. A number has one row for each
    shares = values[:, :2] / frame[["number", "holes"]].count().to_numpy()
    assert 0.245 < shares.min() < 0.3 < 0.45 < shares.max() < 0.505
    assert (values[:, 2] == 1).all()
    assert len(set(splits[:, 0, 0])) > 40
    assert random_splits(task.index, rng, at_medians=True)[:, 0].tolist() == [0, 500]


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("corner", {"order": 3, "box_width": 0.4, "nb_obj": 6000, "nb_attr": 60}),
        ("genotypes", {"order": 3, "nb_obj": 6000, "nb_attr": 130}),
        ("corner", {"order": 2, "nb_obj": 4000, "nb_attr": 500, "numeric_target": True}),
    ],
)
def test_the_screen_finds_what_the_rest_of_the_search_does_not(preset, keys):
    generated = generator.generate(preset, **keys)
    planted = {condition.attribute for condition in generated.patterns[0]}
    assert best_attributes(generated.dataset) >= planted
    assert not best_attributes(generated.dataset, screen=0) >= planted


def test_it_finds_a_shape_that_the_generator_lacks_among_missing_cells():
    rng = np.random.default_rng(0)
    frame = noise(rng, 20_000, 20).assign(kind=rng.choice(list("pqrs"), 20_000))
    is_odd = (frame["a7"] > 1.2) ^ (frame["a13"] > 0.9) ^ frame["kind"].isin(["p", "r"])
    labels = rng.random(20_000) < 0.4 * is_odd
    frame = frame.mask(rng.random(frame.shape) < 0.05)
    assert best_attributes(mcts4dm.load(frame, labels.to_numpy())) >= {"a7", "a13", "kind"}


def test_its_starts_are_counted_exactly_and_a_pause_changes_nothing():
    rng = np.random.default_rng(1)
    frame = noise(rng, 700, 12).assign(same=1.0, flag=rng.random(700) < 0.3)
    labels = ((frame["a2"] > 1) ^ frame["flag"]).to_numpy()
    frame["a2"] = frame["a2"].mask(rng.random(700) < 0.1)
    task = Task(mcts4dm.load(frame, labels), top=5)
    whole = mcts4dm.start(task).run(Budget(work=10**7))
    assert whole._workers[0].schedule.work["screen"] > 5 * 10**5
    for subgroup in whole.result():
        assert subgroup.support == brute.mask(task.dataset.to_frame(), subgroup.description).sum()
    parts = mcts4dm.start(task)
    while parts.iterations < whole.iterations:
        parts.run(Budget(iterations=37))
    size = len(whole.pool)
    assert np.array_equal(
        parts.pool.store.descriptions[:size], whole.pool.store.descriptions[:size]
    )


def test_noise_starts_no_climb_even_where_a_small_class_is_repeated(monkeypatch):
    rng, starts = np.random.default_rng(0), []
    task = Task(mcts4dm.load(noise(rng, 4000, 30), np.arange(4000) < 70), top=5)
    monkeypatch.setattr(screen, "best_cell", lambda *given: starts.append(given))
    search = mcts4dm.start(task, parameters={"screen": 1}).run(WORK)
    assert search._workers[0].schedule.work["screen"] > 3 * 10**6
    assert not starts


def test_the_screen_ends_and_leaves_its_share_to_the_others():
    search = mcts4dm.start(Task(generator.generate("effects", nb_obj=400, nb_attr=4).dataset))
    [worker] = search.run(WORK)._workers
    spent = worker.schedule.work["screen"]
    assert worker._screen.is_over
    assert search.run(WORK)._workers[0].schedule.work["screen"] == spent
