"""Finding a pick by its name, its file or its function, and applying it."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.errors import InputError, UnavailableError, unknown
from mcts4dm.picks import cover, evidence
from mcts4dm.pool import Pool
from mcts4dm.scores import scored
from mcts4dm.task import Task
from mcts4dm.usercode.functions import Code, name_of
from mcts4dm.usercode.userfile import UserFile, explain


def top_k(pool: Pool) -> Array:
    """Return the positions in `pool` of its k best non-redundant subgroups, best first.

    Going down by quality, a subgroup is kept unless its Jaccard overlap with a kept one reaches the
    task's theta.
    """
    return pool.ranking().top(pool.scored_on.theta, pool.scored_on.top)


BUILT_IN = {"top-k": top_k, "cover": cover.pick, "evidence": evidence.pick}
Pick = str | Code
PickLike = Pick | Path


def resolve_pick(pick: PickLike | None, base: Path = Path()) -> Pick | None:
    """Check and normalise a *pick*, the rule that chooses the answer from all that was found.

    Returns a built-in rule's name, a user's function or loaded file, or None for no rule. A file's
    path is taken relative to `base`.
    """
    if isinstance(pick, str | Path) and str(pick).endswith(".py"):
        pick = UserFile.read(base / Path(pick).expanduser())
    if isinstance(pick, UserFile) or callable(pick):
        _function_of(pick)
        return pick
    name = str(pick).lower().replace("_", "-")
    if name != "none" and name not in BUILT_IN:
        raise unknown("pick", pick, BUILT_IN)
    return None if name == "none" else name


def check_pick(pick: Pick | None, task: Task) -> None:
    """Raise UnavailableError if a rule for choosing the answer cannot take the task's measure.

    The rules `cover` and `evidence` need a measure that adds up over rows.
    """
    if task.scorer and pick in ("cover", "evidence"):
        raise UnavailableError(
            f"The pick {pick!r} adds up rows on one side of the mean, and cannot take "
            f"{task.measure_in_words}. Use top-k, or a pick of your own."
        )


def apply_pick(pick: Pick, pool: Pool) -> Array:
    """Choose the answer from `pool`, the subgroups that a search found, by the rule `pick`.

    The rule is a built-in one's name, or a user's function or file. Returns the positions in the
    pool of the chosen subgroups, at most the task's `top`.
    """
    if isinstance(pick, str):
        check_pick(pick, pool.scored_on)
        return BUILT_IN[pick](pool)
    task, store = pool.scored_on, pool.store
    positions = np.concatenate([np.empty(0, np.int64), *pool.ranking().chunks()])
    candidates = scored(task, *(array[positions] for array in store[:3]))
    try:
        picked = _listed(_function_of(pick)(task.read_only_copy(), candidates), task.top)
    except Exception as error:
        if not isinstance(pick, UserFile):
            raise
        raise InputError(explain(error, pick)) from error
    found = [pool.find(description) for description in picked]
    for description, position in zip(picked, found, strict=True):
        if position is None or position not in positions:
            raise InputError(
                f"The pick {name_of(pick)!r} chose {description}, which is no candidate. "
                "A pick only chooses: to change a description is search, and belongs on the clock."
            )
    return np.array(found, np.int64)


def _function_of(pick: Code) -> Callable[..., Any]:
    """Return the user's function that chooses the answer, given itself or a file that has it.

    Raises InputError if it cannot be called with (task, candidates).
    """
    function = pick.attribute("pick") if isinstance(pick, UserFile) else pick
    try:
        inspect.signature(function).bind("task", "candidates")
    except TypeError:
        raise InputError(f"The pick {name_of(pick)!r} must take (task, candidates).") from None
    return function


def _listed(returned: Any, most: int) -> list[Description]:
    """Return the first `most` distinct descriptions that a user's selection function returned.

    It may return one description or an iterable of them. Anything else raises InputError.
    """
    if isinstance(returned, Description):
        return [returned]
    listed: dict[Description, None] = {}
    if not isinstance(returned, Iterable):
        returned = [returned]
    for description in returned:
        if not isinstance(description, Description):
            raise InputError(f"pick() must return descriptions, not {description!r:.80}.")
        listed[description] = None
        if len(listed) == most:
            break
    return list(listed)
