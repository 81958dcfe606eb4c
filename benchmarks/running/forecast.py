"""How long some searches will take."""

from benchmarks.experiments.plan import Run
from benchmarks.running import watch

_SPAWN_SECONDS = 0.8  # to start a run's process where it cannot be forked


def forecast(searches: list[list[Run]], jobs: int | None) -> str:
    """Return a sentence on how long some searches will take, or "" unless each has a time limit."""
    budgets = [search[0].job.budget.seconds or 0 for search in searches]
    if not (jobs and budgets and all(budgets)):
        return ""
    machines = sum(not search[0].job.algorithm.kind.survives_fork for search in searches)  # Java's
    start = _SPAWN_SECONDS if watch.START_METHOD == "spawn" else 0
    searching = sum(start + 1.15 * each + 0.15 for each in budgets)  # with scoring
    seconds = (searching + 3 * machines) / jobs
    length = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    return f" That takes about {length}, and a first compilation up to 3 min more."
