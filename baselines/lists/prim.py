"""PRIM: peel a box a little at a time, keep the best on the way, paste back, and cover."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from baselines.lists.covering import Covering
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, has
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    blank,
    drop,
    high_of,
    length_of,
    low_of,
    pack,
    put,
)
from mcts4dm.engine.context import Context, can_go_on, end_iteration, offer
from mcts4dm.engine.histogram import between, count_by_value, focus_on, histogram_work, position_of
from mcts4dm.engine.index import condition_on, count_classes, restrict, start_of, weight_of
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.moves import can_refine
from mcts4dm.engine.quality import WORST, is_result, quality
from mcts4dm.engine.spans import span_condition
from mcts4dm.errors import check_real, check_whole
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search

_STATE = record(
    step=np.float64,  # the quality of this step's best move
    best=np.float64,  # the quality of the best box
    is_pasting=np.bool_,
    is_result=np.bool_,  # whether that move's box is above the table's mean
)


@dataclass(frozen=True)
class Settings:
    """The parameters of PRIM.

    Attributes:
        alpha: The share of a box's rows that one peel removes, or one paste adds.
        paste: Whether to widen the best box again after peeling.
        boxes: The most boxes. None is as many as are found, up to a `top` that is given.
    """

    alpha: float = 0.05
    paste: bool = True
    boxes: int | None = None

    def __post_init__(self) -> None:
        check_real("alpha", self.alpha, 0, 0.5, above=True)
        check_whole("boxes", 1 if self.boxes is None else self.boxes, 1)


@by_pointer
class Trajectory(NamedTuple):
    """The state of PRIM's search for one box. Each box is a packed description, (width,).

    Attributes:
        state: One record: the qualities of this step's best move and of the best box, and the
            phase.
        box: The current box.
        trial: Scratch for the box that is being scored.
        move: The box after this step's best move.
        best: The best box so far.
        extent: (words,) A scratch bitset.
        alpha, paste: As in Settings.
        most_moves: The most boxes that one step can score.
    """

    state: Array
    box: Array
    trial: Array
    move: Array
    best: Array
    extent: Array
    alpha: float
    paste: bool
    most_moves: int


class Peeling(Search):
    """PRIM's search for one box: it peels, and then pastes. `trajectory` holds its state."""

    suite_traits = Traits(takes_sets=False, takes_distributions=False)

    def allocate(self) -> None:
        """Start from the box that covers every row."""
        index, about = self.task.index, self.task.index.attributes
        box, trial, move, best = blank(4, self.task.width)
        most = int(np.where(about["numeric"], 2, about["size"]).sum())
        self.trajectory = Trajectory(
            state=np.array([(WORST, WORST, False, False)], _STATE),
            box=box,
            trial=trial,
            move=move,
            best=best,
            extent=index.everything.copy(),
            alpha=self.settings.alpha,
            paste=self.settings.paste,
            most_moves=most,
        )

    def advance(self) -> bool:
        """Shrink (peel) or widen (paste) PRIM's box until the next pause.

        Returns whether the box is final.
        """
        return _peel_and_paste(self.context(self.trajectory.most_moves), self.trajectory)


class Prim(Covering):
    """PRIM of Friedman and Fisher: finds a box, removes its rows, and repeats."""

    summary = "the patient rule induction method: peeling, pasting and covering"
    settings_class = Settings
    suite_traits = Traits(takes_sets=False, takes_distributions=False, may_pass_top=True)

    def most_rounds(self) -> int:
        """Return the most boxes. Without a limit, the list ends when the rows run out."""
        return int(self.settings.boxes or self.task.settings.top or self.task.dataset.rows)

    def new_round(self) -> Search:
        """Return the search for one box, on the rows that no earlier box covers."""
        left = self.task.without(self.times_covered > 0) if len(self.chosen) else self.task
        return self.inner(Peeling, left, self.settings)

    def winner(self, search: Any) -> Array:
        """Return the best box that `search` found, to be appended to PRIM's list.

        It is an array with one row of encoded conditions, or with no row if no box was found.
        """
        best = search.trajectory.best
        return self.chosen[:0] if best[0] == NONE else best[None]


@routine
def _score_move(
    context: Context, trajectory: Trajectory, condition: int, target_stat: int, support: int
) -> None:
    """Score one candidate peel or paste of PRIM, and remember it if it is this step's best.

    The candidate box is `trajectory.trial` with `condition` added, unless that is NONE. It also
    joins the patterns found. `target_stat` and `support` are its target statistic, such as its
    number of positives, and its number of rows.
    """
    state = trajectory.state[0]
    if condition != NONE:
        put(trajectory.trial, condition)
    offer(context, trajectory.trial, target_stat, support)
    if (
        support >= context.goal.min_support
        and quality(context.goal, target_stat, support) > state.step
    ):
        state.step = quality(context.goal, target_stat, support)
        state.is_result = is_result(context.goal, target_stat, support)
        copy(trajectory.trial, trajectory.move)


