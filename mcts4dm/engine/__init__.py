"""What compiled algorithms are written against. The names here are public: see docs/engine.md."""

from mcts4dm.engine.conditions import blank, drop, length_of
from mcts4dm.engine.context import (
    attribute_count,
    can_go_on,
    clear,
    code_at,
    code_of,
    condition_at,
    constrain,
    count_values,
    counts_between,
    covered_row,
    draw_row,
    end_iteration,
    evaluate,
    is_numeric,
    offer,
    quality_of,
    value_count,
)
from mcts4dm.engine.jit import kernel, routine
from mcts4dm.engine.rng import below, deal, new_rng, uniform

__all__ = [
    "attribute_count",
    "below",
    "blank",
    "can_go_on",
    "clear",
    "code_at",
    "code_of",
    "condition_at",
    "constrain",
    "count_values",
    "counts_between",
    "covered_row",
    "deal",
    "draw_row",
    "drop",
    "end_iteration",
    "evaluate",
    "is_numeric",
    "kernel",
    "length_of",
    "new_rng",
    "offer",
    "quality_of",
    "routine",
    "uniform",
    "value_count",
]
