"""Every public function and class explains each of its parameters, and its example is true."""

import doctest
import inspect
import re

import pytest
from generate import MODULES, public_members

import mcts4dm

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_documented(name):
    value = PUBLIC[name]
    for each in (value, *(public_members(value).values() if inspect.isclass(value) else ())):
        assert each.__doc__, each
        if callable(each) and each not in (mcts4dm.InputError, mcts4dm.Scores):
            hidden = {"self", "origin", "question", "all_classes", "constants"}
            expected = {p for p in inspect.signature(each).parameters if p[0] != "_"} - hidden
            assert expected <= set(re.findall(r"^ +\**(\w+): ", each.__doc__, re.MULTILINE)), each


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_the_example_is_true(name):
    value = PUBLIC[name]
    example = doctest.DocTestParser().get_doctest(
        value.__doc__, {value.__name__: value}, name, "", 0
    )
    assert doctest.DocTestRunner().run(example).failed == 0
