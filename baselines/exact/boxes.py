"""Branch and bound over boxes, with no discretisation.

A *prefix* fixes all of a description but its last condition: some nominal values, and some numeric
attributes whose bounds are yet to be chosen. A *node* holds a range for each of those bounds. Its
descriptions lie between an *outer* box and a *core*, so none does better than on the outer box's
positives with the core's negatives. One histogram of those rows bounds every last condition on an
attribute. While one may beat the threshold, the node is halved at the side where its outer box and
its core differ most.
"""

from typing import Any, NamedTuple

import numpy as np

from baselines.exact.spans import best_possible, ceiling, new_spans
from baselines.exact.subsets import best_set
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, count
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    blank,
    high_of,
    pack,
    pack_values,
    put,
    values_of,
)
from mcts4dm.engine.context import Context, can_go_on, clear, constrain, end_iteration, evaluate
from mcts4dm.engine.estimates import tight_estimate
from mcts4dm.engine.histogram import count_by_value, focus_on_extent, histogram_work
from mcts4dm.engine.index import Index, count_classes, cover, restrict, start_of, whole_range
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.quality import Z_SCORE, Goal
from mcts4dm.engine.spans import span_condition
from mcts4dm.engine.sums import first_sum, sums
from mcts4dm.engine.value_sets import order_by_share, takes_sets

_STATE = record(
    threshold=np.float64,  # the quality to beat
    length=np.int64,  # of the prefix
    nodes=np.int64,  # on the stack
    descend=np.bool_,  # whether longer prefixes that begin with this one are worth a visit
)
_HALVINGS = 64  # a safe limit on how often one range can be halved by its rows


@by_pointer
class Boxes(NamedTuple):
    """The state of the branch and bound over boxes, in arrays so that it can pause.

    Attributes:
        state: One record: the quality to beat, the prefix's length, and the size of the stack.
        table: The table's index. For a numeric target, its second sum is that of the positive
            leads.
        order: (attributes,) The order of branching: nominal first, and the one with most values
            last.
        places: (width,) The position in `order` of each attribute of the prefix.
        prefix: (width,) The packed conditions before the last, with numbers at their whole range.
        ranges: (depth, width, 2, 2) A stack of nodes. For each condition's lower and upper bound, a
            node holds the first and last code that the bound may take.
        alive: (depth, attributes) Whether a last condition on an attribute may beat the threshold.
        description: (width,) Scratch for the outer box.
        extents: (3, words) Scratch bitsets: the outer box, the core, and one side.
        spans: The scratch stack of the search for the last condition's interval.
    """

    state: Array
    table: Index
    order: Array
    places: Array
    prefix: Array
    ranges: Array
    alive: Array
    description: Array
    extents: Array
    spans: Array


def new_boxes(index: Index, width: int, threshold: float) -> Boxes:
    """Return the initial state of a branch and bound for the best subgroup.

    It seeks descriptions of up to `width` conditions whose quality is above `threshold`.
    """
    about = index.attributes
    depth = 2 * _HALVINGS * min(width - 1, int(about["numeric"].sum())) + 2
    if index.weights is not None:
        leads = first_sum(index.weights)
        index = index._replace(weights=sums(leads, leads.clip(0)))
    boxes = Boxes(
        state=np.array([(threshold, 0, 1, True)], _STATE),
        table=index,
        order=np.lexsort((about["size"], about["numeric"])),
        places=np.zeros(width, np.int64),
        prefix=blank(width),
        ranges=np.zeros((depth, width, 2, 2), np.int32),
        alive=np.zeros((depth, len(about)), bool),
        description=blank(width),
        extents=np.zeros((3, len(index.everything)), np.int64),
        spans=new_spans(),
    )
    boxes.alive[0] = True
    return boxes


@inline
def _restricts(values: int, size: int, has_missing: bool) -> bool:
    """Return whether a condition that allows a set of a nominal attribute's values drops a row.

    `values` has one bit for each allowed value, out of `size`. The set of all values drops rows
    only if some are missing. A number too large to be such a set gives False.
    """
    return values < (1 << size) - (not has_missing)


