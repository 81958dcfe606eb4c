"""The pysubgroup package, behind our interface."""

import contextlib
import io
import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Literal

import numpy as np
import pandas as pd

from baselines.outside.peer import Bounds, Peer, require
from baselines.parts.doubling import Auto, check_effort
from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import CUSTOM_OF_SUMS, WRACC, Z_SCORE, is_weighted, qualities
from mcts4dm.errors import UnavailableError, check_whole
from mcts4dm.runtime.traits import Traits


@dataclass(frozen=True)
class Settings:
    """The parameters of the pysubgroup package.

    Attributes:
        method: Which of its searches to run.
        width: The width of its beam.
        k: The size of its result set. None is the width for the beam, and else the task's `top`.
        bins: The number of equal-frequency bins for each number.
        cuts: Whether to offer one-sided cuts at the bins' borders, in place of the bins.
    """

    method: Literal["beam", "apriori", "dfs"] = "beam"
    width: int = 100
    k: int | Auto | None = None
    bins: int = 5
    cuts: bool | None = None

    def __post_init__(self) -> None:
        check_whole("width", self.width, 1)
        check_effort("k", self.k, self.width if self.method == "beam" else 10**7)
        check_whole("bins", self.bins, 2, 10**6)


class _BudgetSpent(Exception):
    """Raised through pysubgroup, which has no budget of its own."""


def _language(settings: Settings) -> str:
    """Name the numeric conditions that pysubgroup is given, for tables of results."""
    bins = f"{settings.bins} equal-frequency bins"
    return f"cuts at {bins}" if settings.cuts else bins


def _check_available() -> None:
    """Raise UnavailableError unless a version 0.x of pysubgroup is installed."""
    require("pysubgroup")
    with contextlib.suppress(metadata.PackageNotFoundError):
        version = metadata.version("pysubgroup")
        if not version.startswith("0."):
            raise UnavailableError(
                f"pysubgroup {version} lacks what our adapter uses. "
                "Install the one that it is written for: pip install 'pysubgroup>=0.9,<1'"
            )


