"""A hill climber with restarts, whose step is the best condition on a few random attributes.

The climber is our own, and not a published algorithm. Only its step, which finds the best interval
of an attribute in one pass, is from Mampaey et al. Their own method is a beam search around that
step, so results of `best-interval` are not results of their method.

A climb starts empty or from one random cut. A step frees one slot of the description and refills it
as well as it can. The climb ends after `patience` steps in a row without a gain.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, fill
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    blank,
    drop,
    is_full,
    length_of,
    pack,
    put,
    slot_of,
)
from mcts4dm.engine.histogram import (
    Histogram,
    between,
    count_by_value,
    focus_on,
    histogram_work,
    new_histogram,
)
from mcts4dm.engine.index import Index, counting_work, is_vacuous, stat_type
from mcts4dm.engine.meter import can_afford, is_spent
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import WORST, Goal, result_quality
from mcts4dm.engine.rng import below, deal, new_rng
from mcts4dm.engine.spans import MOST_SWEEPS, best_span, most_values, span_condition
from mcts4dm.engine.value_sets import make_ordered
from mcts4dm.errors import check_whole
from mcts4dm.search import Search

_PROGRESS = partial(
    record,
    result_quality=np.float64,  # of the description
    failures=np.int64,  # steps since the last gain, or -1 between climbs
    untried=np.int64,  # attributes left in this step: the first of the deck
    condition=np.int64,  # the best of this step
    support=np.int64,  # of the description with that condition. So is `target_stat`, added later
)


@dataclass(frozen=True)
class Settings:
    """The parameters of the hill climber `best-interval`.

    Attributes:
        attributes: How many random attributes one step tries.
        patience: How many steps in a row may fail before the climb starts again.
    """

    attributes: int = 8
    patience: int = 12

    def __post_init__(self) -> None:
        check_whole("attributes", self.attributes, 1)
        check_whole("patience", self.patience, 1)


@by_pointer
class Climb(NamedTuple):
    """The state of a hill climb, in arrays so that it can pause.

    Attributes:
        progress: One record: the quality reached, the failures, and the best condition of this
            step.
        description: (width,) The packed description that the climb has reached.
        base: (width,) That description without the condition that this step replaces.
        deck: (attributes,) All attributes. The first few are the ones that this step tries.
        histogram: The extent of `base`, and its counts by the values of one attribute.
        rng: The random state.
        attributes, patience: As in Settings.
    """

    progress: Array
    description: Array
    base: Array
    deck: Array
    histogram: Histogram
    rng: Array
    attributes: int
    patience: int


class BestInterval(Search):
    """Our own hill climber around the best-interval step of Mampaey et al.

    It is not their method, which is a beam search.
    """

    summary = "randomised ascent by best intervals, with restarts"
    settings_class = Settings

    def allocate(self) -> None:
        """Allocate the state of a climb that has yet to start."""
        index, width = self.task.index, self.task.width
        self._climb = Climb(
            progress=np.array(
                [(WORST, -1, 0, NONE, 0, 0)], _PROGRESS(target_stat=stat_type(index))
            ),
            description=blank(width),
            base=blank(width),
            deck=np.arange(len(index.attributes)),
            histogram=new_histogram(index),
            rng=new_rng(self.seed),
            attributes=min(self.settings.attributes, len(index.attributes)),
            patience=self.settings.patience,
        )

    def advance(self) -> bool:
        """Hill-climb until the next pause.

        Returns False, meaning not finished, since the climb can always restart.
        """
        _ascend(
            self.task.index,
            self.task.goal,
            self.pool.reserve(2),
            self._climb,
            self.suite_pacer.meters,
        )
        return False


@inline
def _restart(index: Index, goal: Goal, store: PoolArrays, climb: Climb, meter: Any) -> None:
    """Start a new climb: by the toss of a coin, from no condition or from one random condition."""
    progress = climb.progress[0]
    description, rng = climb.description, climb.rng
    fill(description, NONE)
    progress.result_quality, progress.failures = WORST, 0
    attribute = below(rng, len(climb.deck))
    about = index.attributes[attribute]
    low = high = below(rng, about.size)
    if about.numeric:
        low, high = (0, high) if below(rng, 2) else (low, about.size - 1)
    if below(rng, 2) or is_vacuous(index, pack(attribute, low, high)):
        return
    description[0] = pack(attribute, low, high)
    target_stat, support = focus_on(index, climb.histogram, description)
    meter.evaluations += 1
    if support >= goal.min_support:
        progress.result_quality = result_quality(goal, target_stat, support)
        add(store, description, target_stat, support)
    else:
        description[0] = NONE


@inline
def _begin_step(index: Index, climb: Climb) -> None:
    """Choose the condition that the climb's next step replaces or adds, and the attributes to try.

    The attribute of a replaced condition is always among them, so that a bound can be adjusted.
    """
    progress = climb.progress[0]
    base, deck = climb.base, climb.deck
    copy(climb.description, base)
    for dealt in range(climb.attributes):
        deal(climb.rng, deck, dealt)
    # Fill an empty slot as long as that pays; then try any.
    slot = below(climb.rng, len(base)) if is_full(base) or progress.failures else length_of(base)
    if base[slot] != NONE:
        for position in range(climb.attributes, len(deck)):
            if deck[position] == attribute_of(base[slot]):
                deck[0], deck[position] = deck[position], deck[0]
                break
        drop(base, slot)
    focus_on(index, climb.histogram, base)
    progress.untried, progress.condition = climb.attributes, NONE


@inline
def _try_attribute(index: Index, goal: Goal, climb: Climb, attribute: int, meter: Any) -> None:
    """Find the best condition on one attribute, and record it if it is this step's best so far."""
    progress, histogram = climb.progress[0], climb.histogram
    found = count_by_value(index, histogram, attribute) if slot_of(climb.base, attribute) < 0 else 0
    meter.work += histogram_work(index, histogram, attribute)
    if found:
        is_ordered = make_ordered(index, goal, histogram, attribute, found)
        first, last, spent = best_span(histogram, goal, found, is_ordered)
        meter.evaluations += spent
        if is_ordered:
            meter.work += spent
        target_stat, support = between(histogram, first, last)
        condition = span_condition(index, histogram, attribute, first, last, found)
        if (
            condition != NONE
            and result_quality(goal, target_stat, support) > progress.result_quality
        ):
            progress.result_quality = result_quality(goal, target_stat, support)
            progress.condition = condition
            progress.target_stat, progress.support = target_stat, support


@kernel
def _ascend(index: Index, goal: Goal, store: PoolArrays, climb: Climb, meters: Array) -> None:
    """Hill-climb with restarts until this call's budget is spent or `store` has no more room."""
    meter, progress = meters[0], climb.progress[0]
    while not is_spent(meter) and room(store) > 1:
        if progress.failures < 0:
            _restart(index, goal, store, climb, meter)
        if progress.untried == 0:
            _begin_step(index, climb)
            meter.work += counting_work(index, len(climb.base) - 1) + 20
        attribute = climb.deck[progress.untried - 1]
        if not can_afford(meter, MOST_SWEEPS * most_values(index, climb.histogram, attribute)):
            return
        _try_attribute(index, goal, climb, attribute, meter)
        progress.untried -= 1
        if progress.untried:
            continue
        if progress.condition != NONE:
            copy(climb.base, climb.description)
            put(climb.description, progress.condition)
            add(store, climb.description, progress.target_stat, progress.support)
            progress.failures = 0
        elif progress.failures + 1 < climb.patience:
            progress.failures += 1
        else:
            progress.failures = -1
            meter.iterations += 1
