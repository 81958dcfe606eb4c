"""The net gain of a list of subgroups, and the moves that may raise it.

The net gain is the log-likelihood of the table, where each row has the mean of the purest member
that covers it, less the prices of the members' descriptions.
"""

import math
from collections.abc import Generator, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcts4dm.algorithms.sets.clumps import clumps_of
from mcts4dm.algorithms.sets.fit import fit, sharpen
from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.engine.histogram import new_histogram
from mcts4dm.picks.chance import ChanceTest
from mcts4dm.picks.likelihood import gains, new_likelihood, of_parts, on_rows
from mcts4dm.picks.prices import new_prices, price_all
from mcts4dm.task import Task
from mcts4dm.tasks.derived import restricted_to

STARTS = 3  # that are fitted in full
_SURCHARGE = (
    0.01  # the share of the list's gain that each condition must add, however tall the table
)
_LOG_ODDS, _DISCOUNT = 3.0, 0.4  # of a broad list: between its rows and the rest, and on its prices


class Member(NamedTuple):
    packed: Array  # as it was priced and tested
    sharp: Array  # with each bound in its exact place
    rows: Array


Members = list[Member]


class Lists:
    """Scores and revises lists of subgroups on one task.

    Attributes:
        task: The rows that members are fitted to. `test` may have more: the whole table.
        prices: What each description costs now.
    """

    def __init__(self, task: Task, test: ChanceTest, alpha: float) -> None:
        self.task, self._test, self._needed = task, test, -math.log(alpha)
        self.prices = new_prices(task.index, task.value_sets)
        self._likelihood = new_likelihood(task)
        self._histogram, self._base = new_histogram(task.index), blank(task.width)

    def broaden(self) -> None:
        """Switch to the model of a spread signal: one mean for all members, and lower prices."""
        task = self.task
        span = 1 if task.target.has_classes else 2 * task.target.leads.std()
        self._likelihood = self._likelihood._replace(slope=float(_LOG_ODDS / span))
        self.prices = self.prices._replace(weight=_DISCOUNT, surcharge=0.0)
        self._needed *= _DISCOUNT

    def prefers(self, new: Members, old: Members) -> bool:
        """Return whether `new` has the higher net gain.

        If so, raise the surcharge on conditions.
        """
        if new is old or self.net_gain(new) < self.net_gain(old) + 0.1:
            return False
        self.prices = self.prices._replace(
            surcharge=max(self.prices.surcharge, _SURCHARGE * self.gain(new))
        )
        return True

    def net_gain(self, members: Members) -> float:
        return self.gain(members) - sum(self._prices_of(each.packed[None])[0] for each in members)

    def gain(self, members: Members) -> float:
        leads = self.task.target.leads
        parts = np.zeros(len(leads), np.int64)
        for number, each in enumerate(sorted(members, key=lambda m: leads[m.rows].mean()), 1):
            parts[each.rows] = number
        return of_parts(self._likelihood, leads, parts)

    def uncovered(self, members: Members) -> Array:
        nothing = np.zeros(self.task.dataset.rows, bool)
        return ~np.logical_or.reduce([nothing, *(each.rows for each in members)])

    def rest(self, members: Members) -> Task | None:
        """Return the task on the uncovered rows, or None if too few are left.

        Its measure is the one that is closest to the gain in likelihood.
        """
        task, is_left, is_broad = self.task, self.uncovered(members), self._likelihood.slope
        if not self._can_split(is_left):
            return None
        measure = None if is_broad else "z-score" if task.is_weighted else "information-gain"
        left = restricted_to(task, np.flatnonzero(is_left), task.min_support, measure)
        # In a broad list a row counts by its lead over the whole table's mean.
        goal, lag = left.goal, -task.target.leads[is_left].mean() * bool(is_broad)
        per_row = goal.per_row + round(lag * abs(goal.scale or goal.per_stat))
        return left.derive(goal=goal._replace(per_row=per_row), theta=0.5)

    def _can_split(self, rows: Array) -> bool:
        return rows.sum() > self.task.min_support and np.ptp(self.task.target.leads[rows]) > 0

    def in_order(self, members: Members) -> Members:
        """Sort the members so that each adds most to the informedness of those before it."""
        leads, ordered, rest = self.task.target.leads, Members(), list(members)
        while rest:
            is_left = self.uncovered(ordered)
            ordered.append(rest.pop(int(np.argmax([leads @ (m.rows & is_left) for m in rest]))))
        return ordered

    def most_promising(self, members: Members, packed: Array, count: int) -> Array:
        """Return the `count` packed descriptions that would add most net gain as they stand."""
        is_left = self.uncovered(members)
        likelihood = on_rows(self._likelihood, self.task.target.leads[is_left])
        counts = self.task.without(~is_left).count_packed(packed)[:2]
        net_gain = gains(self.task.goal, likelihood, *counts) - self._prices_of(packed)
        return packed[np.argsort(-net_gain, kind="stable")[:count]]

    def extended(self, members: Members, starts: Array) -> Generator[None, None, Members]:
        """Return the list with a new member from the best start, if that beats chance."""
        # Groups inflate the gain of a subgroup that takes them whole, not of one that cuts them.
        for inflation in sorted({self._test.inflation, 1.0}, reverse=True):
            found = yield from self._fitted(self.uncovered(members), starts, members, inflation)
            if found:
                return [*members, found]
        return members

    def revisions(self, members: Members) -> Iterator[Members | None]:
        """Yield the list with a member dropped, refitted or split, or two merged.

        None is a pause.
        """
        for place, member in enumerate(members):
            others, start = members[:place] + members[place + 1 :], member.packed[None]
            yield others
            yield (yield from self.extended(others, np.concatenate([start, blank(*start.shape)])))
            part = yield from self._fitted(member.rows & self.uncovered(others), start)
            if part:
                both = yield from self.extended([*others, part], start)
                if both[-1] is part or (part.rows & ~both[-1].rows).any():
                    yield both
        for first, second in combinations(members, 2):
            shared = np.intersect1d(attribute_of(first.packed), attribute_of(second.packed))
            if (shared != attribute_of(NONE)).any():
                others = [each for each in members if each is not first and each is not second]
                yield (yield from self.extended(others, np.array([first.packed, second.packed])))

    def in_clumps(self, members: Members, member: Member) -> Members:
        """Return the list with a member replaced by its clumps, if they explain as much."""
        others, task = [each for each in members if each is not member], self.task
        found = clumps_of(task, member.sharp, member.rows & self.uncovered(others))
        clumps = [Member(each, each, task.rows_of(each)) for each in found]
        clumps = [each for each in clumps if each.rows.sum() >= task.min_support]
        while (
            clumps and self.gain(others + clumps[:-1]) > self.gain(others + clumps) - self._needed
        ):
            clumps.pop()
        is_as_good = (
            self.gain(others + clumps) > self.gain(members) - self._needed - self.prices.surcharge
        )
        return others + clumps if clumps and is_as_good else members

    def _fitted(
        self, is_open: Array, starts: Array, others: Members | None = None, inflation: float = 1.0
    ) -> Generator[None, None, Member | None]:
        """Return the best member that the starts lead to on the marked rows, or None.

        It must beat chance on the rows that the `others` leave. Without them it is a part of an
        existing member, and is not tested. Prices are multiplied by `inflation` in fitting.
        """
        task, leads = self.task, self.task.target.leads[is_open]
        if not len(starts) or not self._can_split(is_open):
            return None
        index, likelihood = task.without(~is_open).index, on_rows(self._likelihood, leads)
        prices = self.prices._replace(weight=self.prices.weight * inflation)
        arguments = index, task.goal, likelihood, prices, self._histogram
        fitted = [(0.0, start.copy()) for start in starts]
        for may_add in (False, True)[len(starts) <= STARTS :]:
            for place, (_, packed) in enumerate(fitted):
                fitted[place] = fit(*arguments, packed, self._base, may_add), packed
                yield
            distinct = {each[1].tobytes(): each for each in fitted}.values()
            fitted = sorted(distinct, key=lambda each: -each[0])[:STARTS]
        for net_gain, packed in fitted:
            if packed[0] == NONE or net_gain <= 0:
                continue
            if others is None:
                packed = _within(packed, starts[0])
            elif not self._beats_chance(packed, others):
                continue
            sharp = packed.copy()
            sharpen(*arguments, sharp, self._base)
            return Member(packed, sharp, task.rows_of(sharp))
        return None

    def _beats_chance(self, packed: Array, others: Members) -> bool:
        tested = self._test.task
        is_open = np.ones(tested.dataset.rows, bool)
        for member in others:
            is_open &= ~tested.rows_of(member.sharp)
        [price] = self._prices_of(packed[None])
        return self._test.passes(packed, is_open, price, self._needed, self.prices.weight)

    def _prices_of(self, packed: Array) -> Array:
        price_all(self.task.index, self.prices, packed, prices := np.empty(len(packed)))
        return prices


def _within(part: Array, whole: Array) -> Array:
    """Return `part` with the conditions of `whole` on other attributes, if they fit."""
    joined = np.sort([*part, *whole[~np.isin(attribute_of(whole), attribute_of(part))], NONE])
    return joined[: len(part)] if joined[len(part)] == NONE else part
