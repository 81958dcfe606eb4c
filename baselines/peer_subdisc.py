"""SubDisc, the successor of Cortana, through pysubdisc and Java."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from baselines.peer import Bounds, Peer, require
from mcts4dm.engine.quality import CUSTOM
from mcts4dm.errors import UnavailableError, check_whole

_MEASURES = {
    "wracc": "WRACC",
    "f1": "F_MEASURE",
    "jaccard": "JACCARD",
    "precision": "TARGET_SHARE",
    "information-gain": "INFORMATION_GAIN",
    "lift": "LIFT",
    "binomial": "BINOMIAL",
    "chi-squared": "CHI_SQUARED",
}


@dataclass(frozen=True)
class Settings:
    width: int = 100
    cuts: Literal["all", "best", "bins"] = "best"
    bins: int = 8
    k: int = 1000

    def __post_init__(self) -> None:
        check_whole("width", self.width, 1, 10**9)
        check_whole("bins", self.bins, 2, 10**6)
        check_whole("k", self.k, 1, 10**9)


class SubDisc(Peer):
    summary = "the beam search of SubDisc, Cortana's successor (needs Java)"
    settings_class = Settings
    survives_fork = False  # a Java machine does not

    @classmethod
    def language(cls, settings: Settings) -> str:
        return f"cuts at {settings.bins} local bins" if settings.cuts == "bins" else "cuts"

    @classmethod
    def check_available(cls) -> None:
        require("pysubdisc")
        import jpype

        try:
            jpype.getDefaultJVMPath()
        except (ValueError, OSError, RuntimeError):
            raise UnavailableError(
                "SubDisc needs Java: apt install default-jre-headless, or brew install openjdk. "
                "If it is installed, set JAVA_HOME."
            ) from None

    def _convert_table(self) -> Any:
        if self.task.goal.measure == CUSTOM or self.task.measure not in _MEASURES:
            raise UnavailableError(f"SubDisc cannot use the measure {self.task.measure!r}.")
        import jpype
        import pysubdisc
        from pysubdisc.java import extraClassPath

        if not jpype.isJVMStarted():  # with one collector thread, as every algorithm has one core
            options = ("-XX:+UseSerialGC", "-Djava.awt.headless=true")
            jpype.startJVM(*options, classpath=[extraClassPath()], interrupt=False)
        columns: dict[str, Any] = {}
        for position, attribute in enumerate(self.task.dataset.attributes):
            codes, name = attribute.codes, f"a{position}"
            if attribute.kind == "numeric":
                columns[name] = np.where(codes < 0, np.nan, codes)
            else:
                columns[name] = codes >= 0 if attribute.kind == "item" else codes.astype(str)
        columns["label"] = self.task.dataset.labels.astype(int).astype(str)
        return pysubdisc.singleNominalTarget(pd.DataFrame(columns), "label", "1")

    def _mine(self) -> Iterable[Iterable[Bounds]]:
        from nl.liacs.subdisc import Process
        from pysubdisc.java import redirectSystemOutErr

        tool, task, settings = self._table, self.task, self.settings
        tool.qualityMeasure, tool.qualityMeasureMinimum = _MEASURES[task.measure], 0.0
        tool.searchDepth, tool.searchStrategyWidth = task.width, settings.width
        tool.minimumCoverage, tool.maximumCoverageFraction = task.min_support, 1.0
        tool.numericStrategy, tool.nrBins = f"NUMERIC_{settings.cuts.upper()}", settings.bins
        tool.maximumSubgroups, tool.filterSubgroups, tool.nrThreads = settings.k, False, 1
        # pysubdisc's own run() does not pass a time limit on, so this does what it does, and that.
        parameters = tool._createSearchParametersObject()  # noqa: SLF001
        seconds = self.allowance.deadline - time.perf_counter()
        if seconds < math.inf:
            parameters.setMaximumTime(max(seconds, 0.002) / 60)
        arguments = (tool._table, 0, None, parameters, False, 1, None)  # noqa: SLF001
        run = redirectSystemOutErr(Process.runSubgroupDiscovery, *arguments, verbose=False)
        self._is_cut_short = time.perf_counter() >= self.allowance.deadline
        candidates = run.getClass().getDeclaredField("itsCandidateCount")
        candidates.setAccessible(True)
        self.meter["evaluations"] = int(candidates.get(run).get())
        if self.evaluations > self.meter["max_evaluations"]:
            self.notes.append("SubDisc heeds only a budget in seconds: it made more evaluations.")
        return (_bounds(subgroup.getConditions()) for subgroup in run.getResult())


def _bounds(conditions: Any) -> Iterator[Bounds]:
    for position in range(conditions.size()):
        condition = conditions.get(position)
        attribute, operator = (
            int(str(condition.getColumn().getName())[1:]),
            condition.getOperator().name(),
        )
        if operator == "LESS_THAN_OR_EQUAL":
            yield attribute, 0, float(condition.getNumericValue())
        elif operator == "GREATER_THAN_OR_EQUAL":
            yield attribute, float(condition.getNumericValue()), math.inf
        else:  # a missing value or an absent item has the code -1, and so drops the pattern
            is_item = condition.getColumn().getType().name() == "BINARY"
            code = (
                int(condition.getBinaryValue()) - 1
                if is_item
                else int(str(condition.getNominalValue()))
            )
            yield attribute, code, code
