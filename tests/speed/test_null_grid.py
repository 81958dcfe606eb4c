"""How often a treatment's or a slope's hold-out passes a null table, and their intervals cover."""

import itertools

import nulls
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sizes import TINY, sized

import mcts4dm
from mcts4dm.targets.slope import Slope
from mcts4dm.targets.treatment import Treatment

TABLES, ROWS = sized(40, 1), 2000  # for each cell of the grid
TASKS = list(itertools.product(("impact", "z-score"), ("high", "low")))
DESIGNS = {"treatment": nulls.ARMS, "slope_on": nulls.SLOPES}
CASES = pytest.mark.parametrize(
    ("option", "outcome"), [*itertools.product(DESIGNS, nulls.OUTCOMES)]
)


def cells(option, outcome):
    return [cell for cell in nulls.GRID if cell[0] == outcome and cell[1] in DESIGNS[option]]


@CASES
def test_hold_outs(option, outcome, measure, figure):
    def passes(cell, seed):
        rng = np.random.default_rng([nulls.GRID.index(cell), seed])
        y, x, _ = nulls.draw(rng, ROWS, *cell)
        columns = {"a": rng.normal(size=ROWS), "b": rng.choice(list("pqrstuvw"), ROWS)}
        task = dict(zip(("measure", "direction"), TASKS[seed % 4], strict=True))
        task |= {"algorithm": "beam", "holdout": 0.3, "top": (1, 10)[seed // 4 % 2], option: "x"}
        result = mcts4dm.discover(pd.DataFrame(columns | {"x": x, "y": y}), "y", **task)
        return any(each.p_value <= 0.05 for each in result)

    def count():
        return [
            sum(passes(cell, seed) for seed in range(TABLES)) for cell in cells(option, outcome)
        ]

    counts = measure(count, 1, warm=False)[1]
    tables = TABLES * len(counts)
    figure(
        f"{option}, {outcome}: share of null tables that pass", sum(counts) / tables, at_most=0.05
    )
    for passed, of in ((sum(counts), tables), (max(counts), TABLES)):
        assert stats.binomtest(passed, of, 0.05, alternative="greater").pvalue > 0.001


@CASES
def test_intervals(option, outcome, measure, figure):
    def coverages(cell):
        rng, held = np.random.default_rng(1), {size: [] for size in (10, 30, 100, 300, 1000)}
        for _ in range(sized(500, 2)):
            y, x, truth = nulls.draw(rng, ROWS, *cell)
            question = (Treatment if option == "treatment" else Slope)(y, x)
            for size in held:
                found = question.estimate(np.arange(ROWS) < size)
                if found and found.low is not None:
                    held[size].append(found.low <= truth <= found.high)
        return [np.mean(each) for each in held.values() if len(each) >= sized(50, 1)]

    least = measure(lambda: min(min(coverages(c)) for c in cells(option, outcome)), 1, False)[1]
    figure(f"{option}, {outcome}: least coverage of an interval", least, at_least=0.9)
    assert TINY or least >= 0.9
