"""Compiled searches that are not ours."""

from dataclasses import dataclass

import brute
import numba
import pytest
from helpers import example, run

import benchmarks
import generator
import mcts4dm
from mcts4dm import Budget, InputError, Task
from mcts4dm import engine as e


@e.kernel
def single_conditions(context, description, error, shift):
    for attribute in range(e.attribute_count(context)):
        e.clear(description)
        e.evaluate(context, description)
        found = e.count_values(context, attribute)
        for first in range(found):
            for last in range(first, found if e.is_numeric(context, attribute) else first + 1):
                low, high = e.code_at(context, first), e.code_at(context, last)
                e.constrain(context, description, attribute, low, high + shift)
                tp, support = e.counts_between(context, first, last)
                e.offer(context, description, tp + error, support)
    e.end_iteration(context)


@dataclass
class Settings:
    error: int = 0
    shift: int = 0
    entries: int = 1000


class Singles(mcts4dm.Search):
    settings_class = Settings
    ends_by_itself = True

    def advance(self):
        context, settings = self.context(self.settings.entries), self.settings
        single_conditions(context, e.blank(self.task.width), settings.error, settings.shift)
        return True


def test_histograms_give_every_single_condition():
    frame = brute.random_frame(0, 50)
    pool = run(brute.make_task(frame, min_support=2), Singles).pool
    assert {each.description for each in pool} == set(brute.frequent(frame, 2, 1))


@pytest.mark.parametrize(
    ("parameters", "why"),
    [({"error": 1}, "but the table has"), ({"shift": 1}, "invalid"), ({"eror": 1}, "'error'")],
)
def test_a_false_claim_is_an_error(parameters, why):
    with pytest.raises(InputError, match=why):
        run(brute.make_task(brute.random_frame(0, 50)), Singles, **parameters)


def test_a_step_cannot_overrun_the_pool():
    with pytest.raises(IndexError, match="context"):
        run(Task(generator.generate("mixed").dataset), Singles, entries=1)


def test_the_manuals_misere_draws_what_ours_does_and_passes_the_check(tmp_path):
    file, task = example("my_misere.py", tmp_path), Task(generator.generate("mixed").dataset)
    theirs, ours = (run(task, name, Budget(iterations=2000)) for name in (file, "misere"))
    assert list(theirs.pool) == list(ours.pool)
    assert [each[1:4] for each in theirs.suite_findings.checkpoints] == [
        each[1:4] for each in ours.suite_findings.checkpoints
    ]
    assert benchmarks.check(file) == []


def test_compiling_is_off_the_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])

    def search(task, rng):
        for child in task.refinements(task.root):
            with numba.core.compiler_lock.global_compiler_lock:
                now[0] += 100
            now[0] += 1
            task.quality(child)
            yield child

    found = run(Task(mcts4dm.load("tictactoe")), search, Budget(seconds=5))
    assert (found.seconds, found.iterations) == (5, 5)


@e.kernel
def ascend(context, best, found, rng):
    value = 0.0
    while e.can_go_on(context):
        tp, support = e.neighbour(context, best, found, rng)
        if support < e.min_support(context) or e.same(best, found):
            raise ValueError("no neighbour")
        if e.quality_of(context, tp, support) > value:
            value = e.quality_of(context, tp, support)
            e.copy(found, best)
        e.end_iteration(context)


@e.kernel
def assign(_context, best, found, _rng):
    best[:] = found


def search_by(step):
    """Return a search class that calls this kernel with two descriptions and a random state."""

    class Local(mcts4dm.Search):
        def allocate(self):
            self.state = *e.blank(2, self.task.width), e.new_rng(self.seed)

        def advance(self):
            step(self.context(), *self.state)

    return Local


def test_a_local_search_on_the_public_engine_finds_the_optimum():
    search = run(Task(mcts4dm.load("tictactoe")), search_by(ascend), Budget(iterations=500))
    assert (search.progress, search.pool.best_quality) == pytest.approx((1, 0.069648), abs=1e-6)


def test_a_kernel_that_allocates_is_told_what_to_use_instead():
    task = Task(mcts4dm.load("tictactoe"))
    with pytest.raises(InputError, match=r"engine\.copy"):
        run(task, search_by(assign), Budget(iterations=5))
