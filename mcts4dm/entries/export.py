"""Writing a task as the two files that a program reads."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.reading.options import QUESTIONS
from mcts4dm.task import Task

_CELLS_AT_A_TIME = 1_000_000


def as_exported(dataset: Dataset) -> Dataset:
    """Return a dataset with the names and the values that a program sees, and the same codes."""

    def exported(number: int, each: Attribute) -> Attribute:
        values = each.values if each.has_plain_numbers else np.arange(len(each.values))
        return replace(each, name=f"x{number}", values=values, absent=())

    attributes = tuple(exported(*each) for each in enumerate(dataset.attributes, 1))
    return replace(dataset, attributes=attributes, constants=(), absent=())


def write_task(
    folder: Path, task: Task, budget: Budget, seed: int, parameters: Mapping[str, Any]
) -> None:
    """Write table.csv and task.json into a folder, and under a question question.csv."""
    attributes, target = as_exported(task.dataset).attributes, task.target
    cells = target.values if target.has_direction else target.as_array()
    names = ["y"] if cells.ndim == 1 else [f"y{n + 1}" for n in range(cells.shape[1])]
    columns = [(each.values, each.codes) for each in attributes]
    columns += map(_coded, cells.reshape(len(cells), -1).T)
    _write_table(folder / "table.csv", [*(each.name for each in attributes), *names], columns)
    if question := target.option if target.option in QUESTIONS else None:
        _write_table(folder / "question.csv", ["y", question], [*map(_coded, target.as_array().T)])
    kinds = ("numeric" if each.kind == "numeric" else "nominal" for each in attributes)
    about = {
        **{unit: getattr(budget, unit) for unit in ("seconds", "iterations", "evaluations")},
        "seed": seed,
        **{key: getattr(task, key) for key in ("measure", "min_support", "max_length")},
        **{key: getattr(task, key) for key in ("top", "theta", "direction", "value_sets")},
        "target": "class"
        if target.has_classes
        else "number"
        if target.has_direction
        else "several",
        "question": question,
        "parameters": dict(parameters),
        "columns": [{"name": f"x{n}", "kind": kind} for n, kind in enumerate(kinds, 1)],
    }
    (folder / "task.json").write_text(json.dumps(about, indent=1, default=str), encoding="utf-8")


def _coded(column: Array) -> tuple[Array, Array]:
    """Return a column's distinct numbers, as integers if all are whole, and each row's code."""
    values, codes = np.unique(column, return_inverse=True)
    is_whole = (values == values.round()).all() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values, codes


def _write_table(path: Path, names: list[str], columns: list[tuple[Array, Array]]) -> None:
    """Write columns that are given as distinct values and codes. The code -1 is an empty cell."""
    words = [np.array([*map(repr, values.tolist()), ""], object) for values, _ in columns]
    step = max(_CELLS_AT_A_TIME // len(columns), 1)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(names) + "\n")
        for start in range(0, len(columns[0][1]), step):
            cells = (
                w[codes[start : start + step]] for w, (_, codes) in zip(words, columns, strict=True)
            )
            file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
