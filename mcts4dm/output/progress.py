"""The progress bar of a long search. It appears after a second, on a terminal or in a notebook."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console

from mcts4dm.budget import Budget


@contextlib.contextmanager
def show_progress(budget: Budget, wanted: bool) -> Iterator[Callable[[Any], None] | None]:
    console = Console(stderr=True)
    if not wanted or not (console.is_terminal or console.is_jupyter):
        yield None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(bar_width=24), TimeElapsedColumn(), TextColumn("{task.description}"))
    bar = Progress(*columns, console=console, transient=True, auto_refresh=False)
    job, next_update = bar.add_task("", total=None if budget == Budget() else 1), 1.0

    def update(search: Any) -> None:
        nonlocal next_update
        if search.seconds < next_update:
            return
        next_update = search.seconds + 0.2
        shares = [getattr(search, unit) / limit for unit, limit in vars(budget).items() if limit]
        best = search.pool.best_quality
        quality = "none yet" if best is None else f"{best:.4f}"
        text = f"{search.iterations:,} iterations, best quality {quality}"
        bar.update(job, completed=max(shares, default=0), description=text)
        bar.start()
        bar.refresh()

    try:
        yield update
    finally:
        bar.stop()
