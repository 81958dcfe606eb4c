"""The columns of the run table that hold settings, and what axes and headings call them."""

import dataclasses

from benchmarks.labels import key_of
from generator.parameters import Parameters
from mcts4dm.tasks.settings import TaskSettings

# `set_size` is a key of the experiment itself.
TASK_KEYS = ("pick", *(name for name in vars(TaskSettings()) if name != "set_size"))
SWEPT = {
    "min_support": "minimum support (rows)",
    "max_length": "maximum length (attributes)",
    "top": "result size k (subgroups)",
    "theta": "Θ (Jaccard threshold)",
    "budget_iterations": "budget (iterations)",
    "budget_evaluations": "budget (evaluations)",
    "budget_seconds": "budget (s)",
    "budget_work": "budget (work)",
    **{field.name: field.name.replace("_", " ") for field in dataclasses.fields(Parameters)},
    "rows": "number of rows",
    "columns": "number of attributes",
    "nb_obj": "number of rows",
    "nb_attr": "number of attributes",
    "nb_numeric": "number of numeric attributes",
    "nb_labels": "number of labels",
    "domain_size": "values of each attribute",
    "nb_patterns": "number of hidden patterns",
    "pattern_sup": "rows of each hidden pattern",
    "noise_rate": "noise rate",
    "out_factor": "negative rows of a pattern (share)",
    "box_width": "width of a hidden box (share)",
    "base_rate": "share of positives outside the patterns",
    "inside_rate": "share of positives inside a pattern",
    "missing_rate": "share of missing values",
}


def is_setting(column: str) -> bool:
    """Return whether a column of runs.csv holds a setting, and not a result or a label.

    Settings are those of the task, the budget, the data generator or an algorithm.
    """
    has_prefix = key_of(column) != column and column != "budget_used"
    return has_prefix or column in SWEPT or column in TASK_KEYS
