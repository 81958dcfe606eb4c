"""The figures, for your own layouts. Each draws the run table on an Axes, and returns its data."""

from benchmarks.reporting.plots import (
    anytime,
    boxes,
    diversity,
    ranks,
    recovery,
    redundancy,
    scores,
    sweep,
)
from benchmarks.reporting.summaries import conditions, overview, reached, unseen

__all__ = [
    "anytime",
    "boxes",
    "conditions",
    "diversity",
    "overview",
    "ranks",
    "reached",
    "recovery",
    "redundancy",
    "scores",
    "sweep",
    "unseen",
]
