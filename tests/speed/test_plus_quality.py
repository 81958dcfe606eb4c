"""mcts-plus beside the best of three rivals, at equal time. This takes about 25 minutes."""

import pandas as pd
import pytest
from helpers import run
from sizes import sized, tables_of

from mcts4dm import Budget, Task

RIVALS = {
    "beam": {"width": "auto", "cuts": "bins", "bins": 8},
    "misere": {},
    "dssd": {"width": "auto"},
}


def own(tp, fp, fn, tn):
    return tp / (tp + fn) * (tp + 1) / (tp + fp + 2)


CASES = [
    ("real", m, 50, 1) for m in ("wracc", "information-gain", "chi-squared", "f1", "binomial", own)
]
CASES += [("real-numeric", m, 50, 1) for m in ("impact", "z-score")]
CASES += [
    (name, "wracc", *rest) for name in ("real", "real-numeric") for rest in ((500, 1), (50, 0.1))
]


@pytest.mark.parametrize(("tables", "goal", "top", "seconds"), CASES)
def test_beside_the_best_rival(named, measure, assured, tables, goal, top, seconds):
    def shares(name):
        task, found = Task(named(name), measure=goal, top=top), []
        for algorithm, given in {"mcts-plus": {}, **RIVALS}.items():
            result = run(task, algorithm, Budget(seconds=sized(seconds, 0.05)), **given).result(
                "top-k"
            )
            found.append({"diversity": result.diversity, "best": result[0].quality})
        return pd.Series(found[0]) / pd.DataFrame(found[1:]).max()

    table = measure(
        lambda: pd.DataFrame(map(shares, tables_of(tables)), tables_of(tables)), 1, False
    )[1]
    what = f"{tables}, {getattr(goal, '__name__', goal)}, k={top}, {seconds} s"
    diversity = table["diversity"]
    assured(f"{what}: mean share", diversity.mean(), at_least=1.05)
    assured(f"{what}: least, {diversity.idxmin()}", diversity.min(), at_least=0.99)
    assured(f"{what}: least share of the best", table["best"].min(), at_least=0.995)
