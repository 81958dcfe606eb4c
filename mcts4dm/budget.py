"""How long a search may run."""

from dataclasses import dataclass

from mcts4dm.errors import check_real, check_whole


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How long a search may run. It ends at the first limit that it reaches.

    `Budget()` sets no limit, which suits only an algorithm that ends by itself.

    Args:
        iterations: The most iterations. What an iteration is depends on the algorithm.
        evaluations: The most descriptions that may be scored.
        seconds: The most seconds of search. Loading and compiling do not count.
        work: The most work, which is a count of memory operations that all searches and the task's
            scoring keep alike. It is the same on every machine. A second holds about a billion.

    Raises:
        InputError: If a limit is not a positive number.

    Example:
        >>> Budget(iterations=1000, seconds=2).seconds
        2
    """

    iterations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None
    work: int | None = None

    def __post_init__(self) -> None:
        if self.seconds is not None:
            check_real("seconds", self.seconds, 0, above=True)
        # The upper limits keep sums of budgets within a meter's 64-bit counts.
        for unit, most in (("iterations", 10**15), ("evaluations", 10**15), ("work", 10**17)):
            limit = getattr(self, unit)
            if isinstance(limit, float) and limit.is_integer():  # as in 1e6
                limit = int(limit)
                object.__setattr__(self, unit, limit)
            if limit is not None:
                check_whole(unit, limit, 1, most)


UNITS = ("iterations", "evaluations", "seconds", "work")
