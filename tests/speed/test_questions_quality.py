"""The four questions: how often a null table passes, and errors beside two slice finders."""

import nulls
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sizes import TINY, sized
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict

import mcts4dm

TABLES = sized(200, 2)  # of which mcts-set, which is slower, takes every fifth
NULLS = {  # what a column that is searched drives, while the thing that is asked stays the same
    "prediction": ("nothing", "outcome", "spread"),
    "treatment": ("nothing", "outcome", "spread", "rare outcome"),
    "event": ("nothing", "censoring"),
    "slope_on": ("nothing", "outcome", "spread", "x"),
}


def null_table(question, driven, rng):
    rows = int(300 * 10 ** rng.random())
    frame = pd.DataFrame(rng.random((rows, 4)).round(3), columns=list("abcd"))
    frame["e"] = rng.choice(list("pqrs"), rows)
    level = 2 * frame["a"].to_numpy() + (frame["e"] == "p").to_numpy()
    drive = {each: level * (each == driven) for each in ("outcome", "spread", "censoring", "x")}
    noises = rng.normal(size=rows), rng.exponential(size=rows) - 1, rng.standard_t(3, rows)
    noise = noises[rng.integers(3)] * (1 + drive["spread"])
    if question == "prediction":  # an error has a mean of 1 everywhere
        x, shape = 2 * drive["outcome"] + rng.normal(size=rows), 3 / (1 + 3 * drive["spread"])
        y = x + rng.choice([-1, 1], rows) * rng.gamma(shape, 1 / shape)
    elif question == "treatment":
        x = (rng.random(rows) < rng.uniform(0.15, 0.85)).astype(int)
        y = x + 2 * drive["outcome"] + noise
        if driven == "rare outcome":
            y = (rng.random(rows) < 0.02 + 0.1 * level + 0.05 * x).astype(int)
    elif question == "event":
        times = rng.weibull(rng.uniform(0.7, 2), rows)
        ends = rng.exponential(rng.uniform(0.5, 4) * np.exp(-drive["censoring"]), rows)
        y, x = np.minimum(times, ends), (times <= ends).astype(int)
    else:
        x = rng.normal(drive["x"], 1 + drive["x"]) if rng.integers(2) else rng.lognormal(drive["x"])
        y = x + 2 * drive["outcome"] + noise
    return mcts4dm.load(frame.assign(y=y, x=x), "y", **{question: "x"})


@pytest.mark.parametrize(("question", "driven"), [(q, d) for q in NULLS for d in NULLS[q]])
def test_null_tables(question, driven, measure, figure):
    def passed(seed):
        table = null_table(question, driven, np.random.default_rng(seed))
        task = {"direction": ("high", "low")[seed % 2], "seed": seed, "top": 10}
        beam = {"algorithm": "beam", "parameters": {"width": 10}, "max_length": 3, **task}
        tested = mcts4dm.discover(table, holdout=0.3, **beam)
        is_fifth = seed % 5 == 0
        fitted = is_fifth and mcts4dm.discover(table, algorithm="mcts-set", iterations=300, **task)
        return (
            any(each.p_value < 0.05 for each in tested),
            len(mcts4dm.discover(table, pick="evidence", **beam)) > 0,
            len(fitted) > 0 if is_fifth else np.nan,
        )

    _, shares = measure(lambda: np.nanmean([*map(passed, range(TABLES))], axis=0), 1, warm=False)
    name = f"{question}, a column drives {driven}"
    figure(f"{name}: hold-out", shares[0], at_most=0.05)
    assert stats.binomtest(round(shares[0] * TABLES), TABLES, 0.05, "greater").pvalue > 0.005
    assert max(shares[1:]) <= 0.05
    for method, share in zip(("evidence", "mcts-set"), shares[1:], strict=True):
        figure(f"{name}: {method}", share, at_most=0.05)


