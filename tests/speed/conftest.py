"""Benchmarks. Each prints its figure beside its target at the end; a slow machine fails none."""

import time

import pytest

FIGURES = []


@pytest.fixture
def figure(benchmark):
    def note(what, value, *, at_least=None, at_most=None):
        is_met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = (
            f">= {at_least:g}"
            if at_least is not None
            else f"<= {at_most:g}"
            if at_most is not None
            else ""
        )
        benchmark.extra_info[what] = value
        FIGURES.append(f"{what:<66}{value:>12.4g}  {target:<10}{'' if is_met else 'MISSED'}")

    return note


@pytest.fixture
def measure(benchmark):
    """The median seconds of some rounds of a function, and what it last returned."""

    def measure(function, rounds=3, warm=True):
        result = benchmark.pedantic(function, rounds=rounds, warmup_rounds=int(warm))
        return benchmark.stats["median"], result

    return measure


@pytest.fixture
def clock():
    """The seconds of one call, for the side that a benchmark is compared with."""

    def clock(function):
        began = time.perf_counter()
        function()
        return time.perf_counter() - began

    return clock


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures and targets")
    for line in FIGURES:
        terminalreporter.line(line)