@routine
def _peel_number(
    context: Context, trajectory: Trajectory, attribute: int, target_stat: int, support: int
) -> None:
    """Score the two peels of a numeric attribute, one from each side of the box.

    A peel removes the outermost share alpha of the box's rows, and all rows that tie with them.
    """
    table, extent = context.table, context.histogram.extent
    around = condition_on(table, trajectory.box, attribute)
    if table.attributes[attribute].has_missing:
        copy(extent, trajectory.extent)
        restrict(table, around, trajectory.extent)
        target_stat, support = count_classes(table, trajectory.extent)
    low, high = low_of(around), high_of(around)
    rows = table.order[start_of(table, attribute, low) : start_of(table, attribute, high + 1)]
    for is_high in range(2):
        rank = (
            support - 1 - math.ceil((support - 1) * (1 - trajectory.alpha))
            if is_high
            else int((support - 1) * trajectory.alpha)
        )
        shed = 0
        shed_stat = 0 * target_stat  # a zero of the statistic's own type
        last = -1
        for step in range(len(rows)):
            row = rows[len(rows) - 1 - step if is_high else step] + 0
            if has(extent, row):
                code = table.codes[attribute, row] + 0
                if shed > rank and code != last:
                    copy(trajectory.box, trajectory.trial)
                    condition = (
                        pack(attribute, low, code) if is_high else pack(attribute, code, high)
                    )
                    _score_move(
                        context, trajectory, condition, target_stat - shed_stat, support - shed
                    )
                    break
                shed += 1
                shed_stat = shed_stat + weight_of(table, row)
                last = code
        context.meters[0].work += step + 20 if len(rows) else 0


@inline
def _peel(context: Context, trajectory: Trajectory) -> None:
    """Score every peel of the current box: each side of a number, and each single nominal value."""
    table, histogram = context.table, context.histogram
    target_stat, support = focus_on(table, histogram, trajectory.box)
    for attribute in range(len(table.attributes)):
        if not can_refine(table, trajectory.box, attribute):
            continue
        if table.attributes[attribute].numeric:
            _peel_number(context, trajectory, attribute, target_stat, support)
            continue
        context.meters[0].work += histogram_work(table, histogram, attribute)
        for position in range(count_by_value(table, histogram, attribute)):
            kept_stat, kept = between(histogram, position, position)
            if kept < support:
                copy(trajectory.box, trajectory.trial)
                code = histogram.codes[position]
                _score_move(context, trajectory, pack(attribute, code, code), kept_stat, kept)


@inline
def _paste(context: Context, trajectory: Trajectory) -> None:
    """Score every paste: a side widened by a share alpha of the rows, or a nominal value freed."""
    table, histogram = context.table, context.histogram
    for slot in range(length_of(trajectory.box)):
        condition, attribute = trajectory.box[slot], attribute_of(trajectory.box[slot])
        copy(trajectory.box, trajectory.trial)
        drop(trajectory.trial, slot)
        target_stat, support = focus_on(table, histogram, trajectory.trial)
        if not table.attributes[attribute].numeric:
            _score_move(context, trajectory, NONE, target_stat, support)
            continue
        found = count_by_value(table, histogram, attribute)
        context.meters[0].work += histogram_work(table, histogram, attribute)
        for is_high in range(2):
            first = position_of(histogram, found, low_of(condition))
            last = position_of(histogram, found, high_of(condition) + 1) - 1
            wanted = between(histogram, first, last)[1] * (1 + trajectory.alpha)
            if (last == found - 1) if is_high else (first == 0):
                continue
            while between(histogram, first, last)[1] < wanted and (
                last < found - 1 if is_high else first > 0
            ):
                first, last = first - (1 - is_high), last + is_high
            copy(trajectory.box, trajectory.trial)
            drop(trajectory.trial, slot)
            target_stat, support = between(histogram, first, last)
            _score_move(
                context,
                trajectory,
                span_condition(table, histogram, attribute, first, last, found),
                target_stat,
                support,
            )


@kernel
def _peel_and_paste(context: Context, trajectory: Trajectory) -> bool:
    """Take the best peel until none is left, then paste onto the best box while that helps.

    Returns True when the box is final, and False if it pauses for the budget.
    """
    state = trajectory.state[0]
    while can_go_on(context) and can_afford(context.meters[0], trajectory.most_moves):
        state.step = state.best if state.is_pasting else WORST  # a peel is taken even at a loss
        before = state.step
        if state.is_pasting:
            _paste(context, trajectory)
        else:
            _peel(context, trajectory)
        end_iteration(context)
        if state.step > before and (state.is_result or not state.is_pasting):
            copy(trajectory.move, trajectory.box)
            if state.is_result and state.step > state.best:
                state.best = state.step
                copy(trajectory.box, trajectory.best)
        elif state.is_pasting or not trajectory.paste:
            return True
        else:
            state.is_pasting = True
            copy(trajectory.best, trajectory.box)
    return False
