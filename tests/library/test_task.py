"""An assignment to a task takes full effect, and nobody's change reaches another's figures."""

import pickle

import numpy as np
import pandas as pd
import pytest

import benchmarks
import mcts4dm
from mcts4dm import Budget, InputError, Task


def table(target):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.choice(list("pqrs"), 600), "b": rng.normal(size=600)})
    frame["y"] = rng.random(600) < 0.2 + 0.5 * (frame["a"] == "p")
    frame["v"] = rng.normal(size=600) + 2 * (frame["a"] == "p")
    return mcts4dm.load(frame, target, ignore="y,v")


def answer(task, algorithm="beam"):
    result = mcts4dm.start(task, algorithm).run(Budget(evaluations=5000)).result()
    return result.measure, result.subgroups, task.score_refinements(task.root).quality.tolist()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("measure", "f1"), ("min_support", 200), ("min_support", 0.3), ("direction", "low")),
        *(("max_length", 1), ("value_sets", True), ("top", 2), ("theta", 0.1)),
    ],
)
def test_an_assignment_gives_the_task_that_would_have_been_made(name, value):
    dataset = table("v" if name == "direction" else "y")
    task = Task(dataset)
    before = answer(task)
    setattr(task, name, value)
    assert before != answer(task) == answer(Task(dataset, **{name: value}))
    assert answer(pickle.loads(pickle.dumps(task))) == answer(task)


def test_a_minimum_support_given_as_a_share_follows_a_new_dataset():
    task = Task(table("v"), min_support=0.1)
    task.dataset = table("y").take(np.arange(300))
    assert task.min_support == 30


def test_assigning_a_bad_value_changes_nothing():
    task = Task(table("v"), min_support=0.1)
    task.dataset = half = table("y").take(np.arange(300))
    with pytest.raises(InputError, match="theta"):
        task.theta = 7
    assert (task.dataset, task.min_support, task.measure, task.theta) == (half, 30, "wracc", 0.5)


def test_a_search_under_way_takes_a_new_top_and_keeps_its_measure():
    task = Task(table("y"))
    search = mcts4dm.start(task, "beam").run()
    before = search.result()
    task.top, task.measure = 2, "f1"
    assert (search.result().measure, search.result().subgroups) == ("wracc", before.subgroups[:2])


def test_a_write_into_the_labels_is_seen_whole_or_not_at_all():
    task = Task(table("y"))
    before, search = answer(task), mcts4dm.start(task, "beam")
    checksum, flipped = task.dataset.checksum, answer(Task(table("y=false")))
    task.dataset.labels[:] = ~task.dataset.labels
    assert search.run(Budget(evaluations=5000)).result().subgroups == before[1]
    assert answer(Task(task.dataset)) == answer(task) == flipped
    assert task.dataset.checksum != checksum


def test_a_write_into_the_scores_of_a_question_is_refused():
    frame = pd.DataFrame({"a": list("ppqq"), "y": [1, 2, 3, 9], "x": [0, 1, 0, 1]})
    dataset = mcts4dm.load(frame, "y", treatment="x")
    dataset.values[0] = 5
    with pytest.raises(InputError, match="load the table again"):
        Task(dataset)


def meddling(task, rng):
    task.pool_scored()
    task.dataset, task.top = table("y=false"), 1
    yield task.score_refinements(task.root)[:3]


class Meddling(mcts4dm.Search):
    def advance(self):
        self.task.top, self.task.measure = 1, "f1"
        self.hand_in(self.task.refinements(self.task.root))
        return True


@pytest.mark.parametrize("algorithm", [meddling, Meddling])
def test_a_heuristic_changes_only_its_own_task(algorithm):
    task = Task(table("y"))
    result = mcts4dm.start(task, algorithm).run().result()
    assert (task.top, task.measure, len(result) > 1) == (50, "wracc", True)
    assert [each.quality for each in result] == [task.quality(each.description) for each in result]


def test_a_pick_changes_nothing_for_the_next(tmp_path):
    def assigns(task, candidates):
        task.top = 1
        return candidates[:3]

    def writes(task, candidates):
        task.dataset.labels[:] = True

    def counts(task, candidates):
        return candidates[: task.top - 45 + task.dataset.labels.all()]

    keys = {"algorithms": "beam", "task": {"pick": [assigns, writes, counts]}, "report": False}
    runs = benchmarks.compare(table("y"), tmp_path, **keys)
    assert runs["subgroups"].map(len).tolist() == [3, 0, 5]
    assert "read-only" in runs["cause"][1]
