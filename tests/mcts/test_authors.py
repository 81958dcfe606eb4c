"""The authors' variant of MCTS, against the published runs of their jar and against brute force."""

import statistics
from pathlib import Path

import brute
import pandas as pd
import pytest
from helpers import run

import mcts4dm
from benchmarks import Experiment
from benchmarks.cli.options import parse_settings
from mcts4dm import Budget, Task

RUNS = Path(__file__).parents[2] / "results/paper/runs.csv"


def jar_means(dataset):
    """The jar's mean diversity by its parameters, where it ran."""
    runs = pd.read_csv(RUNS, low_memory=False).fillna({"parameters": ""})
    is_jar = (runs["experiment"] == "authors") & (runs["family"] == "authors-jar")
    runs = runs[is_jar & (runs["dataset"] == dataset) & (runs["status"] == "ok")]
    return runs.groupby("parameters")["diversity"].mean()


@pytest.mark.parametrize("name", ["iris", "breastcancer", "nursery"])
def test_the_authors_variant_has_the_jars_diversity_within_a_tenth(named, name):
    task, budget, means = Task(named(name)), Budget(iterations=10_000), jar_means(name)
    assert len(means) >= 20
    for parameters, theirs in means.items():
        given = parse_settings(parameters.split(", ") if parameters else [])
        given["variant"] = "authors"
        seeds = range(1 if name == "nursery" else 8)  # which every seed exhausts
        searches = (mcts4dm.start(task, "mcts", parameters=given, seed=each) for each in seeds)
        ours = statistics.mean(each.run(budget).result().diversity for each in searches)
        assert ours == pytest.approx(theirs, rel=0.1), parameters


def test_the_lectic_order_costs_much_only_in_the_authors_variant(named):
    def share(variant):
        lectic, unified = (
            run(Task(named("breastcancer")), "mcts", variant=variant, duplicates=each).result()
            for each in ("lectic", "unification")
        )
        return lectic.diversity / unified.diversity

    assert share("authors") < 0.75 < 0.85 < share("paper")


@pytest.mark.parametrize("rollout", ["naive", "direct-freq", "large-freq"])
def test_the_authors_variant_pools_the_same_true_counts_in_slices(rollout):
    frame = brute.random_frame(3, 80)
    task = Task(mcts4dm.load(frame, "label"), min_support=4, max_length=3)
    given = {"variant": "authors", "rollout": rollout}
    whole = run(task, "mcts", Budget(iterations=400), **given)
    assert len(whole.pool) > 50
    for each in whole.pool:
        rows = each.description.covers(frame)
        assert (each.support, each.positives) == (rows.sum(), frame["label"][rows].sum())
        assert each.support >= 4
        assert len(each.description) <= 3
    sliced = run(task, "mcts", Budget(iterations=150), **given).run(Budget(iterations=250))
    assert list(sliced.pool) == list(whole.pool)


def test_the_default_is_the_papers_and_keeps_its_stored_key():
    task = Task(mcts4dm.load("tictactoe"))
    default, paper, authors = (
        list(run(task, "mcts", Budget(iterations=300), **given).pool)
        for given in ({}, {"variant": "paper"}, {"variant": "authors"})
    )
    assert default == paper != authors
    [planned] = Experiment(
        datasets="tictactoe", algorithms="mcts", budget={"iterations": 9}
    ).studies
    assert planned.runs[0].content["parameters"]["variant"] is None  # and so not in the key
