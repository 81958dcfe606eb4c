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

_CELLS_AT_A_TIME = 1_000_000  # bounds the memory that the text of a large table takes


def as_exported(dataset: Dataset) -> Dataset:
    """Return a copy of a dataset as a user's external program sees it.

    The columns are called x1, x2 and so on. In a column that does not hold plain numbers, each
    value is replaced by its position among the column's distinct values, from 0.
    """

    def exported(number: int, attribute: Attribute) -> Attribute:
        """Return an attribute under its numbered name, with numbers for values."""
        values = (
            attribute.values if attribute.has_plain_numbers else np.arange(len(attribute.values))
        )
        return replace(attribute, name=f"x{number}", values=values, absent=())

    attributes = tuple(
        exported(number, attribute) for number, attribute in enumerate(dataset.attributes, 1)
    )
    return replace(dataset, attributes=attributes, constants=(), absent=())


def write_task(
    folder: Path, task: Task, budget: Budget, seed: int, parameters: Mapping[str, Any]
) -> None:
    """Write a task into a folder as table.csv and task.json, for a user's program to read.

    The first file holds the attributes and the target. The second holds the budget, seed,
    parameters and constraints. A target that is defined by two columns, such as a survival time and
    an event, also gets question.csv with those two columns.
    """
    attributes, target = as_exported(task.dataset).attributes, task.target
    cells = target.values if target.has_direction else target.as_array()
    names = ["y"] if cells.ndim == 1 else [f"y{n + 1}" for n in range(cells.shape[1])]
    columns = [(attribute.values, attribute.codes) for attribute in attributes]
    columns += map(_coded, cells.reshape(len(cells), -1).T)
    _write_table(
        folder / "table.csv", [*(attribute.name for attribute in attributes), *names], columns
    )
    question = target.option if target.option in QUESTIONS else None
    if question:
        _write_table(folder / "question.csv", ["y", question], [*map(_coded, target.as_array().T)])
    kinds = ("numeric" if attribute.kind == "numeric" else "nominal" for attribute in attributes)
    if target.has_classes:
        target_kind = "class"
    elif target.has_direction:
        target_kind = "number"
    else:
        target_kind = "several"
    about = {
        **{unit: getattr(budget, unit) for unit in ("seconds", "iterations", "evaluations")},
        "seed": seed,
        **{key: getattr(task, key) for key in ("measure", "min_support", "max_length")},
        **{key: getattr(task, key) for key in ("top", "theta", "direction", "value_sets")},
        "target": target_kind,
        "question": question,
        "parameters": dict(parameters),
        "columns": [{"name": f"x{n}", "kind": kind} for n, kind in enumerate(kinds, 1)],
    }
    (folder / "task.json").write_text(json.dumps(about, indent=1, default=str), encoding="utf-8")


def _coded(column: Array) -> tuple[Array, Array]:
    """Return a column's sorted distinct numbers, and each row's index into them.

    The numbers are returned as integers if all are whole.
    """
    values, codes = np.unique(column, return_inverse=True)
    is_whole = (values == values.round()).all() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values, codes


def _write_table(path: Path, names: list[str], columns: list[tuple[Array, Array]]) -> None:
    """Write a CSV file with the header `names`.

    Each column is a pair of arrays: its distinct values, and each row's index into them. The index
    -1 is written as an empty field.
    """
    words = [np.array([*map(repr, values.tolist()), ""], object) for values, _ in columns]
    step = max(_CELLS_AT_A_TIME // len(columns), 1)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(",".join(names) + "\n")
        for start in range(0, len(columns[0][1]), step):
            cells = (
                texts[codes[start : start + step]]
                for texts, (_, codes) in zip(words, columns, strict=True)
            )
            file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