@inline
def _next_prefix(boxes: Boxes, goal: Goal) -> bool:
    """Advance `boxes.prefix`, which is a description without its last condition, depth first.

    A prefix fixes nominal values, and names numeric attributes whose bounds are chosen later.
    Returns False if all prefixes have been visited.
    """
    state = boxes.state[0]
    about = boxes.table.attributes
    last = len(boxes.order) - 1
    place = boxes.places[state.length - 1] + 1 if state.length else 0
    if state.descend and state.length + 1 < len(boxes.prefix) and place < last:
        state.length += 1
    else:
        place = last
        while state.length and place >= last:
            condition = boxes.prefix[state.length - 1]
            attribute, code = attribute_of(condition), high_of(condition) + 1
            if takes_sets(boxes.table, goal, attribute):  # each set in turn
                size = about[attribute].size
                values = values_of(condition, size) + 1
                if _restricts(values, size, about[attribute].has_missing):
                    boxes.prefix[state.length - 1] = pack_values(attribute, values)
                    return True
            elif code < about[attribute].size:  # never so for a whole range
                boxes.prefix[state.length - 1] = pack(attribute, code, code)
                return True
            place = boxes.places[state.length - 1] + 1
            if place >= last:
                state.length -= 1
                boxes.prefix[state.length] = NONE
        if not state.length:
            return False
    attribute = boxes.order[place]
    boxes.places[state.length - 1] = place
    is_numeric = about[attribute].numeric
    boxes.prefix[state.length - 1] = (
        whole_range(boxes.table, attribute) if is_numeric else pack(attribute, 0, 0)
    )
    return True


@inline
def _open_prefix(boxes: Boxes) -> None:
    """Start the branch and bound over the interval bounds of the conditions in `boxes.prefix`.

    The stack gets one node, in which each lower and upper bound may still take any value.
    """
    state = boxes.state[0]
    state.nodes = 1
    for slot in range(state.length):
        for side in range(2):
            boxes.ranges[0, slot, side, 0] = 0
            boxes.ranges[0, slot, side, 1] = high_of(boxes.prefix[slot])
    for place in range(len(boxes.order)):
        boxes.alive[0, place] = place > boxes.places[state.length - 1]


@routine
def _cover_outer_and_core(context: Context, boxes: Boxes, ranges: Array) -> int:
    """Find the rows of the widest and the narrowest description in a branch-and-bound node.

    The node, `ranges`, gives a range of values for each interval bound. The two bitsets are written
    to `boxes.extents[0]` and `[1]`. Returns the bound whose range leaves most rows undecided, as
    twice its condition's position plus 1 for an upper bound, or -1 if both cover the same rows.
    """
    table = boxes.table
    outer, core, rows = boxes.extents[0], boxes.extents[1], boxes.extents[2]
    clear(boxes.description)
    for slot in range(boxes.state[0].length):
        attribute = attribute_of(boxes.prefix[slot])
        if table.attributes[attribute].numeric:
            constrain(
                context,
                boxes.description,
                attribute,
                ranges[slot, 0, 0] + 0,
                ranges[slot, 1, 1] + 0,
            )
        else:
            put(boxes.description, boxes.prefix[slot])
    cover(table, boxes.description, outer)
    copy(outer, core)
    split_side, fewest = -1, count(outer)
    for side in range(2 * boxes.state[0].length):
        attribute = attribute_of(boxes.prefix[side >> 1])
        span = ranges[side >> 1, side & 1]
        if table.attributes[attribute].numeric and span[0] < span[1]:
            top = table.attributes[attribute].size - 1
            copy(outer, rows)
            restrict(
                table,
                pack(attribute, 0, span[0] + 0) if side & 1 else pack(attribute, span[1] + 0, top),
                rows,
            )
            for word in range(len(core)):
                core[word] &= rows[word]
            if count(rows) < fewest:
                split_side, fewest = side, count(rows)
    return split_side


@routine
def _halve(boxes: Boxes, side: int) -> None:
    """Split the top node of the branch-and-bound stack in two, by halving one bound's range.

    A node gives a range of values for each interval bound. `side` names the bound, as twice its
    condition's position plus 1 for an upper bound. The split is at the median row, and the half
    with the wider intervals goes on top.
    """
    state, table = boxes.state[0], boxes.table
    slot, is_high = side >> 1, side & 1
    narrow, wide = boxes.ranges[state.nodes - 1], boxes.ranges[state.nodes]
    for copied_slot in range(state.length):
        for part in range(4):
            wide[copied_slot, part >> 1, part & 1] = narrow[copied_slot, part >> 1, part & 1]
    copy(boxes.alive[state.nodes - 1], boxes.alive[state.nodes])
    state.nodes += 1

    attribute = attribute_of(boxes.prefix[slot])
    low, high = narrow[slot, is_high, 0] + 0, narrow[slot, is_high, 1] + 0
    middle = start_of(table, attribute, low + is_high) + start_of(table, attribute, high + is_high)
    while high - low > 1:
        code = (low + high) // 2
        is_before = 2 * start_of(table, attribute, code + is_high) <= middle
        low, high = (code, high) if is_before else (low, code)
    if is_high:
        narrow[slot, 1, 1], wide[slot, 1, 0] = low, high
        narrow[slot, 0, 1] = min(narrow[slot, 0, 1] + 0, low)
    else:
        wide[slot, 0, 1], narrow[slot, 0, 0] = low, high
        narrow[slot, 1, 0] = max(narrow[slot, 1, 0] + 0, high)


