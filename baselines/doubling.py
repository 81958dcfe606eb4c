"""For searches that end by themselves: with `auto`, the effort doubles until the budget ends."""

from typing import Any, ClassVar, Literal

from mcts4dm.errors import check_whole
from mcts4dm.search import Search

Auto = Literal["auto"]


def check_effort(name: str, value: object, most: int = 2**62) -> None:
    if value not in (None, "auto"):
        check_whole(name, value, 1, most)


class Doubling(Search):
    """A search in rounds that share one pool. Without `auto` there is one round."""

    effort_name: ClassVar[str] = "k"  # the setting
    first_effort: ClassVar[int] = 64
    is_limited = False  # whether more effort would have changed this round
    _is_between_rounds = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        given = getattr(self.settings, self.effort_name)
        self.is_auto = given == "auto"
        self.effort: int | None = self.first_effort if self.is_auto else given

    @classmethod
    def needs_budget(cls, settings: Any) -> bool:
        return bool(getattr(settings, cls.effort_name) == "auto")

    def begin_round(self) -> None:
        raise NotImplementedError

    def advance_round(self) -> bool:
        """As `advance`, but returns whether the round has ended."""
        raise NotImplementedError

    def allocate(self) -> None:
        self.begin_round()

    def advance(self) -> bool:
        if not self._is_between_rounds and not self.advance_round():
            return False
        if not (self.is_auto and self.is_limited and self.effort):
            return True
        self._is_between_rounds = True  # until the next has found its memory
        self.effort *= 2
        self.begin_round()
        self._is_between_rounds = self.is_limited = False
        return False

    def advice(self) -> str | None:
        return f"{self.effort_name}=auto" if self.is_limited and not self.is_auto else None
