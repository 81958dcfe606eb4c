"""The kinds of subgroup that an answer may hold: a description, a union, or any classifier."""

from __future__ import annotations

import base64
import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset
from mcts4dm.description import Condition, Description, Union, with_values
from mcts4dm.errors import InputError
from mcts4dm.language.notation import plain_spaces
from mcts4dm.language.single_precision import as_compared
from mcts4dm.usercode.userfile import explain


@dataclass(eq=False)
class Classifier:
    """A subgroup defined by a user's model, whose `covers(frame)` says which rows are in it.

    The model is called once for each table, and its output is cached.

    Attributes:
        text: What the answer shows for it.
        model: The object, or None if only its rows were stored.
        columns: The attributes of the searched table, which each frame has in this order.
        rows: The cache. It maps a hash of a table's cells to the compressed mask of covered rows.
    """

    text: str
    model: Any = field(repr=False)
    columns: tuple[str, ...] = field(default=(), repr=False)
    rows: dict[str, str] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return self.text

    def covers(self, frame: Any) -> Array:
        """Return a boolean for each row of a DataFrame, or raise InputError.

        The model sees the rows numbered from 0, and a Series is matched by those numbers.
        """
        if self.model is None:
            raise InputError(f"Of {self} only the rows were stored. Ask the task for its extent.")
        try:
            returned = self.model.covers(frame.reset_index(drop=True))
            mask = np.asarray(returned)
        except Exception as error:  # of the user's code
            raise InputError(f"covers() of {self} raised {explain(error)}") from error
        if mask.shape not in ((len(frame),), (len(frame), 1)):
            raise InputError(
                f"covers() of {self} must give a boolean for each of the {len(frame):,} rows, "
                f"but its result has the shape {mask.shape}."
            )
        if not all(
            isinstance(value, int | float) and value in (0, 1) for value in {*mask.ravel().tolist()}
        ):
            raise InputError(f"covers() of {self} must give booleans, not {mask.ravel()[:3]}.")
        if isinstance(returned, pd.Series | pd.DataFrame):
            mask = mask[self._order_of(returned.index)]
        return mask.ravel().astype(bool)

    def _order_of(self, index: Any) -> Array:
        """Return the positions that put the model's output back into the order of the rows.

        The row numbers are the last level of `index`, since `groupby(...).apply` puts its groups
        first.
        """
        labels = index.get_level_values(-1)
        if labels.is_unique:
            order = np.asarray(labels.get_indexer(np.arange(len(labels))))
            if (order >= 0).all():
                return order
        raise InputError(
            f"covers() of {self} gave a result whose index is not that of the frame. Keep the "
            "frame's index, or return an array in the order of its rows."
        )

    def extent(self, dataset: Dataset) -> Array:
        """Return the mask of a dataset's rows that the model covers, computed once per table."""
        digest = hashlib.sha256()
        for attribute in dataset.attributes:
            digest.update(attribute.codes.astype("<i4").tobytes())
            digest.update(
                repr([attribute.value(0), attribute.value(len(attribute.values) - 1)]).encode()
            )
        key = digest.hexdigest()[:16]
        if key not in self.rows:
            frame = dataset.to_frame() if self.model is not None else None
            mask = self.covers(None if frame is None else frame.reindex(columns=self.columns))
            self.rows[key] = base64.b64encode(zlib.compress(np.packbits(mask).tobytes())).decode()
        bits = np.frombuffer(zlib.decompress(base64.b64decode(self.rows[key])), np.uint8)
        return np.unpackbits(bits, count=dataset.rows).view(bool)


Region = Description | Union | Classifier


def read_region(text: str, dataset: Dataset) -> Description | Union:
    """Parse a rule's text into a Description, or into a Union if it has OR.

    Names and values are matched with those of `dataset`, even if they differ in special spaces.
    """
    region = Description.parse(text)
    parts = parts_of(region)
    if not text.isascii():
        parts = tuple(Description(tuple(_as_spaced(c, dataset) for c in part)) for part in parts)
    parts = tuple(as_compared(part, text, dataset) for part in parts)
    return Union(parts) if isinstance(region, Union) else parts[0]


def _as_spaced(condition: Condition, dataset: Dataset) -> Condition:
    """Return a condition whose name and values are spelled with the dataset's own whitespace.

    So a typed space matches, for instance, a no-break space in the table.
    """

    def among(known: list[Any], word: Any) -> Any:
        """Return the known name or value that equals `word` but for special spaces, or `word`."""
        if not isinstance(word, str) or word in known:
            return word
        texts = (other for other in known if isinstance(other, str))
        return next((text for text in texts if plain_spaces(text) == plain_spaces(word)), word)

    attributes = {attribute.name: attribute for attribute in dataset.attributes}
    name = among([*attributes, *dataset.absent, *dict(dataset.constants)], condition.attribute)
    condition, attribute = replace(condition, attribute=name), attributes.get(name)
    if attribute is None or attribute.kind == "numeric":
        return condition
    return with_values(condition, partial(among, [*attribute.values, *attribute.absent]))


def as_region(given: Any, dataset: Dataset) -> Region:
    """Convert a subgroup that a user gave into a Description, a Union or a Classifier.

    A text is parsed against `dataset`. Any other object with a `covers(frame)` method is wrapped in
    a Classifier. The three types themselves are returned as they are.
    """
    if isinstance(given, str):
        return read_region(given, dataset)
    if isinstance(given, Region):
        return given
    if not callable(getattr(given, "covers", None)):
        raise InputError(
            f"Expected a Description, its text, or an object with covers(frame), not {given!r:.80}."
        )
    has_text = type(given).__str__ is not object.__str__
    text = f"{given!s:.200}" if has_text else f"<{type(given).__name__}>"
    return Classifier(text, given, tuple(attribute.name for attribute in dataset.attributes))


def stored_region(stored: Mapping[str, Any]) -> Region:
    """Rebuild a subgroup from the mapping that was saved for it with a benchmark run.

    Its "description" text is parsed. If it also has "rows", it was a classifier, which is rebuilt
    from the saved row masks alone.
    """
    if "rows" in stored:
        return Classifier(stored["description"], None, rows=stored["rows"])
    return Description.parse(stored["description"])


def parts_of(region: Region) -> tuple[Description, ...]:
    """Return the conjunctions that a subgroup is made of. A classifier has none."""
    if isinstance(region, Classifier):
        return ()
    return region.parts if isinstance(region, Union) else (region,)
