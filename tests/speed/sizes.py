"""The two sizes of a benchmark. With BENCH_TINY=1 it runs small, only to show that it works."""

import os

from mcts4dm.tables.catalogue import catalogue, suite

TINY = os.environ.get("BENCH_TINY") == "1"


def sized(full, tiny):
    return tiny if TINY else full


def tables_of(name, rows_below=float("inf")):
    """Return the names of a suite's tables. A tiny run gets the two that have the fewest rows."""
    names = [table for table in suite(name) if catalogue()[table].rows < rows_below]
    return sized(names, sorted(names, key=lambda table: catalogue()[table].rows)[:2])
