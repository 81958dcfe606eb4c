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

    Raises:
        InputError: If a limit is not a positive number.

    Example:
        >>> Budget(iterations=1000, seconds=2).seconds
        2
    """

    iterations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.iterations is not None:
            check_whole("iterations", self.iterations, 1, 10**15)
        if self.evaluations is not None:
            check_whole("evaluations", self.evaluations, 1, 10**15)
        if self.seconds is not None:
            check_real("seconds", self.seconds, 0, above=True)