@pytest.mark.parametrize("way", nulls.WAYS)
@pytest.mark.parametrize("kind", nulls.REGIONS)
def test_where_one_region_differs_in_what_is_not_asked(kind, way, measure, figure):
    tables = sized(100, 2)

    def count(direction):
        return sum(nulls.passes(nulls.REGIONS[kind], direction, way, n) for n in range(tables))

    for passed in measure(lambda: [count("high"), count("low")], 1, warm=False)[1]:
        figure(f"one region has {kind}: {way}", passed / tables, at_most=0.07)
        assert stats.binomtest(passed, tables, 0.05, "greater").pvalue > 0.005


@pytest.mark.parametrize("way", nulls.WAYS)
@pytest.mark.parametrize("kind", nulls.SHIFTS)
def test_where_its_mean_differs(kind, way, measure, figure):
    tables = sized(60, 4)

    def count():
        return sum(nulls.passes(*nulls.SHIFTS[kind], way, seed) for seed in range(tables))

    passed = measure(count, 1, warm=False)[1]
    figure(f"one region is {kind}: {way}", passed / tables)
    assert TINY or stats.binomtest(passed, tables, 0.05, "greater").pvalue < 0.02


@pytest.fixture(params=["german", "cmc", "adult"])
def errors(request, named):
    """A table in four bins, as both tools need it, with its class and a model's guess."""
    table = named(request.param)
    frame = table.to_frame()
    for name in (each.name for each in table.attributes if each.kind == "numeric"):
        frame[name] = pd.qcut(frame[name], 4, duplicates="drop")
    frame = frame.apply(lambda column: pd.factorize(column)[0] + 1)
    features = pd.get_dummies(frame.astype(str))
    guess = cross_val_predict(LogisticRegression(max_iter=500), features, table.labels, cv=3)
    return request.param, frame, table.labels, guess


def our_best(frame, actual, guess, measure, least, length=3):
    """From loading on."""
    table = mcts4dm.load(frame, actual, prediction=guess, nominal="*")
    task = {"measure": measure, "min_support": least, "max_length": length, "top": 1}
    return mcts4dm.discover(table, algorithm="beam", **task)[0]


def test_beside_sliceline(errors, measure, clock, figure, assured):
    sliceline = pytest.importorskip("sliceline.slicefinder")
    name, frame, actual, guess = errors
    wrong, least = (actual != guess).astype(float), len(frame) // 100
    mean, rows = wrong.mean(), len(frame)

    def slice_score(size, total, squares):
        return 0.95 * (total / size / mean - 1) - 0.05 * (rows / size - 1)

    finder = sliceline.Slicefinder(alpha=0.95, k=1, max_l=3, min_sup=least, verbose=False)
    theirs = min(clock(lambda: finder.fit(frame.to_numpy(), wrong)) for _ in range(2))
    own = mcts4dm.Measure(slice_score)  # compiled once
    ours, best = measure(lambda: our_best(frame, actual, guess, own, least))
    share = best.quality / finder.top_slices_statistics_[0]["slice_score"]
    assured(f"{name}: share of sliceline's best score", round(share, 6), at_least=1)
    figure(f"{name}: times sliceline's speed", theirs / ours, at_least=10)


def test_beside_divexplorer(errors, measure, clock, figure, assured):
    divexplorer = pytest.importorskip("divexplorer")
    name, frame, actual, guess = errors
    explorer = divexplorer.DivergenceExplorer(frame.assign(wrong=(actual != guess).astype(int)))
    found = []
    theirs = clock(
        lambda: found.append(explorer.get_pattern_divergence(0.05, boolean_outcomes=["wrong"]))
    )
    mean = (actual != guess).mean()

    def divergence(size, total, squares):
        return total / size - mean

    least, length = -(-len(frame) // 20), int(found[0]["length"].max())
    own = mcts4dm.Measure(divergence)  # compiled once
    ours, best = measure(lambda: our_best(frame, actual, guess, own, least, length))
    share = best.quality / found[0]["wrong_div"].max()
    assured(f"{name}: share of DivExplorer's best divergence", round(share, 6), at_least=1)
    figure(f"{name}: times DivExplorer's speed", theirs / ours, at_least=10)
