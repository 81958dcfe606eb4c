"""With `auto`, a search that would end early goes on, into the same pool."""

import brute
import pytest
from helpers import needs, run, score

import mcts4dm
from benchmarks import Experiment
from benchmarks.scoring.settings import Metrics
from mcts4dm import Budget, InputError, Task


@pytest.fixture(scope="module")
def task():
    return Task(mcts4dm.load("tictactoe"), max_length=3)


def descriptions(search):
    return {each.description for each in search.pool}


def test_the_pool_of_a_doubling_beam_is_that_of_its_widths_together(task):
    fixed = [run(task, "beam", width=width) for width in (4, 8, 16)]
    budget = Budget(iterations=sum(each.iterations for each in fixed))
    doubled = run(task, "beam", budget, width="auto")
    assert descriptions(doubled) == set().union(*map(descriptions, fixed))
    assert (doubled.stopped, fixed[0].suite_remarks().advice) == ("budget", "width=auto")


@pytest.mark.parametrize(
    ("algorithm", "parameters"), [("beam", {"width": "auto"}), ("sdmap", {"k": "auto"})]
)
def test_doubling_ends_only_when_nothing_is_left(task, algorithm, parameters):
    search = run(task, algorithm, Budget(iterations=10**7), **parameters)
    assert (search.exhausted, search.suite_remarks().advice) == (True, None)
    assert search.result().subgroups == run(task, "sdmap").result().subgroups


def test_ssdp_keeps_its_earlier_archives(task):
    first = run(task, "ssdp", k=64)
    doubled = run(task, "ssdp", Budget(iterations=3 * first.iterations), k="auto")
    assert descriptions(first) < descriptions(doubled)


@pytest.mark.parametrize("peer", ["pysubgroup", "subdisc"])
def test_an_outside_tool_with_auto_reaches_the_exhaustive_answer(peer):
    needs(peer)
    task = Task(mcts4dm.load("tictactoe"), max_length=2)
    search = run(task, peer, Budget(seconds=600), k="auto")
    assert search.suite_findings.handicap is None
    assert search.result().subgroups == run(task, "sdmap").result().subgroups


def test_subdisc_searches_our_space_or_says_that_it_did_not():
    needs("subdisc")
    plain = brute.make_task(brute.random_frame(0, 90, ("colour", "size", "flag")), min_support=2)
    assert run(plain, "subdisc").outside == 0
    assert "best 3 patterns" in run(plain, "subdisc", k=3).suite_findings.handicap
    mixed = brute.make_task(brute.random_frame(0, 90), min_support=2)
    assert "absent items" in run(mixed, "subdisc").suite_findings.handicap


def test_auto_needs_a_budget():
    with pytest.raises(InputError, match="does not end by itself"):
        Experiment(datasets=["tictactoe"], algorithms=[{"name": "beam", "width": "auto"}])


@pytest.mark.parametrize(("learner", "first"), [("dssd", 100), ("cn2-sd", 5), ("ssd++", 100)])
def test_a_widening_learner_answers_with_its_last_whole_list(learner, first):
    task = brute.make_task(brute.random_frame(3, 400), min_support=2, top=8)
    narrow, wide = (run(task, learner, width=width) for width in (first, 2 * first))
    stops = {narrow: narrow.iterations + 3, wide: narrow.iterations + wide.iterations + 3}
    for fixed, iterations in stops.items():
        search = run(task, learner, Budget(iterations=iterations), width="auto")
        assert search.result().subgroups == fixed.result().subgroups
        assert score(search, Metrics())["set"] == score(fixed, Metrics())["set"]
        assert search.result().notes == fixed.result().notes
    assert narrow.iterations < wide.iterations


def test_widening_ends_when_the_width_no_longer_matters():
    task = Task(mcts4dm.load("tictactoe"), max_length=2, top=3)
    search = run(task, "cn2-sd", Budget(iterations=10**7), width="auto")
    assert search.stopped == "finished"
    assert search.result().subgroups == run(task, "cn2-sd", width=10**4).result().subgroups
