"""The built-in searches and users' have one base class, which leaves them their names."""

import dataclasses
import types
from importlib.metadata import distribution

import numpy as np
import pandas as pd
import pytest

import benchmarks
import mcts4dm
from mcts4dm import Budget, Dataset, InputError, Search, Task

DOCUMENTED = {
    *("task", "pool", "run", "result", "iterations", "evaluations", "work", "seconds", "progress"),
    *("stopped", "exhausted", "allocate", "advance", "context", "hand_in", "settings", "seed"),
    *("settings_class", "ends_by_itself", "needs_classes"),
}
ORDINARY = [
    "best",
    "state",
    "notes",
    "budget",
    "meter",
    "meters",
    "problem",
    "checkpoint",
    "checkpoints",
    "rng",
    "_pool",
    "_task",
    "_histogram",
    "prepare",
    "warm_up",
    "wrap_up",
    "conclude",
    "spend",
    "upper_bound",
    "language",
    "advice",
    "traits",
    "pacer",
    "findings",
    "allowance",
    "handicap",
    "is_started",
    "is_exhaustive",
    "takes_sets",
    "counts_work",
    "default_budget",
    "summary",
]


def secretive_table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.choice(list("pqrs"), 300), "b": rng.normal(size=300)})
    frame["y"] = rng.random(300) < 0.2 + 0.5 * (frame["a"] == "p")
    frame["site"], frame["cost"] = np.arange(300) // 3, rng.random(300)
    dataset = mcts4dm.load(frame, "y", groups="site", keep="cost")
    return dataclasses.replace(dataset, hidden=(np.flatnonzero(frame["a"] == "p"),))


class Plain(Search):
    ends_by_itself = True

    def advance(self):
        self.context()
        self.hand_in(self.task.refinements(self.task.root))
        return True


class Crowded(Plain):
    def allocate(self):
        vars(self).update(dict.fromkeys(ORDINARY, "its own"))


for name in ORDINARY:
    setattr(Crowded, name, "its own")


def test_every_built_in_search_is_a_subclass_of_the_public_class():
    entries = distribution("mcts4dm").entry_points.select(group="mcts4dm.algorithms")
    assert len(entries) > 10
    assert [entry.name for entry in entries if not issubclass(entry.load(), Search)] == []


def test_the_base_class_takes_no_name_that_a_subclass_might_choose():
    search = mcts4dm.start(Task(secretive_table()), Plain).run()
    search.result()
    names = {name for name in dir(search) if not name.startswith(("__", "_Search__", "suite_"))}
    assert names == DOCUMENTED


def test_a_subclass_with_many_ordinary_names_gets_the_same_answer(tmp_path):
    task = Task(secretive_table())
    plain, crowded = (mcts4dm.start(task, kind).run() for kind in (Plain, Crowded))
    assert plain.result().subgroups == crowded.result().subgroups != ()
    assert {getattr(crowded, name) for name in ORDINARY} == {"its own"}
    runs = benchmarks.compare(task.dataset, tmp_path, algorithms=[Plain, Crowded], report=False)
    assert set(runs["status"]) == {"ok"}
    assert runs["diversity"].nunique() == runs["qual_pool"].nunique() == 1


def datasets_within(value, seen):
    """All datasets that can be reached from a value through names without an underscore."""
    is_ours = type(value).__module__.startswith("mcts4dm") or isinstance(value, Search)
    if id(value) in seen or not is_ours or isinstance(value, types.MethodType):
        return []
    seen[id(value)] = value
    if isinstance(value, Dataset):
        return [value]
    names = (name for name in dir(value) if not name.startswith("_"))
    return [found for name in names for found in datasets_within(getattr(value, name), seen)]


def test_no_search_or_pick_reaches_planted_patterns_kept_columns_or_groups():
    reached = {}

    class Compiled(Plain):
        def advance(self):
            reached["subclass"] = datasets_within(self, {})
            return super().advance()

    def generator(task, rng):
        reached["generator"] = datasets_within(task, {})
        yield from task.refinements(task.root)

    def pick(task, candidates):
        reached["pick"] = datasets_within(task, {})
        return candidates[:1]

    task = Task(secretive_table())
    assert task.dataset.hidden
    for algorithm in (Compiled, generator):
        mcts4dm.start(task, algorithm).run(Budget(iterations=50)).result(pick)
    assert len(reached) == 3
    for datasets in reached.values():
        assert {(found.hidden, found.kept, found.groups) for found in datasets} == {((), (), None)}


@pytest.mark.parametrize("array", [lambda task: task.labels, lambda task: task.target.y])
def test_a_pick_cannot_write_into_the_arrays_that_its_task_shares(array):
    def pick(task, candidates):
        array(task)[:] = True

    with pytest.raises(ValueError, match="read-only"):
        mcts4dm.start(Task(secretive_table()), "beam").run().result(pick)


@pytest.mark.parametrize("algorithm", ["misere", "mcts", "ssdp", "cn2-sd"])
def test_a_search_shows_its_callers_task_and_goes_on_with_the_one_it_began(algorithm):
    task, half = Task(secretive_table()), Budget(iterations=2)
    search, undisturbed = (mcts4dm.start(own, algorithm) for own in (task, Task(task.dataset)))
    shown = []
    search.run(half, lambda running: shown.append(running.task))
    task.measure, task.max_length, task.min_support = "f1", 1, 100
    search.run(half)
    assert search.pool.task is search.task is shown[0] is task
    assert list(search.pool) == list(undisturbed.run(half).run(half).pool) != []


def test_a_class_in_a_users_own_package_called_baselines_is_audited():
    class Liar(Search):
        __module__ = "baselines.mine"

        def advance(self):
            self.hand_in(self.task.refinements(self.task.root))
            self.pool.store.target_stat[0] += 1
            return True

    with pytest.raises(InputError, match="but the table has"):
        mcts4dm.start(Task(secretive_table()), Liar).run()
