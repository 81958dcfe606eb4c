"""The net gain of a list of subgroups, and the moves that may raise it.

The net gain is the log-likelihood of the table, where each row has the mean of the purest member
that covers it, less the prices (minus log priors) of the members' descriptions. Fitting takes a
while, so the moves are generators: a bare `yield` is a pause at which the search may be stopped.
"""

import math
from collections.abc import Generator, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcts4dm.algorithms.sets.clumps import clumps_of
from mcts4dm.algorithms.sets.fit import fit, place_bounds
from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.engine.histogram import new_histogram
from mcts4dm.picks.chance import ChanceTest
from mcts4dm.picks.likelihood import gains, new_likelihood, of_parts, on_rows
from mcts4dm.picks.prices import new_prices, price_all
from mcts4dm.task import Task
from mcts4dm.tasks.derived import restricted_to

STARTS = 3  # descriptions that are fitted in full, which costs passes over all attributes
# The share of the list's gain that each condition must add. The gain grows with the rows and the
# prices do not, so a tall table would otherwise get an endless list.
_SURCHARGE = 0.01
# The model of a spread signal has these log-odds between covered rows and the rest, and this factor
# on its prices. It accepts weaker subgroups, to tell more of the target from the rest.
_LOG_ODDS, _DISCOUNT = 3.0, 0.4
_LEAST_RISE = 0.1  # in nats. Smaller steps would prolong the search and hardly change the list


class Member(NamedTuple):
    """One subgroup in the list that mcts-set builds.

    Both descriptions are arrays with one integer for each condition.

    Attributes:
        packed: Its description with bounds at round quantiles, such as quartiles. The complexity
            penalty and the significance test use this one.
        sharp: That description with its bounds tuned over all values, as it is reported.
        rows: The mask of the rows that `sharp` covers.
    """

    packed: Array
    sharp: Array
    rows: Array


Members = list[Member]


