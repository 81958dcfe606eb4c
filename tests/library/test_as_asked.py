"""What the user asks for is done or refused, and never silently replaced."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest

import benchmarks
import mcts4dm
from mcts4dm import InputError, Measure

FRAME = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (60, 4)), columns=list("abuv"))


@pytest.mark.parametrize(
    "names",
    ["tn, fp, fn, tp", "tp, fp, TP, FP", "a, b, c, d", "total, size, squares", "target, inside"],
)
def test_a_measure_whose_arguments_would_be_mixed_up_is_refused(names, write):
    file = write("mine.py", f"def measure({names}): return 1.0")
    with pytest.raises(InputError, match=rf"'mine' takes \({names}\).*\(tp, fp, fn, tn\)"):
        mcts4dm.discover("tictactoe", measure=file)


def test_unused_arguments_may_have_other_names():
    assert not Measure(lambda tp, fp, _, __: tp - fp).takes_sums


def test_two_measures_of_one_name_are_refused():
    def lead(inside, target, power):
        return inside.mean() ** power

    measures = [partial(lead, power=power) for power in (0.5, 1)]
    keys = {"datasets": "tictactoe", "algorithms": "beam"}
    with pytest.raises(InputError, match="same name, 'lead'"):
        benchmarks.Experiment(**keys, task={"measure": measures})
    named = [Measure(measure, name=name) for measure, name in zip(measures, "pq", strict=True)]
    plan = benchmarks.Experiment(**keys, task={"measure": named}).plan()
    assert [run["measure"] for run in plan] == ["p", "q"]


def test_wracc_is_refused_for_several_targets_only_if_it_is_asked_for(tmp_path):
    dataset = mcts4dm.load(FRAME, targets="u,v")
    assert mcts4dm.Task(dataset).measure == "weighted-kl"
    with pytest.raises(InputError, match="'wracc' needs one class"):
        mcts4dm.discover(dataset, measure="wracc")
    compare = partial(benchmarks.compare, dataset, tmp_path, algorithms="beam", report=False)
    with pytest.raises(InputError, match="'wracc' needs one class"):
        compare(task={"measure": "wracc"})
    assert compare()["measure"][0] == "weighted-kl"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            "mine tictactoe --target a --target b",
            "--target is given twice. For several, use --targets",
        ),
        ("mine tictactoe --header --no-header", "given twice"),
        ("mine tictactoe --set polish=0 --set polish=1", "polish is set twice"),
        ("run quick --only= --dry-run", "Unknown dataset"),
    ],
)
def test_the_command_line_refuses_with_a_message(words, cause, cli):
    assert cause in cli(*words.split(), expect=2).stderr


def test_a_count_may_be_a_whole_float():
    assert repr(mcts4dm.Budget(work=1e7).work) == "10000000"
    with pytest.raises(InputError, match="whole number"):
        mcts4dm.Budget(work=1.5)


def test_a_measure_without_a_value_on_held_out_rows_gives_0():
    def on_many_rows(inside, target):
        return inside.mean() if len(inside) > 10 else math.nan

    result = mcts4dm.discover(FRAME, "v", algorithm="beam", measure=on_many_rows, holdout=0.1)
    assert {subgroup.holdout_quality for subgroup in result} == {0}


def test_a_program_that_dies_of_an_unnamed_signal_says_which(write):
    program = write("p.toml", 'command = ["sh", "-c", "kill -40 $$"]')
    with pytest.raises(InputError, match="signal 40"):
        mcts4dm.discover("tictactoe", algorithm=program, seconds=5)
