"""RollOut: a random chain of refinements below a new node.

naive-roll-out takes `path_length` smallest steps, whatever the support. direct-freq-roll-out takes
smallest steps until the pattern is infrequent. large-freq-roll-out does the same with steps of up
to `jump_length` values. All three are the one loop in `roll_out`.

The state lives in arrays, so that a roll-out can pause when the budget ends, and go on later.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.fast_path import (
    NO_SLOT,
    FastPathBuffers,
    choose_shrinkable_slot,
    has_few_ties,
    move_randomly,
    new_buffers,
    roll_out_fast,
)
from mcts4dm.algorithms.mcts.policies import NAIVE, Policy
from mcts4dm.algorithms.mcts.reward import Path, is_settled, visit
from mcts4dm.algorithms.mcts.shortlist import (
    Shortlists,
    has_shortlist,
    make_if_it_pays,
    new_shortlists,
)
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import exclude, has, nth_row, prefetch
from mcts4dm.engine.conditions import (
    attribute_of,
    blank,
    high_of,
    is_full,
    low_of,
    pack,
    put,
    slot_of,
)
from mcts4dm.engine.index import (
    Index,
    after_shedding,
    count_classes,
    cover,
    restrict,
    start_of,
    stat_type,
    weight_of,
    whole_range,
)
from mcts4dm.engine.pool_arrays import PoolArrays, room
from mcts4dm.engine.quality import Goal
from mcts4dm.engine.rng import below, deal

_MANY_ROWS = 128  # a step that passes fewer rows is cheap without a shortlist
_STEP_TAKEN = -1  # in the place of a slot: the step is made, and no interval is left to shrink


@by_pointer
class Walk(NamedTuple):
    """The pattern that a roll-out has reached, and the scratch arrays for its next step.

    Attributes:
        position: One record: the pattern's `target_stat` and `support`, and the tree `node` at
            which the roll-out began, which is -1 between roll-outs.
        description: (width,) The pattern's packed conditions.
        extent: (words,) The bitset of its rows.
        deck: (attributes,) All attributes in any order, for drawing without replacement.
        shortlists: The extent's rows sorted by value, for some attributes.
        buffers: The arrays of the fast path.
    """

    position: Array
    description: Array
    extent: Array
    deck: Array
    shortlists: Shortlists
    buffers: FastPathBuffers


def new_walk(index: Index, policy: Policy, width: int) -> Walk:
    """Allocate the state of roll-outs, for descriptions of at most `width` conditions."""
    position = np.array(
        [(-1, 0, 0)], record(node=np.int64, target_stat=stat_type(index), support=np.int64)
    )
    deck = np.arange(len(index.attributes))
    return Walk(
        position=position,
        description=blank(width),
        extent=index.everything.copy(),
        deck=deck,
        shortlists=new_shortlists(index),
        buffers=new_buffers(index, policy, width),
    )


@inline
def tighten(index: Index, walk: Walk, slot: int, jump: int, rng: Array, meter: Any) -> None:
    """Shrink one interval of the roll-out's description by 1 to `jump` values, on a random side.

    `slot` is the interval's position in `walk.description`. The covered rows and their counts in
    `walk` are updated, mostly by removing just the rows that fall outside the new bound.
    """
    condition, here = walk.description[slot], walk.position[0]
    walk.description[slot], passed, distance, lowers_high = move_randomly(condition, jump, rng)
    attribute = attribute_of(condition)
    start, stop = start_of(index, attribute, passed), start_of(index, attribute, passed + distance)
    rows = index.order[start:stop]
    first = index.attributes[attribute].first_value + passed
    if len(rows) > 2 * len(walk.extent) + 32:  # many ties: words are cheaper than rows
        impose(index, walk, walk.description[slot], meter)
        return
    if len(rows) > _MANY_ROWS:
        lists = walk.shortlists
        if not has_shortlist(lists, attribute):
            make_if_it_pays(index, lists, walk.extent, here.support, condition, len(rows), meter)
        if has_shortlist(lists, attribute):
            rows = lists.order[lists.starts[first] : lists.starts[first + distance]]
    # A bound's next move reads on from here. Ten such streams are too many for the hardware.
    ahead = 40 - 64 * lowers_high
    prefetch(index.starts, first + ahead)
    prefetch(index.order, start + ahead)
    shed = shed_positives = 0
    for row in rows:  # without a branch on `was_covered`, which could not be predicted
        was_covered = has(walk.extent, row)
        exclude(walk.extent, row)
        shed += was_covered
        shed_positives += was_covered * weight_of(index, row + 0)
    here.target_stat = after_shedding(index, walk.extent, here.target_stat, shed, shed_positives)
    here.support -= shed
    meter.work += 2 * len(rows) // 3 + 55


@routine
def impose(index: Index, walk: Walk, condition: int, meter: Any) -> None:
    """Add a condition to the roll-out's description, or replace a wider one, and count the rows."""
    here = walk.position[0]
    put(walk.description, condition)
    restrict(index, condition, walk.extent)
    here.target_stat, here.support = count_classes(index, walk.extent)
    meter.work += index.condition_work + 70


