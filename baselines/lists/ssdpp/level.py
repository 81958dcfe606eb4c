"""One level of the beam search with which SSD++ looks for its next rule."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.lists.ssdpp.code_lengths import starting_gain
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, has
from mcts4dm.engine.conditions import NONE, attribute_of, high_of, low_of, pack, put, slot_of
from mcts4dm.engine.context import Context, can_go_on, end_iteration
from mcts4dm.engine.heap import push, replace_first
from mcts4dm.engine.histogram import between, count_by_value, focus_on, histogram_work, position_of
from mcts4dm.engine.index import Index
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.pool_arrays import add
from mcts4dm.engine.sums import first_sum

STATE = record(parent=np.int64, size=np.int64, best=np.int64, score=np.float64)
_MOST_STARTING_GAIN = starting_gain(-1, 1)


@by_pointer
class CodeLengths(NamedTuple):
    """The bits that SSD++ charges for a rule and for the rows that it covers.

    Attributes:
        conditions: (attributes, 2) The bits of a condition with one bound or value, and with two
            bounds.
        lengths: (width + 1,) By a rule's length, the bits that code the length and its attributes.
        regrets: (rows + 1,) By a rule's support, what its own distribution costs beyond the best
            fit.
        positive: The bits of a positive row that no rule covers.
        negative: The bits of such a negative row.
        rule: What one more rule adds to the code for the number of rules.
        power: A rule's saving is divided by its support to this power.
        nearest: (numeric targets, rows) The rows, in order of their distance from the target's
            mean.
        z_scores: (numeric targets, rows) The target's z-score in each of those rows.
    """

    conditions: Array
    lengths: Array
    regrets: Array
    positive: float
    negative: float
    rule: float
    power: float
    nearest: Array
    z_scores: Array


@by_pointer
class RuleBeam(NamedTuple):
    """One level of the beam search for SSD++'s next rule.

    Attributes:
        state: One record: the next parent, the size of the heap, and the round's best rule and
            score.
        parents: (parents, width) The packed descriptions to refine.
        child: (width,) Scratch for one child.
        scores: (beam width,) A heap of the best children's scores, lowest first.
        entries: (beam width,) The pool position that belongs to each score.
        pools_all: Whether every frequent child is pooled, or only those that enter the heap.
    """

    state: Array
    parents: Array
    child: Array
    scores: Array
    entries: Array
    pools_all: bool


def _saving_by_divergence(table: Index, code: CodeLengths, target_stat: Any, support: int) -> float:
    """Return the bits that a rule saves, where `target_stat` is its weighted KL divergence."""
    gained = first_sum(target_stat) * table.weights.rows + _MOST_STARTING_GAIN * len(code.nearest)
    return gained - code.regrets[support]


@by_layout(with_scorer=_saving_by_divergence)
def _saving(table: Index, code: CodeLengths, target_stat: int, support: int) -> float:
    """Return the bits saved by coding a rule's target values with the rule's own distribution.

    The comparison is with the whole table's distribution. For a binary target, `target_stat` is the
    rule's number of positives. For numeric targets the result is an upper bound, from which
    `_shortfall` has yet to be subtracted.
    """
    positives, negatives = target_stat, support - target_stat
    bits = positives * code.positive + negatives * code.negative - code.regrets[support]
    if 0 < positives < support:
        share = positives / support
        bits += positives * math.log2(share) + negatives * math.log2(1 - share)
    return bits


@routine
def _shortfall(context: Context, code: CodeLengths, condition: int) -> float:
    """Return by how many bits `_saving` overestimates a rule's compression of numeric targets.

    The rule is the beam's current parent plus `condition`. SSD++'s Gaussian code starts from the
    rule's two distinct target values nearest to the table's mean, and `_saving` assumes the best
    possible two. The result is infinite if the rule has no two distinct values.
    """
    codes = context.table.codes[attribute_of(condition)]
    bits = 0.0
    for column in range(len(code.nearest)):
        first, gain = math.inf, -math.inf
        for place, row in enumerate(code.nearest[column]):
            is_met = low_of(condition) <= codes[row] <= high_of(condition)
            if (
                is_met
                and has(context.histogram.extent, row)
                and code.z_scores[column, place] != first
            ):
                if first < math.inf:
                    gain = starting_gain(first, code.z_scores[column, place])
                    break
                first = code.z_scores[column, place]
        bits += _MOST_STARTING_GAIN - gain
    return bits


@inline
def _enters_beam(level: RuleBeam, score: float) -> bool:
    """Return whether a score beats the worst of the beam, or the beam still has room."""
    return score > (level.scores[0] if level.state[0].size == len(level.scores) else -math.inf)


@inline
def _condition_bits(context: Context, code: CodeLengths, condition: int) -> float:
    """Return the bits that code one condition, which are more if it has two bounds."""
    about = context.table.attributes[attribute_of(condition)]
    has_two = about.numeric and low_of(condition) > 0 and high_of(condition) < about.size - 1
    return code.conditions[attribute_of(condition), int(has_two)]


@routine
def _offer_to_beam(
    context: Context, level: RuleBeam, condition: int, score: float, target_stat: int, support: int
) -> None:
    """Put the current parent plus `condition` in the next beam, if it is new and scores enough.

    `score` is its normalised saving in bits, where higher is better. The rule also joins the
    patterns found if it scores enough for the beam, or if `level.pools_all` is set.
    """
    state, store = level.state[0], context.store
    room = len(level.scores)
    enters = _enters_beam(level, score)
    if not enters and not level.pools_all:
        return
    copy(level.parents[state.parent], level.child)
    put(level.child, condition)
    before = store.size[0]
    entry = add(store, level.child, target_stat, support)
    if enters and entry == before:
        if state.size < room:
            push(level.scores, level.entries, state.size, score, entry)
            state.size += 1
        else:
            replace_first(level.scores, level.entries, room, score, entry)
        if score > state.score:
            state.best, state.score = entry, score


@inline
def _refine_parent(context: Context, code: CodeLengths, level: RuleBeam, meter: Any) -> None:
    """Score each child of the current parent by the bits it saves, and offer it to the beam."""
    table, histogram = context.table, context.histogram
    parent = level.parents[level.state[0].parent]
    focus_on(table, histogram, parent)
    length, cost = 1, code.rule
    for condition in parent:
        if condition != NONE:
            length += 1
            cost += _condition_bits(context, code, condition)
    for attribute in range(len(table.attributes)):
        about = table.attributes[attribute]
        if slot_of(parent, attribute) >= 0:
            continue
        found = count_by_value(table, histogram, attribute)
        meter.work += histogram_work(table, histogram, attribute)
        for low in range(about.size):
            first = position_of(histogram, found, low)
            # A number takes any run of bins but the whole range, and a nominal one a single value.
            stop = about.size - (low == 0) if about.numeric else low + 1
            for high in range(low, stop):
                target_stat, support = between(
                    histogram, first, position_of(histogram, found, high + 1) - 1
                )
                meter.evaluations += 1
                meter.work += 30
                if support >= context.goal.min_support:
                    condition = pack(attribute, low, high)
                    bits = cost + code.lengths[length] + _condition_bits(context, code, condition)
                    rows = float(support) if code.power == 1 else support**code.power
                    score = (_saving(table, code, target_stat, support) - bits) / rows
                    if len(code.nearest) and _enters_beam(level, score):
                        score -= _shortfall(context, code, condition) / rows
                    _offer_to_beam(context, level, condition, score, target_stat, support)


@kernel
def refine(context: Context, code: CodeLengths, level: RuleBeam) -> bool:
    """Refine the parents of one level of SSD++'s beam. Returns whether all are done."""
    state, meter = level.state[0], context.meters[0]
    while (
        state.parent < len(level.parents)
        and can_go_on(context)
        and can_afford(meter, context.entries)
    ):
        _refine_parent(context, code, level, meter)
        state.parent += 1
        end_iteration(context)
    return state.parent == len(level.parents)
