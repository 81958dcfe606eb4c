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

_STATE = record(step=np.float64, best=np.float64, is_pasting=np.bool_, is_result=np.bool_)


@dataclass(frozen=True)
class Settings:
    alpha: float = 0.05
    paste: bool = True
    boxes: int | None = None  # None: as long as one is found, up to a `top` that is given

    def __post_init__(self) -> None:
        check_real("alpha", self.alpha, 0, 0.5, above=True)
        check_whole("boxes", 1 if self.boxes is None else self.boxes, 1)


@by_pointer
class Path(NamedTuple):
    state: Array  # the quality of this step's best move, and of the best box
    box: Array
    trial: Array
    move: Array  # the box after this step's best move
    best: Array
    extent: Array  # scratch
    alpha: float
    paste: bool
    most_moves: int


class Peeling(Search):
    """The search for one box: it peels, and then pastes."""

    suite_traits = Traits(takes_sets=False, takes_distributions=False)

    def allocate(self) -> None:
        index, about = self.task.index, self.task.index.attributes
        box, trial, move, best = blank(4, self.task.width)
        most = int(np.where(about["numeric"], 2, about["size"]).sum())
        state, extent = np.array([(WORST, WORST, False, False)], _STATE), index.everything.copy()
        self.path = Path(
            state, box, trial, move, best, extent, self.settings.alpha, self.settings.paste, most
        )

    def advance(self) -> bool:
        return _walk(self.context(self.path.most_moves), self.path)


class Prim(Covering):
    summary = "the patient rule induction method: peeling, pasting and covering"
    settings_class = Settings
    suite_traits = Traits(takes_sets=False, takes_distributions=False, may_pass_top=True)

    def most_rounds(self) -> int:
        """Each box removes rows, so the list ends by itself."""
        return int(self.settings.boxes or self.task.settings.top or self.task.dataset.rows)

    def new_round(self) -> Search:
        left = self.task.without(self.times_covered > 0) if len(self.chosen) else self.task
        return self.inner(Peeling, left, self.settings)

    def winner(self, search: Any) -> Array:
        return search.path.best[None][: int(search.path.best[0] != NONE)]


@routine
def _try(context: Context, path: Path, condition: int, target_stat: int, support: int) -> None:
    """Score `trial` with this condition, if there is one."""
    state = path.state[0]
    if condition != NONE:
        put(path.trial, condition)
    offer(context, path.trial, target_stat, support)
    if (
        support >= context.goal.min_support
        and quality(context.goal, target_stat, support) > state.step
    ):
        state.step = quality(context.goal, target_stat, support)
        state.is_result = is_result(context.goal, target_stat, support)
        copy(path.trial, path.move)


@routine
def _peel_number(
    context: Context, path: Path, attribute: int, target_stat: int, support: int
) -> None:
    """Each side sheds its outermost share of the box's rows, and all that tie with those."""
    table, extent = context.table, context.histogram.extent
    around = condition_on(table, path.box, attribute)
    if table.attributes[attribute].has_missing:
        copy(extent, path.extent)
        restrict(table, around, path.extent)
        target_stat, support = count_classes(table, path.extent)
    low, high = low_of(around), high_of(around)
    rows = table.order[start_of(table, attribute, low) : start_of(table, attribute, high + 1)]
    for is_high in range(2):
        rank = (
            support - 1 - math.ceil((support - 1) * (1 - path.alpha))
            if is_high
            else int((support - 1) * path.alpha)
        )
        shed, shed_stat, last = 0, 0 * target_stat, -1
        for step in range(len(rows)):
            row = rows[len(rows) - 1 - step if is_high else step] + 0
            if has(extent, row):
                code = table.codes[attribute, row] + 0
                if shed > rank and code != last:
                    copy(path.box, path.trial)
                    condition = (
                        pack(attribute, low, code) if is_high else pack(attribute, code, high)
                    )
                    _try(context, path, condition, target_stat - shed_stat, support - shed)
                    break
                shed, shed_stat, last = shed + 1, shed_stat + weight_of(table, row), code
        context.meters[0].work += step + 20 if len(rows) else 0


@inline
def _peel(context: Context, path: Path) -> None:
    table, histogram = context.table, context.histogram
    target_stat, support = focus_on(table, histogram, path.box)
    for attribute in range(len(table.attributes)):
        if not can_refine(table, path.box, attribute):
            continue
        if table.attributes[attribute].numeric:
            _peel_number(context, path, attribute, target_stat, support)
            continue
        context.meters[0].work += histogram_work(table, histogram, attribute)
        for position in range(count_by_value(table, histogram, attribute)):
            kept_stat, kept = between(histogram, position, position)
            if kept < support:
                copy(path.box, path.trial)
                code = histogram.codes[position]
                _try(context, path, pack(attribute, code, code), kept_stat, kept)


@inline
def _paste(context: Context, path: Path) -> None:
    """Widen one side by a share of the box's rows, or drop a nominal condition."""
    table, histogram = context.table, context.histogram
    for slot in range(length_of(path.box)):
        condition, attribute = path.box[slot], attribute_of(path.box[slot])
        copy(path.box, path.trial)
        drop(path.trial, slot)
        target_stat, support = focus_on(table, histogram, path.trial)
        if not table.attributes[attribute].numeric:
            _try(context, path, NONE, target_stat, support)
            continue
        found = count_by_value(table, histogram, attribute)
        context.meters[0].work += histogram_work(table, histogram, attribute)
        for is_high in range(2):
            first = position_of(histogram, found, low_of(condition))
            last = position_of(histogram, found, high_of(condition) + 1) - 1
            wanted = between(histogram, first, last)[1] * (1 + path.alpha)
            if (last == found - 1) if is_high else (first == 0):
                continue
            while between(histogram, first, last)[1] < wanted and (
                last < found - 1 if is_high else first > 0
            ):
                first, last = first - (1 - is_high), last + is_high
            copy(path.box, path.trial)
            drop(path.trial, slot)
            target_stat, support = between(histogram, first, last)
            _try(
                context,
                path,
                span_condition(table, histogram, attribute, first, last, found),
                target_stat,
                support,
            )


@kernel
def _walk(context: Context, path: Path) -> bool:
    state = path.state[0]
    while can_go_on(context) and can_afford(context.meters[0], path.most_moves):
        state.step = state.best if state.is_pasting else WORST  # a peel is taken even at a loss
        before = state.step
        if state.is_pasting:
            _paste(context, path)
        else:
            _peel(context, path)
        end_iteration(context)
        if state.step > before and (state.is_result or not state.is_pasting):
            copy(path.move, path.box)
            if state.is_result and state.step > state.best:
                state.best = state.step
                copy(path.box, path.best)
        elif state.is_pasting or not path.paste:
            return True
        else:
            state.is_pasting = True
            copy(path.best, path.box)
    return False
