"""The answer of a search, free of the table that it came from."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcts4dm.pool import Subgroup
from mcts4dm.tables.in_memory import as_frame


@dataclass(frozen=True, repr=False)
class Result:
    """The best non-redundant subgroups, best first, and what it took to find them.

    `stopped` is "budget", "finished", "memory" or "interrupted". `exhausted` says that the search
    went through all that its pattern language can express.
    """

    subgroups: tuple[Subgroup, ...]
    target: str
    measure: str
    iterations: int
    evaluations: int
    pool_size: int
    exhausted: bool
    stopped: str | None
    seconds: dict[str, float]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.subgroups)

    def __iter__(self) -> Iterator[Subgroup]:
        return iter(self.subgroups)

    def __getitem__(self, rank: int) -> Subgroup:
        return self.subgroups[rank]

    @property
    def diversity(self) -> float:
        """The summed quality of the subgroups."""
        return sum(subgroup.quality for subgroup in self)

    def to_frame(self) -> pd.DataFrame:
        rows = [(str(s.description), s.quality, s.support, s.positives) for s in self]
        return pd.DataFrame(rows, columns=["description", "quality", "support", "positives"])

    def to_dict(self) -> dict[str, Any]:
        """What `mcts4dm mine --format json` prints."""
        fields = {**vars(self), "notes": list(self.notes)}
        return {**fields, "subgroups": [subgroup_to_dict(subgroup) for subgroup in self]}

    def apply(self, frame: Any) -> pd.DataFrame:
        """For new rows, one boolean column a subgroup: whether it covers the row."""
        frame = as_frame(frame)
        columns = {str(each.description): each.description.covers(frame) for each in self}
        return pd.DataFrame(columns, index=frame.index)

    def headline(self) -> str:
        return (
            f"{len(self)} subgroup{'s' * (len(self) != 1)} for {self.target} by {self.measure}, "
            f"from a pool of {self.pool_size:,} in {self.seconds['search']:.2f} s"
            + (" (exhaustive)" if self.exhausted else "")
        )

    def __repr__(self) -> str:
        lines = [f"{s.quality:9.4f} {s.support:8} {s.positives:10}  {s.description}" for s in self]
        header = "  quality  support  positives  description"
        return "\n".join([self.headline(), *self.notes, header, *lines])

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, [self.headline(), *self.notes]))
        with pd.option_context("display.max_colwidth", None):
            table = self.to_frame().to_html(classes="tex2jax_ignore mathjax_ignore")
        return f"<p>{lines}</p>{table}"


def subgroup_to_dict(subgroup: Subgroup) -> dict[str, Any]:
    conditions = [condition.to_dict() for condition in subgroup.description]
    given = {name: value for name, value in vars(subgroup).items() if value is not None}
    return {**given, "description": str(subgroup.description), "conditions": conditions}