@inline
def _is_hopeless(context: Context, boxes: Boxes, outer: Array) -> bool:
    """Return whether no frequent subset of the bitset of rows `outer` has the quality sought.

    That is a quality above the branch and bound's current threshold, in `boxes.state`.
    """
    goal, threshold = context.goal, boxes.state[0].threshold
    target_stat, support = count_classes(boxes.table, outer)
    if support < goal.min_support or ceiling(goal, target_stat, 0 * target_stat, 0) <= threshold:
        return True
    return (
        goal.measure == Z_SCORE
        and tight_estimate(boxes.table, goal, outer, target_stat) <= threshold
    )


@inline
def _visit(context: Context, boxes: Boxes, meter: Any) -> None:
    """Prune, split or solve the top node of the branch-and-bound stack.

    A node is a family of descriptions that lack their last condition. For each attribute, this
    bounds the quality that a last condition on it could give. The node is dropped if none can beat
    the threshold, and otherwise halved. If all its descriptions cover the same rows, the best
    completion joins the patterns found instead, and its quality becomes the threshold.
    """
    state, table = boxes.state[0], boxes.table
    histogram = context.histogram
    outer, core = boxes.extents[0], boxes.extents[1]
    alive = boxes.alive[state.nodes - 1]
    split_side = _cover_outer_and_core(context, boxes, boxes.ranges[state.nodes - 1])
    meter.work += (len(outer) + 20) * (4 + 4 * state.length)
    if _is_hopeless(context, boxes, outer):
        state.nodes -= 1
        return
    # Count the best case: the outer box's positives, which come first, and the core's negatives.
    copy(core, histogram.extent)
    copy(outer[: table.positive_words], histogram.extent)
    uncertain = focus_on_extent(table, histogram)[1] - count(core)
    is_alive, winner = False, NONE
    for place in range(len(alive)):
        if alive[place]:
            attribute = boxes.order[place]
            found = count_by_value(table, histogram, attribute)
            numeric = table.attributes[attribute].numeric
            meter.work += histogram_work(table, histogram, attribute)
            meter.evaluations += 1
            uncertain_rows = uncertain if split_side >= 0 else -1
            condition = NONE
            if found and takes_sets(table, context.goal, attribute):
                order_by_share(histogram, found)
                value, values = best_set(
                    histogram, context.goal, found, state.threshold, uncertain_rows, meter
                )
                about = table.attributes[attribute]
                if _restricts(values, about.size, about.has_missing):
                    condition = pack_values(attribute, values)
            else:
                value, first, last = best_possible(
                    histogram,
                    context.goal,
                    boxes.spans,
                    found,
                    numeric,
                    state.threshold,
                    uncertain_rows,
                    meter,
                )
                if value > state.threshold and split_side < 0:
                    condition = span_condition(table, histogram, attribute, first, last, found)
            alive[place] = value > state.threshold
            is_alive |= alive[place]
            if alive[place] and split_side < 0:
                state.threshold, winner = value, condition
    if is_alive and split_side >= 0:
        _halve(boxes, split_side)
        return
    state.nodes -= 1
    if is_alive:
        if winner != NONE:
            put(boxes.description, winner)
        evaluate(context, boxes.description)


@kernel
def explore(context: Context, boxes: Boxes) -> bool:
    """Continue the branch and bound until it is complete or must pause for the budget.

    Returns True if it is complete: no description left can beat the quality threshold in `boxes`.
    """
    state, meter = boxes.state[0], context.meters[0]
    while can_go_on(context):
        if state.nodes:
            if not can_afford(meter, len(boxes.order) + 1):
                return False
            _visit(context, boxes, meter)
            end_iteration(context)
        elif _next_prefix(boxes, context.goal):
            cover(boxes.table, boxes.prefix, boxes.extents[0])
            meter.work += len(boxes.extents[0]) * (state.length + 1) + 30
            state.descend = not _is_hopeless(context, boxes, boxes.extents[0])
            if state.descend:
                _open_prefix(boxes)
        else:
            return True
    return False
