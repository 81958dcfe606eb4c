"""mcts-set: covering by mcts-plus, where each subgroup must pass a test. See docs/mcts-set.md."""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.engine.conditions import NONE, blank
from mcts4dm.engine.tally import new_tally
from mcts4dm.errors import check_real, check_whole
from mcts4dm.picks.prices import new_prices
from mcts4dm.picks.repeats import repeats_notes
from mcts4dm.plus import search as plus
from mcts4dm.searching.staged import Staged, Steps
from mcts4dm.sets.aims import Aim, Contrast, Likelihood
from mcts4dm.sets.fit import fit, sharpen
from mcts4dm.sets.spread import has_spread_signal
from mcts4dm.targets.problem import Problem
from mcts4dm.targets.sampling import sample_rows

_MOST_ROWS = 30_000  # a taller table is sampled
_STARTS, _FULLY_FITTED = 12, 3
_ITERATIONS, _EVALUATIONS = 400, 4_000_000  # of mcts-plus, in one round
_SPREAD = 0.3  # the share of alpha that the test for a spread signal gets
_BROAD = (
    "The signal goes beyond a few sharp regions, so this list is fitted to tell the target from "
    "the rest. Its later subgroups and conditions are less certain: test them with --holdout."
)


@dataclass(frozen=True)
class Settings:
    alpha: float = 0.05  # the chance, at most, that a table with no pattern gets a subgroup
    k: int = 10

    def __post_init__(self) -> None:
        check_real("alpha", self.alpha, 0, 1, above=True)
        check_whole("k", self.k, 1, 1000)


class Rule(NamedTuple):
    packed: Array
    rows: Array  # of the sample
    price: float