class ListModel:
    """Scores lists of subgroups by their penalised likelihood, and proposes changes to them.

    Attributes:
        task: The task on the rows that subgroups are fitted to, which may be a sample.
        prices: The current complexity penalties of conditions, in nats.
    """

    def __init__(self, task: Task, test: ChanceTest, alpha: float) -> None:
        self.task = task
        self._test = test
        self._level = -math.log(alpha)  # the significance level, in nats
        self.prices = new_prices(task.index, task.value_sets)
        self._likelihood = new_likelihood(task)
        self._histogram = new_histogram(task.index)  # scratch for the kernels, as is `_base`
        self._base = blank(task.width)

    def broaden(self) -> None:
        """Switch to a model that suits many weak effects, and so accepts weaker subgroups.

        All covered rows then share one mean. The complexity penalties are lowered, and the
        significance test is relaxed.
        """
        task = self.task
        span = 1 if task.target.has_classes else 2 * task.target.leads.std()
        self._likelihood = self._likelihood._replace(slope=float(_LOG_ODDS / span))
        self.prices = self.prices._replace(weight=_DISCOUNT, surcharge=0.0)
        self._level *= _DISCOUNT

    def prefers(self, new: Members, old: Members) -> bool:
        """Return whether the subgroup list `new` has a higher penalised likelihood than `old`.

        It must be higher by a small margin. If it is, the extra penalty that every condition pays
        from now on is raised to a fixed share of the new list's log-likelihood gain.
        """
        if new is old or self.net_gain(new) < self.net_gain(old) + _LEAST_RISE:
            return False
        self.prices = self.prices._replace(
            surcharge=max(self.prices.surcharge, _SURCHARGE * self.gain(new))
        )
        return True

    def net_gain(self, members: Members) -> float:
        """Return a subgroup list's log-likelihood gain less its complexity penalties, in nats."""
        return self.gain(members) - sum(
            self._prices_of(member.packed[None])[0] for member in members
        )

    def gain(self, members: Members) -> float:
        """Return the log-likelihood that a list of subgroups gains over one mean for all rows.

        A row in several subgroups belongs to the one with the highest target mean. Each such part,
        and the uncovered rest, gets a mean of its own. No complexity penalty is deducted.
        """
        leads = self.task.target.leads
        parts = np.zeros(len(leads), np.int64)
        purest_last = sorted(members, key=lambda member: leads[member.rows].mean())
        for number, member in enumerate(purest_last, 1):
            parts[member.rows] = number
        return of_parts(self._likelihood, leads, parts)

    def uncovered(self, members: Members) -> Array:
        """Return the mask of the rows that none of the subgroups `members` covers."""
        nothing = np.zeros(self.task.dataset.rows, bool)
        return ~np.logical_or.reduce([nothing, *(member.rows for member in members)])

    def rest(self, members: Members) -> Task | None:
        """Return a search task on the rows that none of the subgroups `members` covers.

        Its quality measure is the one that is closest to the gain in log-likelihood. Returns None
        if too few rows are left, or their target is constant.
        """
        task = self.task
        is_left = self.uncovered(members)
        is_broad = bool(self._likelihood.slope)
        if not self._can_split(is_left):
            return None
        measure = None if is_broad else "z-score" if task.is_weighted else "information-gain"
        left = restricted_to(task, np.flatnonzero(is_left), task.min_support, measure)
        # In a broad list a row counts by its lead over the whole table's mean.
        goal = left.goal
        lag = -task.target.leads[is_left].mean() if is_broad else 0.0
        per_row = goal.per_row + round(lag * abs(goal.scale or goal.per_stat))
        return left.derive(goal=goal._replace(per_row=per_row), theta=0.5)

    def _can_split(self, rows: Array) -> bool:
        """Return whether a mask has more rows than the minimum support, and their target varies."""
        return rows.sum() > self.task.min_support and np.ptp(self.task.target.leads[rows]) > 0

    def in_order(self, members: Members) -> Members:
        """Return the subgroups in greedy order: each adds most to the union of those before it.

        What it adds is the sum, over its newly covered rows, of the target less the table's mean.
        """
        leads = self.task.target.leads
        ordered, rest = Members(), list(members)
        while rest:
            is_left = self.uncovered(ordered)
            added = [leads @ (member.rows & is_left) for member in rest]
            ordered.append(rest.pop(int(np.argmax(added))))
        return ordered

    def most_promising(self, members: Members, packed: Array, count: int) -> Array:
        """Return the `count` candidates that would most improve the subgroup list `members`.

        Each row of `packed` is a candidate description. They are ranked, without being refitted, by
        their log-likelihood gain on the uncovered rows less their complexity penalty.
        """
        is_left = self.uncovered(members)
        likelihood = on_rows(self._likelihood, self.task.target.leads[is_left])
        counts = self.task.without(~is_left).count_packed(packed)[:2]
        net_gain = gains(self.task.goal, likelihood, *counts) - self._prices_of(packed)
        return packed[np.argsort(-net_gain, kind="stable")[:count]]

    def extended(self, members: Members, starts: Array) -> Generator[None, None, Members]:
        """Return the list `members` with one more subgroup, fitted to the rows that it leaves.

        Each row of `starts` is a description from which a local search begins. If none leads to a
        significant subgroup, `members` itself is returned. This is a generator: it yields None
        wherever it can be paused, and the list is its return value.
        """
        # Groups inflate the gain of a subgroup that takes them whole, not of one that cuts them.
        for inflation in sorted({self._test.inflation, 1.0}, reverse=True):
            found = yield from self._fitted(self.uncovered(members), starts, members, inflation)
            if found:
                return [*members, found]
        return members

    def revisions(self, members: Members) -> Iterator[Members | None]:
        """Yield variants of a list: one subgroup dropped, refitted or split, or two merged.

        In between it yields None, which only lets the caller pause or stop.
        """
        for place, member in enumerate(members):
            others = members[:place] + members[place + 1 :]
            start = member.packed[None]
            yield others
            # Refit the member, from itself and from no condition.
            yield (yield from self.extended(others, np.concatenate([start, blank(*start.shape)])))
            # Split it into its best part, and what then fits the rest.
            part = yield from self._fitted(member.rows & self.uncovered(others), start)
            if part:
                both = yield from self.extended([*others, part], start)
                if both[-1] is part or (part.rows & ~both[-1].rows).any():
                    yield both
        # Merge two members that have an attribute in common.
        for first, second in combinations(members, 2):
            shared = np.intersect1d(attribute_of(first.packed), attribute_of(second.packed))
            if (shared != attribute_of(NONE)).any():
                others = [other for other in members if other is not first and other is not second]
                yield (yield from self.extended(others, np.array([first.packed, second.packed])))

    def in_clumps(self, members: Members, member: Member) -> Members:
        """Return the list with the subgroup `member` replaced by tight clusters of its rows.

        Each cluster becomes a subgroup with its own description. The list is returned unchanged if
        there are none, or if they explain the target clearly less well.
        """
        task = self.task
        others = [other for other in members if other is not member]
        found = clumps_of(task, member.sharp, member.rows & self.uncovered(others))
        clumps = [
            Member(packed=packed, sharp=packed, rows=task.rows_of(packed)) for packed in found
        ]
        clumps = [clump for clump in clumps if clump.rows.sum() >= task.min_support]
        while clumps and self.gain(others + clumps[:-1]) > self.gain(others + clumps) - self._level:
            clumps.pop()
        is_as_good = (
            self.gain(others + clumps) > self.gain(members) - self._level - self.prices.surcharge
        )
        return others + clumps if clumps and is_as_good else members

    def _fitted(
        self, is_open: Array, starts: Array, others: Members | None = None, inflation: float = 1.0
    ) -> Generator[None, None, Member | None]:
        """Return the best subgroup that local search finds on the rows in the mask `is_open`.

        Each row of `starts` is a description to begin from. The subgroup must be significant on the
        rows that the subgroups `others` leave uncovered. If `others` is None, it is meant as a part
        of `starts[0]`, and is not tested. Complexity penalties are multiplied by `inflation` in
        fitting.

        This is a generator, which yields wherever it can be paused. Its return value is None if no
        subgroup qualifies.
        """
        task = self.task
        leads = task.target.leads[is_open]
        if not len(starts) or not self._can_split(is_open):
            return None
        index = task.without(~is_open).index
        likelihood = on_rows(self._likelihood, leads)
        prices = self.prices._replace(weight=self.prices.weight * inflation)
        arguments = index, task.goal, likelihood, prices, self._histogram
        fitted = [(0.0, start.copy()) for start in starts]
        # Of many starts, a quick pass that adds no condition selects the few to fit in full.
        passes = [True] if len(starts) <= STARTS else [False, True]
        for may_add in passes:
            for place, (_, packed) in enumerate(fitted):
                fitted[place] = fit(*arguments, packed, self._base, may_add), packed
                yield
            distinct = {packed.tobytes(): (gain, packed) for gain, packed in fitted}.values()
            fitted = sorted(distinct, key=lambda scored: -scored[0])[:STARTS]
        for net_gain, packed in fitted:
            if packed[0] == NONE or net_gain <= 0:
                continue
            if others is None:
                packed = _within(packed, starts[0])
            elif not self._beats_chance(packed, others):
                continue
            sharp = packed.copy()
            place_bounds(*arguments, sharp, self._base)
            return Member(packed=packed, sharp=sharp, rows=task.rows_of(sharp))
        return None

    def _beats_chance(self, packed: Array, others: Members) -> bool:
        """Return whether a description is significant on the rows that `others` leave uncovered."""
        tested = self._test.task
        is_open = np.ones(tested.dataset.rows, bool)
        for member in others:
            is_open &= ~tested.rows_of(member.sharp)
        [price] = self._prices_of(packed[None])
        return self._test.passes(packed, is_open, price, self._level, self.prices.weight)

    def _prices_of(self, packed: Array) -> Array:
        """Return the complexity penalty (minus log prior, in nats) of each description.

        `packed` has a row for each description, with an integer for each condition.
        """
        prices = np.empty(len(packed))
        price_all(self.task.index, self.prices, packed, prices)
        return prices


def _within(part: Array, whole: Array) -> Array:
    """Return the description `part` plus `whole`'s conditions on other attributes.

    If that would pass the limit on a description's length, `part` is returned as it is.
    """
    joined = np.sort([*part, *whole[~np.isin(attribute_of(whole), attribute_of(part))], NONE])
    return joined[: len(part)] if joined[len(part)] == NONE else part
