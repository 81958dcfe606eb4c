"""For the study `yardstick`: a metric that no entry optimises, and a search for unions of boxes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mcts4dm import Scores, Subgroup, Task, Union

LANGUAGE = "unions of boxes"
BINS = 10


def metric(answer: list[Subgroup], task: Task, unseen: Task) -> float | None:
    """Return the mean, over the answer, of the coverage times the KL divergence on unseen rows.

    The divergence is in bits, between histograms whose bins are the searched rows' deciles.
    """
    edges = np.quantile(task.dataset.targets, np.arange(1, BINS) / BINS)
    bins = np.searchsorted(edges, unseen.dataset.targets)
    table, values = np.bincount(bins, minlength=BINS) / len(bins), []
    for subgroup in answer:
        inside = unseen.extent(subgroup.description)
        counts = np.bincount(bins[inside], minlength=BINS)
        shares = counts[counts > 0] / max(inside.sum(), 1)
        values.append(inside.mean() * (shares * np.log2(shares / table[counts > 0])).sum())
    return float(np.mean(values)) if values else None


def search(task: Any, rng: np.random.Generator, boxes: int = 3) -> Iterator[Scores]:
    """Run a beam. Then add to each of its best boxes those others that raise the quality most."""
    beam, candidates = task.root, []
    for _ in range(task.max_length):
        yield (children := task.score_refinements(beam))
        candidates += list(beam := children[np.argsort(-children.quality, kind="stable")[:20]])
    answer = []
    for first in sorted(dict.fromkeys(candidates), key=task.quality, reverse=True)[: task.top]:
        best = Union((first,))
        for _ in range(boxes - 1):
            best = max([best, *(Union((*best.parts, c)) for c in candidates)], key=task.quality)
        answer.append(best)
    task.hand_in(answer)
