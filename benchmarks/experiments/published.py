"""`published` under `[report]`: values from a paper, which are shown beside the measured ones."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcts4dm import InputError
from mcts4dm.base.log import log
from mcts4dm.errors import check_real

Published = dict[str, dict[str, Any]]  # by dataset, and then by an algorithm's label
TIMED_OUT = "-"


def read_published(given: Any, labels: Sequence[str]) -> Published:
    """Check a paper's values, and return them by dataset and by algorithm label.

    A dataset's values may be a list, which follows the order of `labels`.
    """
    if not isinstance(given, Mapping):
        raise InputError(f"Expected a table with the values of each dataset, not {given!r}.")
    found = {str(name): _by_label(str(name), values, labels) for name, values in given.items()}
    absent = dict.fromkeys(label for row in found.values() for label in row if label not in labels)
    if absent:
        log.warning("No algorithm has these labels of published values: %s.", "; ".join(absent))
    return found


def _by_label(dataset: str, values: Any, labels: Sequence[str]) -> dict[str, Any]:
    """Return one dataset's published values by algorithm label, each a number or "-"."""
    if not isinstance(values, Mapping):
        values = list(values) if isinstance(values, list | tuple) else [values]
        if len(values) != len(labels):
            raise InputError(
                f"{dataset} lists {len(values)} values for {len(labels)} algorithms. "
                f'Give them by label, as in {{ "{labels[-1]}" = 0.5 }}.'
            )
        values = dict(zip(labels, values, strict=True))
    for value in values.values():
        if value != TIMED_OUT:
            check_real(dataset, value, -1e300)
    return {str(label): value for label, value in values.items()}


def by_cell(published: Published) -> dict[tuple[str, str], Any]:
    """Flatten a paper's values into a dict keyed by (dataset label, algorithm label)."""
    return {(case, label): value for case, row in published.items() for label, value in row.items()}
