"""mcts-plus without each of its parts, in turn on each table. This takes about 35 minutes."""

import numpy as np
import pandas as pd
import pytest
from helpers import inner, run

import generator
import mcts4dm
from benchmarks.scoring.recovery import of_answer
from generator.parameters import PLANTED
from mcts4dm import Budget, Task
from mcts4dm.tables.catalogue import suite

VARIANTS = {
    "whole": {},
    "no tree": {"polish": 0.77, "scout": 0.2299},
    "no polishing": {"polish": 0},
    "no scouts": {"scout": 0},
    "no harvests or walks": {"gather": False},
    "no blockers": {"novelty": False, "gather": True},
    "no climbs from nodes": {"climb": False},
    "no estimates": {"prune": False},
}


def deceptive():
    """Tables whose target is the parity of a few columns, so that no shorter rule gives a hint."""
    rng = np.random.default_rng(0)
    for order, columns, is_numeric in (
        (3, 30, False),
        (4, 20, False),
        (2, 30, True),
        (3, 12, True),
    ):
        values = rng.random((4000, columns))
        labels = ((values[:, :order] > 0.5).sum(axis=1) % 2 == 1) ^ (rng.random(4000) < 0.05)
        cells = values.round(2) if is_numeric else np.where(values > 0.5, "high", "low")
        yield mcts4dm.load(pd.DataFrame(cells).add_prefix("x"), labels)


def tables(group, step, named):
    if group == "deceptive":
        return deceptive()
    if group == "real":
        return map(named, suite("real")[::step])
    entries = [dict(each) for each in PLANTED.values()][::step]
    return (generator.generate(each.pop("generate"), **each).dataset for each in entries)


@pytest.mark.parametrize("top", [50, 500])
@pytest.mark.parametrize("group", ["real", "planted", "deceptive"])
@pytest.mark.parametrize("seconds", [0.05, 0.5, 5])
def test_each_part(named, measure, figure, seconds, group, top):
    def scores(number, dataset):
        task = Task(dataset, top=top)
        run(task, "mcts-plus", Budget(seconds=0.05))  # the first search of a table is slower
        for variant in np.roll(list(VARIANTS), number).tolist():
            search = run(task, "mcts-plus", Budget(seconds=seconds), **VARIANTS[variant])
            row = {"variant": variant, "diversity": search.result("top-k").diversity}
            if dataset.hidden:
                pool = inner(search).pool
                kept = pool.ranking().top(task.theta, top)
                row["recovery"] = of_answer(inner(task), pool, kept)["qual_top"]
            yield row

    def study():
        datasets = tables(group, 5 if seconds == 5 else 1, named)
        return [pd.DataFrame(scores(*each)).set_index("variant") for each in enumerate(datasets)]

    found = measure(study, 1, False)[1]
    shares = pd.concat(
        [100 * each["diversity"] / each["diversity"]["whole"] for each in found], axis=1
    )
    for variant in list(VARIANTS)[1:]:
        what = f"{group}, k={top}, {seconds} s, {variant}"
        figure(f"{what}: mean %", shares.loc[variant].mean())
        figure(f"{what}: its error", shares.loc[variant].sem())
        figure(f"{what}: least %", shares.loc[variant].min())
        if group == "planted":
            gains = [each["recovery"][variant] - each["recovery"]["whole"] for each in found]
            figure(f"{what}: recovery", np.mean(gains))
    assert shares.notna().all(axis=None)
