"""Every public function and class explains each of its parameters, and its example is true."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import benchmarks
import generator
import mcts4dm
from benchmarks import plots
from mcts4dm import engine

MANUAL = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mcts4dm, engine, generator, benchmarks, plots)
    for name in module.__all__
}


def public_members(kind):
    """The methods and properties of a class, as far as the manual calls them public."""
    row = re.search(rf"^\| `{kind.__name__}` \|(.*)", MANUAL, re.MULTILINE)
    for name, member in inspect.getmembers(kind, lambda m: callable(m) or isinstance(m, property)):
        is_listed = not row or (f"`{name}`" in row[1]) != ("all but" in row[1])
        if name in vars(kind) and not name.startswith("_") and is_listed:
            yield member


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_documented(name):
    value = PUBLIC[name]
    for each in (value, *(public_members(value) if inspect.isclass(value) else ())):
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