@inline
def _choose_slot(index: Index, walk: Walk, policy: Policy, rng: Array, meter: Any) -> int:
    """Draw the attribute for a roll-out's next step, when the description is below full length.

    If the step is to shrink an interval, returns that interval's position in the description, and
    the caller shrinks it. Any other step, such as adding a nominal value, is made here, and
    _STEP_TAKEN is returned. Returns NO_SLOT if nothing can be refined.
    """
    description, support = walk.description, walk.position[0].support
    row = -1  # the covered row that gives the nominal values, drawn when it is first needed
    wanted = 1 + below(rng, policy.nominal_jump)
    added = 0
    for dealt in range(len(walk.deck)):
        attribute = deal(rng, walk.deck, dealt)
        about, slot = index.attributes[attribute], slot_of(description, attribute)
        meter.work += 10
        if about.numeric:
            if added:
                continue
            if slot < 0 and about.has_missing:
                impose(index, walk, whole_range(index, attribute), meter)
                return _STEP_TAKEN
            if slot < 0 and about.size > 1:
                put(description, whole_range(index, attribute))
                return slot_of(description, attribute)
            if slot >= 0 and low_of(description[slot]) < high_of(description[slot]):
                return slot
        elif slot < 0 and support > 0:
            if row < 0:
                row = nth_row(walk.extent, below(rng, support))
            code = index.codes[attribute, row] + 0
            if code >= 0:
                impose(index, walk, pack(attribute, code, code), meter)
                added += 1
                if added == wanted or is_full(description):
                    break
    return _STEP_TAKEN if added else NO_SLOT


@inline
def roll_out(
    index: Index,
    goal: Goal,
    policy: Policy,
    store: PoolArrays,
    walk: Walk,
    path: Path,
    rng: Array,
    meter: Any,
) -> bool:
    """Continue a roll-out: refine the pattern in `walk` at random, and note the best in `path`.

    A naive-roll-out takes a fixed number of steps, and the other policies go on while the pattern
    is frequent. Returns True when it has ended, and False if it pauses because the budget is spent
    or the pool of patterns found needs more memory.
    """
    here, description = walk.position[0], walk.description
    while meter.evaluations < meter.max_evaluations and meter.work < meter.max_work:
        if room(store) <= len(path.patterns):
            break
        meter.evaluations += visit(
            path, policy, goal, store, rng, description, here.target_stat, here.support
        )
        if policy.rollout == NAIVE and path.totals[0].length > policy.path_length:
            return True
        if is_settled(path, policy, goal, here.target_stat):
            return True
        if is_full(description):
            if len(walk.buffers.row_counts) and has_few_ties(index, description):
                # The last step of a budget is the plain loop's, which can pause before a visit.
                most = meter.max_evaluations - meter.evaluations
                visited, passed, is_over = roll_out_fast(
                    index,
                    goal,
                    policy.numeric_jump,
                    path,
                    description,
                    walk.extent,
                    walk.buffers,
                    here,
                    rng,
                    most,
                )
                meter.evaluations += visited
                meter.work += 15 * visited + passed + 8 * len(walk.extent)
                if is_over:
                    return True
                cover(index, description, walk.extent)
            slot = choose_shrinkable_slot(description, rng)
        else:
            slot = _choose_slot(index, walk, policy, rng, meter)
        if slot >= 0:
            tighten(index, walk, slot, policy.numeric_jump, rng, meter)
        if slot == NO_SLOT or (policy.rollout != NAIVE and here.support < goal.min_support):
            return True
    return False
