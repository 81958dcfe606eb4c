"""The kinds of subgroup that an answer may hold: a description, a union, or any classifier."""

from __future__ import annotations

import base64
import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset
from mcts4dm.description import Description, Union
from mcts4dm.errors import InputError
from mcts4dm.usercode.userfile import explain


@dataclass(eq=False)
class Classifier:
    """A user's object with `covers(frame)` as a subgroup. It is asked once about each table.

    Attributes:
        text: What the answer shows for it.
        model: The object, or None if only its rows were stored.
        columns: The attributes of the searched table, which each frame has in this order.
        rows: By a digest of a table's cells, the rows that it covers there, as packed bits.
    """

    text: str
    model: Any = field(repr=False)
    columns: tuple[str, ...] = field(default=(), repr=False)
    rows: dict[str, str] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return self.text

    def covers(self, frame: Any) -> Array:
        """Return a boolean for each row of a DataFrame, or raise InputError."""
        if self.model is None:
            raise InputError(f"Of {self} only the rows were stored. Ask the task for its extent.")
        try:
            said = np.asarray(self.model.covers(frame))
        except Exception as error:  # of the user's code
            raise InputError(f"covers() of {self} raised {explain(error)}") from error
        if said.shape not in ((len(frame),), (len(frame), 1)):
            raise InputError(
                f"covers() of {self} must give a boolean for each of the {len(frame):,} rows, "
                f"but its result has the shape {said.shape}."
            )
        if not all(
            isinstance(each, int | float) and each in (0, 1) for each in {*said.ravel().tolist()}
        ):
            raise InputError(f"covers() of {self} must give booleans, not {said.ravel()[:3]}.")
        return said.ravel().astype(bool)

    def extent(self, dataset: Dataset) -> Array:
        """Return the mask of a dataset's rows that it covers."""
        digest = hashlib.sha256()
        for each in dataset.attributes:
            digest.update(each.codes.astype("<i4").tobytes())
            digest.update(repr([each.value(0), each.value(len(each.values) - 1)]).encode())
        if (key := digest.hexdigest()[:16]) not in self.rows:
            frame = dataset.to_frame() if self.model is not None else None
            said = self.covers(None if frame is None else frame.reindex(columns=self.columns))
            self.rows[key] = base64.b64encode(zlib.compress(np.packbits(said).tobytes())).decode()
        bits = np.frombuffer(zlib.decompress(base64.b64decode(self.rows[key])), np.uint8)
        return np.unpackbits(bits, count=dataset.rows).view(bool)


Region = Description | Union | Classifier


def as_region(given: Any, dataset: Dataset) -> Region:
    """Return the subgroup for a text, or for any object with `covers`, on the searched table."""
    if isinstance(given, str):
        return Description.parse(given)
    if isinstance(given, Region):
        return given
    if not callable(getattr(given, "covers", None)):
        raise InputError(
            f"Expected a Description, its text, or an object with covers(frame), not {given!r:.80}."
        )
    has_text = type(given).__str__ is not object.__str__
    text = f"{given!s:.200}" if has_text else f"<{type(given).__name__}>"
    return Classifier(text, given, tuple(each.name for each in dataset.attributes))


def stored_region(stored: Mapping[str, Any]) -> Region:
    """Return the subgroup that a run's record holds."""
    if "rows" in stored:
        return Classifier(stored["description"], None, rows=stored["rows"])
    return Description.parse(stored["description"])


def parts_of(region: Region) -> tuple[Description, ...]:
    """Return the conjunctions that a subgroup is made of. A classifier has none."""
    if isinstance(region, Classifier):
        return ()
    return region.parts if isinstance(region, Union) else (region,)
