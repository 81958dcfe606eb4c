"""Where the table of a run comes from: a file or a frame, the generator, or a sample of either.

Each source has `make()`, which returns the table, and an `identity`, which stands for the table in
a run's key.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import generator
from benchmarks.storing.keys import digest
from generator.columns import real_columns
from mcts4dm import Dataset, load
from mcts4dm.dataset import copy_of
from mcts4dm.validation.splits import sample


@dataclass(frozen=True, eq=False)
class Stored:
    """A table that is loaded once by the planning process, and sent to the runs.

    Attributes:
        source: A path, a dataset's name, or a table in memory.
        options: The keywords of `mcts4dm.load`, or None if only its columns are wanted.
    """

    source: Any
    options: Mapping[str, Any] | None

    @cached_property
    def dataset(self) -> Dataset:
        """The table, which is loaded on first use."""
        options = self.options
        dataset = real_columns(self.source) if options is None else load(self.source, **options)
        return copy_of(dataset) if dataset is self.source else dataset  # the caller may change it

    @cached_property
    def identity(self) -> str:
        """The table's checksum, which stands for it in a run's key."""
        return self.dataset.checksum

    def make(self) -> Dataset:
        """Return the loaded table."""
        return self.dataset


@dataclass(frozen=True)
class Recipe:
    """A table that is generated where it is needed.

    Attributes:
        preset: The generator's preset, after which the table is named.
        parameters: The generator's keywords.
        seed: The generator's seed.
        on: The table in whose columns the patterns are planted, if any. It travels with the recipe.
    """

    preset: str
    parameters: Mapping[str, Any]
    seed: int
    on: Stored | None = None

    @property
    def identity(self) -> str:
        """A digest of the generator's inputs, which stands for the table in a run's key."""
        on = self.on.identity if self.on else None
        return digest({"parameters": self.parameters, "seed": self.seed, "on": on})

    def generate(self) -> generator.Generated:
        """Run the generator, and return the table together with its planted patterns."""
        on = self.on.dataset if self.on else None
        return generator.generate(seed=self.seed, on=on, **self.parameters)

    def make(self) -> Dataset:
        """Generate the table, and return it as a dataset."""
        dataset = self.generate().dataset
        return dataset if self.on else replace(dataset, name=self.preset)


@dataclass(frozen=True)
class Sample:
    """Some rows and columns of another table.

    Attributes:
        whole: That table.
        rows: How many of its rows are drawn, or None for all.
        columns: Likewise.
        seed: The seed of the draw.
    """

    whole: Recipe | Stored
    rows: int | None
    columns: int | None
    seed: int

    @property
    def identity(self) -> str:
        """A digest of the whole table's identity, the sizes and the seed, for a run's key."""
        return digest({**vars(self), "whole": self.whole.identity})

    def make(self) -> Dataset:
        """Draw the rows and columns, and return them as a dataset."""
        return sample(self.whole.make(), self.rows, self.columns, self.seed)


Source = Stored | Recipe | Sample
