"""An option for reading is declared once, and reaches Python, experiments and the commands."""

import inspect
import pydoc
import subprocess
import sys

import pytest

import benchmarks
import mcts4dm

KEYWORDS = list(inspect.signature(mcts4dm.load).parameters)[1:]


def test_the_signature_of_load_has_each_keyword_with_its_default():
    parameters = inspect.signature(mcts4dm.load).parameters
    positional = [name for name, given in parameters.items() if given.kind != given.KEYWORD_ONLY]
    assert positional == ["data", "target"]
    assert (parameters["ignore"].default, parameters["slope_on"].default) == ((), None)


def test_the_help_of_load_and_of_the_command_explain_each_keyword(cli):
    of_load, of_command = pydoc.render_doc(mcts4dm.load), cli("mine", "--help").stdout
    assert [name for name in KEYWORDS if f"\n        {name}: " not in of_load] == []
    lacking = [name for name in KEYWORDS if f"  --{name.replace('_', '-')} " not in of_command]
    assert lacking == ["target_kind"]


@pytest.mark.parametrize(
    "read",
    [
        mcts4dm.load,
        mcts4dm.discover,
        lambda name, **keys: benchmarks.Experiment(
            datasets=[{"name": name, **keys}], algorithms="beam"
        ),
    ],
)
def test_a_misspelt_keyword_gets_a_suggestion(read):
    with pytest.raises(mcts4dm.InputError, match="Did you mean 'separator'"):
        read("tictactoe", seperator=";")


def test_the_commands_are_declared_without_numpy():
    code = "import sys, benchmarks.cli.options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
