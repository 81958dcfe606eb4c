"""What a release promised. These files and names never change: a new format adds its own."""

import ast
import graphlib
import shutil
from pathlib import Path

import benchmarks
import generator
import mcts4dm

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_table_of_format_1_opens():
    dataset = mcts4dm.load(FORMAT_1 / "table")
    assert (dataset.rows, len(dataset.hidden)) == (40, 1)
    assert [each.kind for each in dataset.attributes] == ["nominal", "nominal", "numeric"]


def test_an_experiment_and_a_store_of_format_1_open_and_need_no_run(tmp_path):
    shutil.copytree(FORMAT_1 / "store", tmp_path / "store")
    stored = benchmarks.read_runs(tmp_path)
    assert stored["status"].tolist() == ["ok"] * 4
    assert stored["subgroups"].map(len).tolist() == [1, 0, 1, 1]
    resumed = benchmarks.run(FORMAT_1 / "study.toml", tmp_path, report=False)
    assert resumed[["key", "seconds"]].equals(stored[["key", "seconds"]])


def test_the_public_names():
    assert {*mcts4dm.__all__} >= {
        *("Budget", "Condition", "Dataset", "Description", "InputError", "Measure", "Pool"),
        *("Result", "Scores", "Search", "Subgroup", "Task", "discover", "load", "start"),
    }
    assert {*benchmarks.__all__} >= {"Experiment", "check", "compare", "read_runs", "report", "run"}
    assert {*generator.__all__} >= {"Generated", "generate"}


def test_no_module_imports_itself_in_a_circle():
    root, imports = Path(__file__).parents[1], {}
    layers = ["mcts4dm", "baselines", "generator", "benchmarks"]
    for file in (file for layer in layers for file in (root / layer).rglob("*.py")):
        name = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        imports[name] = set()
        for node in ast.parse(file.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in layers:
                assert layers.index(node.module.split(".")[0]) <= layers.index(name.split(".")[0])
                for member in (f"{node.module}.{each.name}" for each in node.names):
                    is_module = (root / f"{member.replace('.', '/')}.py").exists()
                    imports[name].add(member if is_module else node.module)
    graphlib.TopologicalSorter(imports).prepare()  # which raises at a cycle
