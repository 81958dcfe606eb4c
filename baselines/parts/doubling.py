"""For searches that end by themselves: with `auto`, the effort doubles until the budget ends."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

from mcts4dm.errors import check_whole
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.staged import Staged, Steps
from mcts4dm.search import Search

Auto = Literal["auto"]
MOST_WIDTH = 10**6


def check_effort(name: str, value: object, most: int = 2**62) -> None:
    if value not in (None, "auto"):
        check_whole(name, value, 1, most)


class Doubling(Search):
    """A search in rounds that share one pool. Without `auto` there is one round.

    The trait `effort` names the setting that doubles.
    """

    ends_by_itself = True
    first_effort: ClassVar[int] = 64
    is_limited = False  # whether more effort would have changed this round
    _is_between_rounds = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        given = getattr(self.settings, str(self.suite_traits.effort))
        self.is_auto = given == "auto"
        self.effort: int | None = self.first_effort if self.is_auto else given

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

    def suite_remarks(self) -> Remarks:
        return replace(super().suite_remarks(), advice=self.advice())

    def advice(self) -> str | None:
        """Return a setting under which a finished search would have found more, if any."""
        return f"{self.suite_traits.effort}=auto" if self.is_limited and not self.is_auto else None


class Widening(Staged):
    """A learner of a list by a beam. With `width=auto` it learns again at twice the width.

    The answer is the last list that was completed, or what there is of the first.
    """

    _answering: Staged | None = None

    @property
    def is_auto(self) -> bool:
        return bool(self.settings.width == "auto")

    def learn(self) -> Steps:
        raise NotImplementedError

    def steps(self) -> Steps:
        return self._widen() if self.is_auto else self.learn()

    def _widen(self) -> Steps:
        width, last_work = self.settings_class().width, 0
        while width <= MOST_WIDTH:
            search = self.inner(type(self), self.task, replace(self.settings, width=width))
            self._answering, before = self._answering or search, self.evaluations
            yield from self.drive(search)
            self._answering = search
            if last_work == (last_work := self.evaluations - before):
                return
            width *= 2

    def wrap_up(self) -> None:
        if self._answering is None:
            return super().wrap_up()
        self._answering.wrap_up()
        self.suite_findings.own_list = self._answering.suite_findings.own_list

    def suite_remarks(self) -> Remarks:
        remarks = super().suite_remarks()
        if self._answering is None:
            return remarks
        of_list = self._answering.suite_remarks()
        return replace(remarks, list_notes=of_list.list_notes, set_places=of_list.set_places)
