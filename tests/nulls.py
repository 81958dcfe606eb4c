"""Tables in which no subgroup differs, chosen to break tests and intervals."""

import itertools

import numpy as np
import pandas as pd

import mcts4dm

# Each draws outcomes whose mean is `level` times its base, and returns that base too.
OUTCOMES = {
    "normal": lambda rng, level: (level + rng.normal(size=len(level)), 1),
    "rare": lambda rng, level: ((rng.random(len(level)) < 0.02 * level) * 1.0, 0.02),
    "common": lambda rng, level: ((rng.random(len(level)) < 0.25 * level) * 1.0, 0.25),
    "zero-inflated": lambda rng, level: (
        (rng.random(len(level)) < 0.1) * rng.lognormal(-0.5, 1, len(level)) * level,
        0.1,
    ),
    "skewed": lambda rng, level: (rng.lognormal(-0.5, 1, len(level)) * level, 1),
}
ARMS = (0.05, 0.2, 0.5, 0.95)
SLOPES = ("uniform", "exponential", "lognormal")
GRID = list(itertools.product(OUTCOMES, (*ARMS, *SLOPES), (False, True)))


def draw(rng, rows, outcome, design, has_effect):
    """Return y, x and the true slope of y on x, which is the same in any set of rows.

    `design` is the share of treated rows, or the distribution of a numeric x.
    """
    if design in ARMS:
        x, gain = (rng.random(rows) < design) * 1.0, 2
    else:
        x = getattr(rng, design)(size=rows)
        is_binary = outcome in ("rare", "common")
        x, gain = (x.clip(max=15), 0.2) if is_binary else (x, 5)  # a chance stays below 1
    y, base = OUTCOMES[outcome](rng, 1 + gain * has_effect * x)
    return y, x, base * gain * has_effect


def region_table(rng, draw_columns, is_box, rows=1500):
    """Return a table in which an eighth of the rows differ, and the keywords that read it.

    The region is one value of a column, or else a box in two numbers.
    """
    frame = pd.DataFrame(rng.integers(0, 100, (rows, 2)), columns=["u", "v"])
    frame = frame.assign(a=rng.choice(list("pqrstuvw"), rows), b=rng.choice(list("klm"), rows))
    inside = frame.eval("25 <= u < 50 and v < 50" if is_box else "a == 'p'").to_numpy()
    columns, keywords = draw_columns(rng, inside)
    return frame.assign(**columns), {"target": "y", **keywords}


def _number(inner, outer=lambda rng, n: rng.normal(size=n)):
    def draw_columns(rng, inside):
        return {"y": np.where(inside, inner(rng, len(inside)), outer(rng, len(inside)))}, {}

    return draw_columns


def _lognormal(sigma, scale=1.0, shift=0.0):
    return lambda rng, n: scale * rng.lognormal(-(sigma**2) / 2, sigma, n) + shift


def _errors(rng, inside):
    shape = np.where(inside, 0.15, 3)
    return {"y": rng.gamma(shape, 1 / shape), "x": 0.0}, {"prediction": "x"}


def _trial(outcome, treated=0.5, option="treatment"):
    def draw_columns(rng, inside):
        n = len(inside)
        x = rng.normal(size=n) if option == "slope_on" else (rng.random(n) < treated) * 1
        return {"y": outcome(rng, inside, n), "x": x}, {option: "x"}

    return draw_columns


def _censoring(rng, inside):
    times, ends = rng.exponential(size=len(inside)), rng.exponential(np.where(inside, 20, 0.1))
    return {"y": np.minimum(times, ends), "x": (times <= ends) * 1}, {"event": "x"}


# The region differs, but not in what is asked.
REGIONS = {
    "3 times the spread": _number(lambda rng, n: 3 * rng.normal(size=n)),
    "more skew": _number(_lognormal(1.5), _lognormal(0.5)),
    "two values": _number(lambda rng, n: 10.0 * (rng.random(n) < 0.1) - 1),
    "a trial, another base rate": _trial(
        lambda r, i, n: (r.random(n) < np.where(i, 0.5, 0.02)) * 1
    ),
    "a trial, a higher outcome": _trial(lambda rng, i, n: rng.normal(size=n) + 6 * i),
    "a slope, a higher outcome": _trial(
        lambda r, i, n: r.normal(size=n) + 6 * i, option="slope_on"
    ),
    # The test was not developed on the following.
    "heavy tails": _number(lambda rng, n: 2 * rng.standard_t(3, n)),
    "mostly zeros": _number(
        lambda rng, n: rng.exponential(10, n) * (rng.random(n) < 0.1),
        lambda rng, n: rng.gamma(4, 0.25, n),
    ),
    "Pareto's tail": _number(
        lambda rng, n: 1.5 * rng.pareto(2.5, n), lambda rng, n: rng.uniform(0, 2, n)
    ),
    "skewed errors": _errors,
    "a trial of 20%, more skew": _trial(
        lambda rng, i, n: np.where(i, _lognormal(1.5, 3)(rng, n), _lognormal(0.5)(rng, n)), 0.2
    ),
    "a slope, 5 times the spread": _trial(
        lambda rng, i, n: rng.normal(size=n) * (1 + 4 * i), option="slope_on"
    ),
    "an event, less censoring": _censoring,
}
# The region's mean differs, in the direction that is given with it.
SHIFTS = {
    "normal, 0.4 higher": (_number(lambda rng, n: rng.normal(0.4, size=n)), "high"),
    "normal, 0.4 lower": (_number(lambda rng, n: rng.normal(-0.4, size=n)), "low"),
    "lognormal, times 1.6": (_number(_lognormal(1, 1.6), _lognormal(1)), "high"),
    "lognormal, halved": (_number(_lognormal(1, 0.5), _lognormal(1)), "low"),
    "lognormal, 0.5 higher": (_number(_lognormal(1, shift=0.5), _lognormal(1)), "high"),
    "lognormal, 0.5 lower": (_number(_lognormal(1, shift=-0.5), _lognormal(1)), "low"),
}
WAYS = {
    "hold-out": {"algorithm": "beam", "holdout": 0.3, "work": 10**7},
    "evidence": {"algorithm": "beam", "pick": "evidence", "work": 10**7},
    "mcts-set": {"algorithm": "mcts-set", "iterations": 1000},
}


def passes(draw_columns, direction, way, seed):
    """Return whether a table has a significant subgroup. Every second seed has a box."""
    frame, keywords = region_table(np.random.default_rng([seed, 7]), draw_columns, seed % 2)
    result = mcts4dm.discover(frame, **keywords, **WAYS[way], direction=direction, progress=False)
    return any(each.p_value is None or each.p_value <= 0.05 for each in result)
