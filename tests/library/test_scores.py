"""Scoring in bulk, against pandas."""

import dataclasses
import pickle

import brute
import numpy as np
import pytest
from helpers import example, run

import generator
import mcts4dm
from mcts4dm import Budget, Description, Task


def assert_true(frame, scores, measure):
    labels = frame["label"].to_numpy()
    masks = [brute.mask(frame, description) for description in scores]
    assert scores.support.tolist() == [rows.sum() for rows in masks]
    assert scores.positives.tolist() == [(rows & labels).sum() for rows in masks]
    expected = [brute.quality(measure, rows, labels) if rows.any() else 0 for rows in masks]
    assert scores.quality == pytest.approx(expected)


@pytest.mark.parametrize("measure", ["wracc", "f1"])
def test_refinements_of_many_are_those_of_each_with_true_counts(measure):
    frame = brute.random_frame(1, 60)
    task = brute.make_task(frame, measure=measure, min_support=3)
    parents = task.score_refinements(task.root, cuts=2)
    children = task.score_refinements(parents, cuts=2)
    assert list(children) == [child for each in parents for child in task.refinements(each, 2)]
    assert_true(frame, children, measure)
    assert [task.quality(child) for child in children] == children.quality.tolist()
    assert_true(frame, children[children.support > 9][::-2], measure)
    assert children[np.int64(-1)] == list(children)[-1]
    assert len(task.score_refinements(children[:0])) == len(task.score([])) == 0


def test_any_description_can_be_scored_and_only_the_fit_are_pooled():
    frame = brute.random_frame(2, 60)
    task = brute.make_task(frame, min_support=3, max_length=1)
    texts = ["x <= 1", "colour = pink", "x <= 1 AND colour = red", "", "x <= 1"]
    answers = []

    def search(task, rng):
        scores = task.score(map(Description.parse, texts))
        assert_true(frame, scores, "wracc")
        answers.append((yield scores))

    result = run(task, search).result()
    assert answers[0].tolist() == [True, False, False, False, False]
    assert (result.iterations, result.evaluations, result.pool_size) == (1, 5, 1)
    assert "colour = pink" in result.notes[0]
    assert "too long" in result.notes[1]


def test_a_refinement_is_a_description_like_any_other():
    frame = brute.random_frame(3, 60)
    task, other = brute.make_task(frame), brute.make_task(frame[:30], measure="f1")
    child = task.refinements(task.root)[0]
    plain = Description.parse(str(child))
    assert {child, plain, pickle.loads(pickle.dumps(child))} == {plain}
    assert other.quality(child) == other.quality(plain) != task.quality(child)
    assert task.support(dataclasses.replace(child, conditions=())) == 60
    with pytest.raises(ValueError, match="read-only"):
        task.score([child]).support[0] = 1


def test_a_task_with_its_own_measure_pickles():
    task = Task(mcts4dm.load("tictactoe"), measure=brute_hits, min_support=7)
    copy = pickle.loads(pickle.dumps(task))
    assert (copy.quality(copy.root), copy.min_support) == (626, 7)
    assert copy.goal.address != task.goal.address  # which means nothing in another process


def brute_hits(tp, fp, fn, tn):
    return tp


def test_the_manuals_beam_pools_all_that_an_unlimited_beam_does(tmp_path):
    task = Task(mcts4dm.load("tictactoe"), max_length=3)
    theirs = run(task, example("array_beam.py", tmp_path), width=10**6, depth=3)
    assert set(theirs.pool) == set(run(task, "sdmap").pool)


def test_the_budget_ends_within_a_call(tmp_path):
    task = Task(generator.generate("mixed").dataset)
    search = run(task, example("array_beam.py", tmp_path), Budget(evaluations=2000))
    assert (search.evaluations, search.stopped) == (2100, "budget")
    assert len(search.pool) > 1500
