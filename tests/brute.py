"""Subgroup discovery by its definitions, with pandas and sets. It shares no code with mcts4dm."""

import math
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
from scipy import stats

import mcts4dm
from mcts4dm import Condition, Description

MEASURES = [
    "wracc",
    "f1",
    "jaccard",
    "precision",
    "entropy",
    "information-gain",
    "lift",
    "binomial",
    "chi-squared",
]
KINDS = {
    "x": "numeric",
    "y": "numeric",
    "colour": "nominal",
    "size": "nominal",
    "flag": "items",
    "z": "numeric",
}


def random_frame(seed, rows=24, columns=("x", "y", "colour", "flag")):
    """A small mixed table with ties and missing values."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.integers(0, 4, rows) / 2,
            "y": pd.Series(rng.integers(-2, 2, rows)).mask(rng.random(rows) < 0.2),
            "colour": pd.Series(rng.choice(["red", "green", "blue"], rows)).mask(
                rng.random(rows) < 0.15
            ),
            "size": rng.choice(["S", "L"], rows),
            "flag": rng.permutation(np.arange(rows) % 2),
            "z": np.random.default_rng([seed, 1]).integers(0, 7, rows),
        }
    )[list(columns)]
    return frame.assign(
        label=rng.permutation(np.arange(rows) < rng.integers(rows // 4, 3 * rows // 4))
    )


def make_task(frame, **settings):
    kinds = {
        kind: [name for name in frame if KINDS.get(name) == kind] for kind in set(KINDS.values())
    }
    return mcts4dm.Task(mcts4dm.load(frame, "label", **kinds), **settings)


def mask(frame, description):
    covered = pd.Series(True, frame.index)
    for condition in description:
        column = frame[condition.attribute]
        if condition.equals is not None:
            covered &= column == condition.equals
        if condition.among:
            covered &= column.isin(condition.among)
        if condition.not_among:
            covered &= column.notna() & ~column.isin(condition.not_among)
        if condition.low is not None:
            covered &= (
                column > condition.low if condition.low_is_strict else column >= condition.low
            )
        if condition.high is not None:
            covered &= (
                column < condition.high if condition.high_is_strict else column <= condition.high
            )
    return covered.to_numpy(bool, na_value=False)


def quality(measure, covered, labels):
    rows, positives = len(labels), int(labels.sum())
    support, tp = int(covered.sum()), int((covered & labels).sum())
    share, base = tp / support, positives / rows
    sign = np.sign(tp * rows - support * positives)

    def entropy(part):
        return (
            -sum(p * math.log2(p) for p in (part.mean(), 1 - part.mean()) if p) if len(part) else 0
        )

    if measure == "chi-squared":
        table = [[tp, support - tp], [positives - tp, rows - support - positives + tp]]
        return sign * stats.chi2_contingency(table, correction=False)[0] if sign else 0
    if measure == "information-gain":
        split = support * entropy(labels[covered]) + (rows - support) * entropy(labels[~covered])
        return sign * (entropy(labels) - split / rows)
    return {
        "wracc": lambda: (tp * rows - support * positives) / rows**2,
        "f1": lambda: 2 * share * (tp / positives) / (share + tp / positives) if tp else 0,
        "jaccard": lambda: tp / (covered | labels).sum(),
        "precision": lambda: share,
        "entropy": lambda: entropy(labels[covered]),
        "lift": lambda: share / base,
        "binomial": lambda: math.sqrt(support / rows) * (share - base),
    }[measure]()


def _conditions(frame, name, intervals):
    values = sorted(frame[name].dropna().unique().tolist())
    if KINDS.get(name) != "numeric":
        return [
            Condition(name, equals=value)
            for value in ([1] if KINDS.get(name) == "items" else values)
        ]
    found = []
    for low, high in (
        combinations_with_replacement(values, 2) if intervals else zip(values, values, strict=True)
    ):
        sides = (None if low == values[0] else low, None if high == values[-1] else high)
        if sides != (None, None):
            found.append(Condition(name, low=sides[0], high=sides[1]))
        elif frame[name].isna().any():
            found.append(Condition(name, low=low))
    return found


def frequent(frame, min_support, max_length, intervals=True):
    """Every frequent description but the empty one, with the rows that it covers."""
    names = [name for name in frame if name != "label"]
    masks = {
        name: {c: mask(frame, [c]) for c in _conditions(frame, name, intervals)} for name in names
    }
    found = {}
    for length in range(1, max_length + 1):
        for chosen in combinations(names, length):
            for picks in product(*(masks[name].items() for name in chosen)):
                covered = np.logical_and.reduce([rows for _, rows in picks])
                if covered.sum() >= min_support:
                    found[Description(tuple(condition for condition, _ in picks))] = covered
    return found


def result_qualities(frame, descriptions, measure="wracc"):
    """Best first, of those in which the label is more frequent than in the table."""
    labels = frame["label"].to_numpy()
    results = [rows for rows in descriptions.values() if quality("wracc", rows, labels) > 0]
    distinct = {(int(rows.sum()), int(labels[rows].sum())): rows for rows in results}
    values = {key: quality(measure, rows, labels) for key, rows in distinct.items()}
    return sorted(
        (values[int(rows.sum()), int(labels[rows].sum())] for rows in results), reverse=True
    )


def jaccard(first, second):
    return (first & second).sum() / max((first | second).sum(), 1)


def greedy_filter(frame, subgroups, theta):
    names, labels = list(frame), frame["label"].to_numpy()

    def order(subgroup):
        conditions = [
            (
                names.index(c.attribute),
                *(
                    (c.equals,)
                    if c.equals is not None
                    else (
                        -math.inf if c.low is None else c.low,
                        math.inf if c.high is None else c.high,
                    )
                ),
            )
            for c in subgroup.description
        ]
        # A whole range is printed with its lowest value, but sorts as open on both sides.
        conditions = [
            (c[0], -math.inf, c[2]) if len(c) == 3 and c[1] == frame[names[c[0]]].min() else c
            for c in conditions
        ]
        return -subgroup.quality, len(conditions), sorted(conditions)

    kept = []
    for subgroup in sorted(subgroups, key=order):
        rows = mask(frame, subgroup.description)
        if quality("wracc", rows, labels) > 0 and all(
            jaccard(rows, other) < theta for _, other in kept
        ):
            kept.append((subgroup, rows))
    return [subgroup for subgroup, _ in kept]
