"""The harness: experiments, their runs and their reports. The figures are in `benchmarks.plots`."""

from benchmarks.api import compare, read_runs, report, run
from benchmarks.checker import check
from benchmarks.experiment import Experiment

__all__ = ["Experiment", "check", "compare", "read_runs", "report", "run"]
