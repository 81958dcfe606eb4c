"""SSD++: an ordered list of rules, each the one that saves most bits a row, while any saves some.

Its beam search runs on an index of the binned table, where a tally has a few values only.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from baselines.lists.ssdpp import code_lengths
from baselines.parts.doubling import MOST_WIDTH, Auto, Widening, check_effort
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import NONE, attribute_of, blank, high_of, low_of, pack, put, slot_of
from mcts4dm.engine.context import Context, can_go_on, end_iteration
from mcts4dm.engine.heap import push, replace_first
from mcts4dm.engine.index import build_index
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.quality import excesses
from mcts4dm.engine.store import add
from mcts4dm.engine.tally import between, focus_on, new_tally, position_of, tally_values, tally_work
from mcts4dm.errors import check_real, check_whole
from mcts4dm.pool import Pool, Subgroup
from mcts4dm.runtime.staged import Steps

_UNBINNED = 20_000  # descriptions between two pauses
_STATE = record(parent=np.int64, size=np.int64, best=np.int64, score=np.float64)


@dataclass(frozen=True)
class Settings:
    width: int | Auto = 100
    cuts: int = 5
    alpha_gain: float | None = None  # None: 1. A rule's saving is divided by its rows to this power

    def __post_init__(self) -> None:
        check_effort("width", self.width, MOST_WIDTH)
        check_whole("cuts", self.cuts, 1, 100)
        check_real("alpha_gain", self.power, 0, 1)

    @property
    def power(self) -> float:
        return 1.0 if self.alpha_gain is None else self.alpha_gain


@by_pointer
class Code(NamedTuple):
    conditions: Array  # by attribute: the bits of one with one bound or value, and with two bounds
    lengths: Array
    regrets: Array
    positive: float  # the bits of a positive row that no rule covers
    negative: float
    rule: float  # what one more rule adds to the code for their number
    power: float


@by_pointer
class Level(NamedTuple):
    state: Array  # the next parent, the size of the heap, and the best rule of the round
    parents: Array
    child: Array
    scores: Array  # a heap of the best children
    entries: Array
    pools_all: bool  # or only those that enter the heap


class SsdPlusPlus(Widening):
    summary = "a list of rules for both classes, by minimum description length"
    settings_class = Settings
    needs_classes = True
    _round: Pool | None = None  # the pool of the beam search that is under way, in bins

    @classmethod
    def language(cls, settings: Settings) -> str:
        return f"intervals of {settings.cuts + 1} fixed bins"

    def allocate(self) -> None:
        super().allocate()
        problem, columns, bits = self.problem, [], []
        self._firsts: list[Array] = []  # by attribute: each bin's first code, and one past the last
        for each in problem.dataset.attributes:
            firsts, size = np.arange(len(each.values)), max(len(each.values), 2)
            bits.append([math.log2(size), 0])
            if each.kind == "numeric":
                firsts, cuts = code_lengths.quantile_cuts(each, self.settings.cuts)
                counts = 2 * cuts, max(math.comb(cuts, 2), 1)
                bits[-1] = [
                    code_lengths.operator_bits(n + 1) + math.log2(counts[n]) for n in (0, 1)
                ]
            columns.append(np.searchsorted(firsts, each.codes, "right") - 1)
            self._firsts.append(np.append(firsts, len(each.values)))
        sizes, numeric = (
            [len(each) - 1 for each in self._firsts],
            list(problem.index.attributes["numeric"]),
        )
        self._binned = problem.varied(
            index=build_index(columns, sizes, numeric, problem.labels, problem.row_numbers)
        )
        share, rows = problem.labels.mean(), problem.dataset.rows
        lengths, regrets = (
            code_lengths.length_bits(len(sizes), problem.width),
            code_lengths.regret_bits(rows),
        )
        self._code = Code(
            np.array(bits),
            lengths,
            regrets,
            -math.log2(share),
            -math.log2(1 - share),
            0.0,
            self.settings.power,
        )
        self.bits_before = self.bits = rows * (
            share * self._code.positive + (1 - share) * self._code.negative
        )
        self._favouring: list[int] = []  # the rules whose own rows favour the positive class
        self.hand_in([])

    def learn(self) -> Steps:
        problem, rules = self.problem, blank(0, self.problem.width)
        covered = np.zeros(problem.dataset.rows, bool)
        while True:
            pool, state = Pool(self._binned.without(covered), self.allowance), np.zeros(1, _STATE)
            self._round = pool
            yield from self._find_rule(pool, state, len(rules))
            self._round = None
            for start in range(0, len(pool), _UNBINNED):
                self._unbin(pool.store.descriptions[: len(pool)][start : start + _UNBINNED])
                yield
            if state["score"][0] > 0:
                best, store = state["best"][0], pool.store
                if excesses(problem.goal, store.tp[best], store.support[best]) > 0:
                    self._favouring.append(len(rules))
                rules = np.concatenate([rules, store.descriptions[best][None]])
                self.bits -= state["score"][0] * store.support[best] ** self.settings.power
                self.hand_in(rules)
                covered |= problem.rows_of(rules[-1])
            yield from self.absorb(pool)
            if state["score"][0] <= 0:
                return

    def wrap_up(self) -> None:
        """If the budget ends within the first round, answer with the best subgroups that it has."""
        super().wrap_up()
        if self._round is not None and not len(self.pool):
            best = self._round.best_packed(self.problem.top)
            self._unbin(best)
            self.hand_in(best[:1])
            self.pool.extend(best, *self.problem.count_packed(best)[:2])

    def _find_rule(self, pool: Pool, state: Array, rules: int) -> Steps:
        index, width, beam = pool.problem.index, self.problem.width, self.settings.width
        code = self._code._replace(
            rule=code_lengths.universal(rules + 1) - code_lengths.universal(rules)
        )
        about, tally, parents = index.attributes, new_tally(index), blank(1, width)
        most = int(
            np.where(
                about["numeric"], about["size"] * (about["size"] + 1) // 2, about["size"]
            ).sum()
        )
        for _ in range(width):
            state["parent"] = state["size"] = 0
            level = Level(
                state, parents, blank(width), np.zeros(beam), np.zeros(beam, np.int64), rules == 0
            )
            while not _refine(
                Context(index, self.problem.goal, pool.reserve(most), self.meters, tally, most),
                code,
                level,
            ):
                yield
            parents = pool.store.descriptions[level.entries[: state["size"][0]]]

    def _unbin(self, descriptions: Array) -> None:
        firsts = np.concatenate(self._firsts)
        starts = np.cumsum([0, *map(len, self._firsts)])
        conditions = descriptions[descriptions != NONE]
        at = starts[attribute_of(conditions)]
        low, end = firsts[at + low_of(conditions)], firsts[at + high_of(conditions) + 1]
        descriptions[descriptions != NONE] = pack(attribute_of(conditions), low, end - 1)

    def own_set(self) -> list[Subgroup]:
        listed = super().own_set() or []
        if self.needs_budget(self.settings) or not listed:
            return listed
        return [listed[place] for place in self._favouring]

    def list_notes(self) -> tuple[str, ...]:
        if not self.is_started or self.needs_budget(self.settings):
            return super().list_notes()
        lengths = (
            f"The labels take {self.bits_before:.4f} bits alone, and {self.bits:.4f} with the list."
        )
        order = "A row belongs to the first rule that it meets. Rules may favour either class."
        return lengths, order


@routine
def _saving(code: Code, tp: int, support: int) -> float:
    """Return the score of a rule: the bits saved by coding its rows with their own share of
    positives.
    """
    bits = tp * code.positive + (support - tp) * code.negative - code.regrets[support]
    if 0 < tp < support:
        bits += tp * math.log2(tp / support) + (support - tp) * math.log2(1 - tp / support)
    return bits


@inline
def _cost(context: Context, code: Code, condition: int) -> float:
    about = context.table.attributes[attribute_of(condition)]
    has_two = about.numeric and low_of(condition) > 0 and high_of(condition) < about.size - 1
    return code.conditions[attribute_of(condition), int(has_two)]


@routine
def _consider(
    context: Context, level: Level, condition: int, score: float, tp: int, support: int
) -> None:
    state, store, room = level.state[0], context.store, len(level.scores)
    enters = state.size < room or score > level.scores[0]
    if not enters and not level.pools_all:
        return
    copy(level.parents[state.parent], level.child)
    put(level.child, condition)
    before = store.size[0]
    entry = add(store, level.child, tp, support)
    if enters and entry == before:
        if state.size < room:
            push(level.scores, level.entries, state.size, score, entry)
            state.size += 1
        else:
            replace_first(level.scores, level.entries, room, score, entry)
        if score > state.score:
            state.best, state.score = entry, score


@inline
def _refine_parent(context: Context, code: Code, level: Level, meter: Any) -> None:
    table, tally, parent = context.table, context.tally, level.parents[level.state[0].parent]
    focus_on(table, tally, parent)
    length, cost = 1, code.rule
    for condition in parent:
        if condition != NONE:
            length, cost = length + 1, cost + _cost(context, code, condition)
    for attribute in range(len(table.attributes)):
        about = table.attributes[attribute]
        if slot_of(parent, attribute) >= 0:
            continue
        found = tally_values(table, tally, attribute)
        meter.work += tally_work(table, tally, attribute)
        for low in range(about.size):
            first = position_of(tally, found, low)
            for high in range(low, about.size - (low == 0) if about.numeric else low + 1):
                tp, support = between(tally, first, position_of(tally, found, high + 1) - 1)
                meter.evaluations += 1
                meter.work += 30
                if support >= context.goal.min_support:
                    condition = pack(attribute, low, high)
                    bits = cost + code.lengths[length] + _cost(context, code, condition)
                    rows = float(support) if code.power == 1 else support**code.power
                    _consider(
                        context,
                        level,
                        condition,
                        (_saving(code, tp, support) - bits) / rows,
                        tp,
                        support,
                    )


@kernel
def _refine(context: Context, code: Code, level: Level) -> bool:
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
