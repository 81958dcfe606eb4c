"""Compiling or loading a search's kernels before its clock starts, by searching a toy table."""

import contextlib
from functools import partial
from typing import Any

import numpy as np

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.budget import Budget
from mcts4dm.compiling.helpers import helped
from mcts4dm.compiling.together import in_any_order
from mcts4dm.engine.conditions import NONE
from mcts4dm.engine.filtering import Ranking
from mcts4dm.pool import Pool
from mcts4dm.runtime.traits import is_built_in, needs_budget
from mcts4dm.tasks.goals import Layout
from mcts4dm.tasks.toy import toy_task

_TOY_ITERATIONS = 40  # enough to reach each kernel of a search, and few enough to take no time
_warm: set[tuple[type, str, Layout]] = set()  # the classes, settings and layouts that are done


def warm_up_settings(kind: Any, settings: Any) -> Any:
    """Return the settings for a tiny search that triggers compilation of the algorithm `kind`.

    Under them it calls every compiled function that a real search with `settings` would.
    """
    if not is_built_in(kind):
        return settings
    choose = kind.suite_traits.warm_up_settings
    return choose(settings) if choose else kind.settings_class()


def warm_up(kind: Any, settings: Any, layout: Layout) -> None:
    """Compile the numba functions of the Search class `kind`, or load them from the cache.

    A process does this once for each class, warm-up settings and `layout`. The layout is the way
    that qualities are computed: from "counts", from summed "weights", or by a "scorer" of row sets.
    """
    settings = warm_up_settings(kind, settings)
    key = (kind, repr(settings), layout)
    if key in _warm:
        return
    _warm.add(key)  # at once, since the toy search comes here too
    if not is_built_in(kind):
        with contextlib.suppress(Exception):  # it may not suit the toy. A true fault shows later
            toy = kind.suite_start(toy_task(layout), settings, 0, DEFAULT_MEMORY_MB)
            toy.run(Budget(iterations=_TOY_ITERATIONS, seconds=0.1)).result()
        return
    work = partial(_search_a_toy, kind, settings, layout)
    try:
        with helped(work, kind.suite_traits.compile_helpers):
            work()
    except BaseException:
        _warm.remove(key)
        raise


def _search_a_toy(kind: Any, settings: Any, layout: Layout) -> None:
    """Run the Search class `kind` and the redundancy filter on a tiny table, to compile them.

    `layout` selects the variant for the way that qualities are computed: from "counts", from summed
    "weights", or by a "scorer" of row sets.
    """
    toy = toy_task(layout)
    toy.index  # noqa: B018 (both stages need its kernel)

    def run_search() -> None:
        """Call the search's kernels."""
        budget = Budget(iterations=_TOY_ITERATIONS if needs_budget(kind, settings) else None)
        kind(toy, settings, 0, DEFAULT_MEMORY_MB).run(budget)

    def run_filter() -> None:
        """Call the kernels of the redundancy filter, on a pool of one description."""
        store = Pool(toy).reserve(1)
        store.descriptions[0], store.target_stat[0], store.support[0] = NONE, 0, 0
        Ranking(toy.index, store, np.ones(1)).top(0.5, 1)

    # A search of one large kernel must begin at once. Several share out best after the filter.
    is_one_kernel = kind.suite_traits.compile_helpers == 1
    in_any_order(*((run_search, run_filter) if is_one_kernel else (run_filter, run_search)))
