"""How long a search may run."""

from dataclasses import dataclass

from mcts4dm.errors import check_real, check_whole


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Iterations, evaluations or seconds, whichever ends first. `Budget()` sets no limit."""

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