class PySubgroup(Peer):
    """The adapter that runs pysubgroup, and keeps every frequent pattern that it evaluates."""

    summary = "the pysubgroup package: beam, Apriori or DFS"
    settings_class = Settings
    suite_traits = Traits(
        takes_sets=False,
        takes_distributions=False,
        warm_up_settings=lambda settings: Settings(method=settings.method),
        counts_work=False,
        effort="k",
        language=_language,
        check_available=_check_available,
    )
    first_effort = 16

    def _convert_table(self) -> tuple[pd.DataFrame, list[Any]]:
        """Return a pair: the table as a DataFrame, and the conditions that pysubgroup may use.

        In the frame, each cell is replaced by the position of its value among the column's sorted
        values, so that the tool's patterns convert back exactly.
        """
        import pysubgroup as ps

        task = self.task
        if task.goal.measure == CUSTOM_OF_SUMS:
            raise UnavailableError("pysubgroup cannot use a user's measure of a numeric target.")
        columns = {"label": task.target.leads if task.is_weighted else task.labels}
        selectors = []
        for position, attribute in enumerate(self.task.dataset.attributes):
            name, codes = f"a{position}", attribute.codes
            if attribute.kind == "numeric":
                columns[name] = np.where(codes < 0, np.nan, codes)
                selectors += self._numeric_selectors(ps, name, columns[name][codes >= 0])
            else:
                columns[name] = codes
                selectors += [
                    ps.EqualitySelector(name, code) for code in range(len(attribute.values))
                ]
        return pd.DataFrame(columns), selectors

    def _numeric_selectors(self, ps: Any, name: str, ranks: Array) -> list[Any]:
        """Return the bins or cuts of one numeric column. `ps` is the pysubgroup module."""
        bins, cuts = self.settings.bins, self.settings.cuts
        values = np.unique(ranks)
        if cuts and 2 < len(values) <= bins:  # where pysubgroup would offer single values alone
            sides = (side for cut in values[1:] for side in ((cut, math.inf), (-math.inf, cut)))
            return [ps.IntervalSelector(name, *side) for side in sides]
        return list(ps.create_numeric_selectors(pd.DataFrame({name: ranks}), bins, not cuts))

    def _mine(self) -> Iterable[Iterable[Bounds]]:
        """Run pysubgroup within the budget, and return every frequent pattern that it counted."""
        import pysubgroup as ps

        settings = self.settings
        frame, selectors = self._table
        k = self.effort or (settings.width if settings.method == "beam" else self.task.top)
        self.suite_findings.is_exhaustive = settings.method != "beam"
        scored: list[Any] = []  # the frequent ones, which all enter the pool as our beam's do
        theirs = ps.SubgroupDiscoveryTask(
            frame,
            ps.NumericTarget("label") if self.task.is_weighted else ps.BinaryTarget("label", True),
            selectors,
            self._quality_function(ps, scored),
            result_set_size=k,
            depth=self.most_bounds if settings.cuts else self.task.width,
            constraints=[ps.MinSupportConstraint(self.task.min_support)],
        )
        # It prints its progress, and divides by zero for empty subgroups.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            searches = {
                "apriori": ps.Apriori,
                "dfs": ps.DFS,
                "beam": lambda: ps.BeamSearch(k if self.is_auto else settings.width),
            }
            try:
                self.is_limited = len(searches[settings.method]().execute(theirs).results) >= k
            except _BudgetSpent:
                self._is_cut_short = True
        return (map(_bounds, pattern) for pattern in scored)

    def _quality_function(self, ps: Any, scored: list[Any]) -> Any:
        """Return a quality function for pysubgroup that also enforces the budget.

        It appends the selectors of each frequent subgroup that it counts to `scored`.
        """
        search = self
        goal = self.task.goal
        counts = self.suite_pacer.meter
        deadline = self.suite_pacer.allowance.deadline
        allowed = int(counts["max_evaluations"])
        width = self.task.width
        no_rows = np.zeros(self.task.dataset.rows, bool)

        def measure(target_stat: Any, support: Any) -> Any:
            """Return the task's quality for one subgroup's counts, or for arrays of them."""
            values = qualities(goal, np.atleast_1d(target_stat), np.atleast_1d(support))
            return values if np.ndim(target_stat) else float(values[0])

        standard: Any = ps.StandardQFNumeric if is_weighted(goal) else ps.StandardQF

        class Metered(standard):
            """pysubgroup's standard quality function, with our budget and length limit.

            `calls` counts evaluations, and `empty` caches the statistics of no rows.
            """

            calls = search.evaluations
            empty = None

            def calculate_statistics(self, subgroup: Any, *rest: Any, **options: Any) -> Any:
                """Count and record a subgroup, or raise _BudgetSpent."""
                if (
                    self.calls >= allowed
                    or search.suite_pacer.is_interrupted
                    or time.perf_counter() > deadline
                ):
                    raise _BudgetSpent
                selectors = getattr(subgroup, "selectors", ())
                if (
                    len(selectors) > width
                    and len({selector.attribute_name for selector in selectors}) > width
                ):
                    # It counts as covering no row, and so takes no place in the beam.
                    self.empty = self.empty or super().calculate_statistics(no_rows, *rest)
                    return self.empty
                counts["evaluations"] = self.calls = self.calls + 1
                found = super().calculate_statistics(subgroup, *rest, **options)
                if found.size_sg >= goal.min_support and selectors:
                    scored.append(selectors)
                return found

        class WithTaskMeasure(Metered):
            """The same, for a measure that pysubgroup does not have."""

            def evaluate(
                self, subgroup: Any, target: Any, data: Any, statistics: Any = None
            ) -> Any:
                """Return a subgroup's quality under the task's measure."""
                found = self.ensure_statistics(subgroup, target, data, statistics)
                return measure(found.positives_count, found.size_sg)

            def optimistic_estimate(
                self, subgroup: Any, target: Any, data: Any, statistics: Any = None
            ) -> Any:
                """Return the quality of the positives alone, or infinity if not monotone."""
                found = self.ensure_statistics(subgroup, target, data, statistics)
                positives = found.positives_count
                return measure(positives, positives) + (0 if goal.monotone else math.inf)

        # The argument is the power of the support in the standard quality function.
        if goal.measure == Z_SCORE:
            return Metered(0.5)
        return (Metered if goal.measure == WRACC else WithTaskMeasure)(1.0)


def _bounds(selector: Any) -> Bounds:
    """Return a pysubgroup selector as its attribute, and its lowest and highest rank."""
    attribute = int(selector.attribute_name[1:])
    if hasattr(selector, "upper_bound"):  # lower <= x < upper
        return attribute, selector.lower_bound, float(np.ceil(selector.upper_bound)) - 0.5
    return attribute, selector.attribute_value, selector.attribute_value