class MctsSet(Staged):
    summary = "a few short subgroups that beat chance, or none"
    settings_class = Settings
    _is_broad = False

    def default_budget(self) -> Budget:
        return Budget(seconds=5)

    def allocate(self) -> None:
        super().allocate()
        self.hand_in([])

    def steps(self) -> Steps:
        problem = self._sample = self.problem
        if problem.dataset.rows > _MOST_ROWS:
            self._sample = _sample(problem, self.seed)
            yield
        prices, alpha = new_prices(self._sample.index), self.settings.alpha
        pure: list[Rule] = []
        yield from self._build(pure, Likelihood(self._sample, prices), 0.5, is_shown=True)
        if self._seconds_left() <= 0:
            return
        rng = np.random.default_rng([self.seed, 4])
        is_spread = has_spread_signal(self._sample, self._union(pure), _SPREAD * alpha, rng)
        if not pure and not is_spread:
            return
        broad: list[Rule] = []
        contrast = Contrast(self._sample, prices)
        yield from self._build(broad, contrast, 0.9, is_shown=False)
        lead = self._worth(contrast, broad) - self._worth(contrast, pure)
        if broad and (is_spread or lead > -math.log(alpha)):
            self._publish(broad)
            self._is_broad = True

    def _build(self, rules: list[Rule], aim: Aim, share: float, is_shown: bool) -> Steps:
        """Add rules while one passes, and then fit each again beside the others."""
        kept = (1 - share) * min(self._seconds_left(), 1e9)  # for what follows
        while len(rules) < self.settings.k and self._seconds_left() > kept:
            if (left := aim.on(~self._union(rules))) is None:
                break
            seconds = (self._seconds_left() - kept) / max(10 - 2 * len(rules), 3)
            starts = yield from self._find_starts(left, seconds)
            if (rule := (yield from self._best_rule(aim, left, starts))) is None:
                break
            rules.append(rule)
            if is_shown:
                self._publish(rules)
        for rule in rules[:-1]:
            if self._seconds_left() < kept / 2:
                break
            place = next(place for place, each in enumerate(rules) if each is rule)
            left = aim.on(~self._union(rules[:place] + rules[place + 1 :]))
            again = left and (yield from self._best_rule(aim, left, rule.packed[None]))
            rules[place : place + 1] = [again] if again else []
            if is_shown:
                self._publish(rules)

    def _seconds_left(self) -> float:
        return self.allowance.deadline - time.perf_counter()

    def _find_starts(self, left: Problem, seconds: float) -> Generator[None, None, Array]:
        problem = left.varied(top=_STARTS, theta=0.5)
        search = plus.MctsPlus(problem, plus.Settings(), self.seed, DEFAULT_MEMORY_MB)
        is_own_limit = False  # whether the round's evaluations end before the budget's
        while search.stopped != "finished" and search.seconds < seconds:
            iterations, evaluations = (
                _ITERATIONS - search.iterations,
                _EVALUATIONS - search.evaluations,
            )
            if min(iterations, evaluations) < 1 or (search.meter["unaffordable"] and is_own_limit):
                break
            is_own_limit = evaluations <= self.meter["max_evaluations"] - self.evaluations
            self.lend(search, iterations, evaluations, min(seconds - search.seconds, 0.02))
            self.meter["unaffordable"] = search.meter["unaffordable"] and not is_own_limit
            yield
        best = search.pool.best_packed(200)
        self.pool.extend(best, *self.problem.count_packed(best)[:2])
        kept = search.pool.ranking().top(problem.theta, problem.top)
        return np.concatenate([search.pool.store.descriptions[kept], blank(1, problem.width)])

    def _best_rule(
        self, aim: Aim, left: Problem, starts: Array
    ) -> Generator[None, None, Rule | None]:
        """The start that is worth most once fitted, if it beats chance on the rows left."""
        arguments = left.index, left.goal, aim.prices(left), new_tally(left.index)
        base, fitted = blank(left.width), [(0.0, start.copy(), 0.0) for start in starts]
        for may_add in (False, True):
            for place, (_, packed, _) in enumerate(fitted):
                gain, price = fit(*arguments, packed, base, may_add)
                own_price = price - aim.surcharge / aim.discount * (packed != NONE).sum()
                fitted[place] = gain - price, packed, own_price
                yield
            distinct = {each[1].tobytes(): each for each in fitted}.values()
            fitted = sorted(distinct, key=lambda each: -each[0])[:_FULLY_FITTED]
        needed = -math.log((1 - _SPREAD) * self.settings.alpha)
        for worth, packed, price in fitted:
            sharp = packed.copy()
            sharpen(*arguments, sharp, base)
            evidence = left.target.surprise(left.rows_of(packed)) - aim.discount * price
            if packed[0] != NONE and worth > 0 and evidence >= needed:
                return Rule(sharp, self._sample.rows_of(sharp), price)
        return None

    def _worth(self, contrast: Contrast, rules: list[Rule]) -> float:
        conditions = sum(int((rule.packed != NONE).sum()) for rule in rules)
        return contrast.worth(self._union(rules), sum(rule.price for rule in rules), conditions)

    def _union(self, rules: list[Rule]) -> Array:
        return np.logical_or.reduce(
            [np.zeros(self._sample.dataset.rows, bool), *(r.rows for r in rules)]
        )

    def _publish(self, rules: list[Rule]) -> None:
        self.hand_in(np.array([rule.packed for rule in rules], np.int64))

    def list_notes(self) -> tuple[str, ...]:
        is_empty = self.stopped == "finished" and not self.own_list
        repeats = repeats_notes(self.problem.dataset) if self.own_list else ()
        return ("No subgroup beats chance.",) * is_empty + (_BROAD,) * self._is_broad + repeats


def _sample(problem: Problem, seed: int) -> Problem:
    share = _MOST_ROWS / problem.dataset.rows
    rows = sample_rows(problem.target.leads, _MOST_ROWS, np.random.default_rng([seed, 3]))
    return problem.on_rows(rows, math.ceil(problem.min_support * share))
