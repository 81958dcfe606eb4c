"""How often null tables pass that are tall, or whose rows or regions break a test's assumptions."""

import nulls
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sizes import sized

TALL = sized(100_000, 2000)


def report(figure, name, passes):
    figure(f"{name}: share of {len(passes)} null tables that pass", np.mean(passes), at_most=0.07)
    assert stats.binomtest(sum(passes), len(passes), 0.05, "greater").pvalue > 0.002


@pytest.mark.parametrize("way", nulls.WAYS)
@pytest.mark.parametrize("kind", nulls.DEPENDENT)
def test_copies_groups_and_sites(kind, way, measure, figure):
    def passes():
        generators = (np.random.default_rng([seed, 11]) for seed in range(sized(40, 2)))
        return [nulls.has_finding(*nulls.DEPENDENT[kind](rng, 0), way) for rng in generators]

    report(figure, f"{kind}, {way}", measure(passes, 1, warm=False)[1])


def tall_regions(way):
    return [
        nulls.passes(kind, direction, way, seed, TALL)
        for kind in nulls.REGIONS.values()
        for direction, seed in sized(
            [("high", 0), ("high", 1), ("low", 2), ("low", 3)], [("low", 2)]
        )
    ]


def tall_grid(way):
    passes = []
    for number, cell in enumerate(sized(nulls.GRID, nulls.GRID[:2])):
        rng = np.random.default_rng([number, 12])
        y, x, _ = nulls.draw(rng, TALL, *cell)
        columns = {"a": rng.normal(size=TALL), "b": rng.choice(list("pqrstuvw"), TALL)}
        option = "treatment" if cell[1] in nulls.ARMS else "slope_on"
        keywords = {"target": "y", option: "x", "direction": ("high", "low")[number // 2 % 2]}
        passes.append(nulls.has_finding(pd.DataFrame(columns | {"x": x, "y": y}), keywords, way))
    return passes


@pytest.mark.parametrize("way", nulls.WAYS)
@pytest.mark.parametrize("study", [tall_regions, tall_grid])
def test_tall_tables(study, way, measure, figure):
    report(figure, f"{study.__name__}, {way}", measure(lambda: study(way), 1, warm=False)[1])
