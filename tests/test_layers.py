"""Imports run one way, also those within a function or for annotations alone."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[1]
# From the bottom up. A module belongs to the longest name that matches it.
LIBRARY = """base errors budget cells stats targets dataset notation description
plugins.own_modules plugins.userfile plugins.fingerprint plugins.functions plugins.parameters
compiling engine measures runtime.settings runtime.goals runtime.row_measure runtime.judging
runtime.problem scores neighbours task
pool stats.repeats stats.holdout output tables picks result runtime search
algorithms.mcts algorithms.plus algorithms plugins.gate programs plugins api"""
LAYERS = [
    *(f"mcts4dm.{name}" for name in LIBRARY.split()),
    *("mcts4dm", "baselines", "generator", "benchmarks"),
]


def layer(module):
    return LAYERS.index(max((n for n in LAYERS if f"{module}.".startswith(f"{n}.")), key=len))


def imports():
    found = {}
    for file in (file for name in LAYERS[-4:] for file in (ROOT / name).rglob("*.py")):
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        named = set()
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                named |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                for member in (f"{node.module}.{each.name}" for each in node.names):
                    is_module = (ROOT / f"{member.replace('.', '/')}.py").exists()
                    named.add(member if is_module else node.module)
        found[module] = {name for name in named if name.split(".")[0] in LAYERS}
    del found["mcts4dm.__main__"]
    return found


def test_no_import_runs_back_up():
    found = imports()
    assert [name for name in found if LAYERS[layer(name)] == "mcts4dm"] == ["mcts4dm"]
    assert not [(a, b) for a in found for b in found[a] if layer(b) > layer(a)]


def test_no_module_imports_itself_in_a_circle():
    assert "mcts4dm.api" in graphlib.TopologicalSorter(imports()).static_order()
