"""exact and FSSD, against brute force and the published optima."""

import brute
import numpy as np
import pytest
from helpers import run

import mcts4dm
from baselines import beam
from baselines.exact import search as exact
from mcts4dm import Budget, Task
from mcts4dm.errors import UnavailableError


@pytest.fixture
def unaided(monkeypatch):
    """The opening beam would find most optima of small tables by itself."""
    monkeypatch.setattr(exact, "_OPENING", beam.Settings(width=1, depth=1, cuts="bins", bins=2))


@pytest.mark.parametrize("measure", [name for name in brute.MEASURES if name != "entropy"])
def test_the_bound_is_never_below_the_optimum_and_meets_it(unaided, measure):
    for seed in range(12):
        columns = [("x", "y", "colour", "flag"), ("x", "y", "z")][seed % 2]
        frame, support, length = (
            brute.random_frame(seed, 40, columns),
            1 + seed % 5 * 2,
            1 + seed % 3,
        )
        optimum = brute.result_qualities(frame, brute.frequent(frame, support, length), measure)[0]
        search = mcts4dm.start(
            brute.make_task(frame, measure=measure, min_support=support, max_length=length), "exact"
        )
        while search.stopped != "finished":
            assert (
                search.run(Budget(iterations=1 + search.iterations)).suite_remarks().upper_bound
                >= optimum - 1e-12
            )
        result = search.result()
        assert result.upper_bound == result[0].quality == pytest.approx(optimum)
        assert "optimum is proved" in result.notes[0]


def test_exact_needs_a_monotone_measure():
    with pytest.raises(UnavailableError, match="monotone"):
        run(Task(mcts4dm.load("tictactoe"), measure="entropy"), "exact")


@pytest.mark.parametrize(
    ("name", "columns", "optimum"),
    [
        ("haberman", None, 0.0770857),
        ("glass", ["RI", "Na"], 0.1245524),
        ("glass", ["RI", "Na", "Mg"], 0.1614115),
    ],
)
def test_exact_finds_the_known_optima(named, name, columns, optimum):
    dataset = named(name)
    frame = dataset.to_frame()[columns or slice(None)]
    result = run(Task(mcts4dm.load(frame, dataset.labels), min_support=1), "exact").result()
    assert result.upper_bound == result[0].quality == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize(("name", "joint"), [("haberman", 0.11024606), ("balance", 0.03342848)])
def test_fssd_has_its_authors_joint_wracc(named, name, joint):
    task = Task(named(name), min_support=1)
    frame = task.dataset.to_frame()
    union = np.any([brute.mask(frame, each.description) for each in run(task, "fssd").result()], 0)
    assert brute.quality("wracc", union, task.dataset.labels) == pytest.approx(joint, abs=1e-8)


def test_each_round_of_fssd_adds_the_most(unaided):
    for seed in range(8):
        frame = brute.random_frame(seed, 60)
        leads, extents = (
            frame["label"] - frame["label"].mean(),
            brute.frequent(frame, 1, 2).values(),
        )
        left = np.ones(60, bool)
        for each in run(brute.make_task(frame, min_support=1, max_length=2), "fssd", k=3).result():
            rows = brute.mask(frame, each.description)
            assert leads[rows & left].sum() == pytest.approx(
                max(leads[e & left].sum() for e in extents)
            )
            left &= ~rows
        assert not left.all()


def test_fssd_shares_its_budget_among_its_rounds(named):
    result = run(Task(named("emotions")), "fssd", Budget(iterations=3000)).result()
    assert len(result) == 5
    assert "cut a round short" in result.notes[0]


def test_fssd_shares_its_iterations_alike_on_a_slow_and_a_fast_machine(named, monkeypatch):
    task, answers = Task(named("emotions")), []
    for seconds in (1e-5, 1):
        monkeypatch.setattr("mcts4dm.runtime.pacer.SLICE_SECONDS", seconds)
        answers.append(run(task, "fssd", Budget(iterations=3000)).result().subgroups)
    assert answers[0] == answers[1]
