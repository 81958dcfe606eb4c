"""Who dies sooner? A row scores its event less Nelson and Aalen's hazard up to its time.

A subgroup's scores then sum to the log-rank test's observed less expected events.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.stats.intervals import Z_95, Estimate
from mcts4dm.targets.base import Curve, Display, Target

_STEPS = 300  # of a curve, at most


@dataclass(frozen=True, eq=False)
class Survival(Target):
    """`y` is a time, and `x` is 1 where it ended in the event and 0 where it was censored."""

    x: Array
    option = "event"
    display = Display("hazard ratio", "estimate")

    @cached_property
    def _times(self) -> tuple[Array, Array]:
        """The distinct times, and each row's position among them."""
        return np.unique(self.y, return_inverse=True)

    @cached_property
    def _of_table(self) -> tuple[Array, Array]:
        return self._count(np.ones(len(self.y), bool))

    def _count(self, rows: Array) -> tuple[Array, Array]:
        """Return the events and the rows at risk among some rows, at each distinct time."""
        times, places = self._times
        ending = np.bincount(places[rows], minlength=len(times))
        return np.bincount(places[rows], self.x[rows], len(times)), ending[::-1].cumsum()[::-1]

    def scores(self) -> Array:
        events, at_risk = self._of_table
        return self.x - np.cumsum(events / at_risk)[self._times[1]]

    def table_estimate(self) -> float:
        return 1.0

    def log_rank(self, rows: Array) -> tuple[float, float, float]:
        """Return a subgroup's observed less expected events, their variance and third moment."""
        (own, own_at_risk), (events, at_risk) = self._count(rows), self._of_table
        share = own_at_risk / at_risk
        variances = events * share * (1 - share) * (at_risk - events) / (at_risk - 1).clip(1)
        skews = (1 - 2 * share) * (at_risk - 2 * events) / (at_risk - 2).clip(1)
        return float(own.sum() - events @ share), float(variances.sum()), float(variances @ skews)

    def p_values(self, extents: list[Array]) -> Array:
        """Test each subgroup by the log-rank test, with a Pearson III tail for few events."""
        sign, found = self.sign, np.ones(len(extents))
        for place, (excess, variance, third) in enumerate(map(self.log_rank, extents)):
            if variance > 0:
                z, skew = sign * excess / variance**0.5, sign * third / variance**1.5
                found[place] = max(scipy.special.ndtr(-z), scipy.stats.pearson3.sf(z, skew))
        return found

    def estimate(self, rows: Array) -> Estimate | None:
        """Return the hazard ratio against the other rows.

        It is Cox's, with Efron's handling of ties, or Peto's where Cox's is not finite.
        """
        excess, variance, _ = self.log_rank(rows)
        if not variance:
            return None
        logarithm, information = self._cox(rows) or (excess / variance, variance)
        logarithms = logarithm + np.array([0, -Z_95, Z_95]) / information**0.5
        return Estimate(*np.exp(logarithms.clip(-700, 700)).tolist())

    def _cox(self, rows: Array) -> tuple[float, float] | None:
        (own, own_at_risk), (events, at_risk) = self._count(rows), self._of_table
        times = np.repeat(np.arange(len(events)), events.astype(int))
        gone = (np.arange(len(times)) - (events.cumsum() - events)[times]) / events[times]
        inside = own_at_risk[times] - gone * own[times]
        outside = at_risk[times] - gone * events[times] - inside

        def chances(logarithm: float) -> Array:
            """That each event falls inside."""
            return inside / (inside + outside * np.exp(-logarithm))

        def gradient(logarithm: float) -> float:
            return float(own.sum() - chances(logarithm).sum())

        if min(gradient(-20), -gradient(20)) < 1e-6:
            return None
        best = scipy.optimize.brentq(gradient, -20, 20)
        return best, float(chances(best) @ (1 - chances(best)))

    def curve(self, rows: Array) -> Curve:
        """Return the Kaplan-Meier curve of some rows."""
        events, at_risk = self._count(rows)
        left = np.cumprod(1 - events / at_risk.clip(1))
        steps = np.append(np.flatnonzero(events), np.count_nonzero(at_risk) - 1)
        steps = steps[np.unique(np.linspace(0, len(steps) - 1, _STEPS).round().astype(int))]
        return (0.0, *self._times[0][steps].tolist()), (1.0, *left[steps].tolist())
