"""A generated table: its Dataset, its ground truth and its files."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from generator.parameters import from_preset
from generator.planting import STEPS, Pattern, Planter
from mcts4dm import Condition, Dataset, Description, InputError
from mcts4dm.dataset import Attribute
from mcts4dm.errors import check_whole
from mcts4dm.output.files import write_atomically
from mcts4dm.tables import folder as layout


@dataclass(frozen=True)
class Generated:
    """`dataset.hidden` holds the rows of each of the `patterns`."""

    dataset: Dataset
    patterns: tuple[Description, ...]
    parameters: dict[str, Any]
    seed: int

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the folder that `mcts4dm.load` and the command line read."""
        folder, dataset = Path(folder), self.dataset
        files = [folder / name for name in (layout.ATTRIBUTES, layout.LABELS, layout.PATTERNS)]
        if any(file.exists() for file in files) and not (folder / layout.ABOUT).exists():
            raise InputError(
                f"{folder} holds a table that was not generated. Choose another folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        about = {
            "format": layout.FORMAT,
            "parameters": self.parameters,
            "seed": self.seed,
            "numeric": [each.name for each in dataset.attributes if each.kind == "numeric"],
            "patterns": [[condition.to_dict() for condition in each] for each in self.patterns],
        }
        truth = (
            f"{pattern}\n{' '.join(map(str, rows))}\n"
            for pattern, rows in zip(self.patterns, dataset.hidden, strict=True)
        )
        # The attributes go first and come last: until then the folder is no table.
        files[0].unlink(missing_ok=True)
        write_atomically(folder / layout.ABOUT, json.dumps(about, indent=1) + "\n")
        write_atomically(files[2], "".join(truth))
        write_atomically(files[1], "label\n" + "".join(np.where(dataset.labels, "1\n", "0\n")))
        write_atomically(files[0], _tab_separated(dataset))


def generate(preset: str = "small", *, seed: int = 0, **parameters: Any) -> Generated:
    """Draw a table from a preset, with any of its parameters changed."""
    check_whole("seed", seed, 0)
    chosen = from_preset(preset, parameters)
    planter = Planter(chosen, np.random.default_rng(seed))
    cells, labels = planter.table()
    attributes = []
    for position, (codes, size) in enumerate(zip(cells, planter.sizes, strict=True)):
        if planter.is_numeric[position]:
            whole = Attribute(f"att{position}", "numeric", np.arange(size) / STEPS, codes)
        else:
            whole = Attribute(f"att{position}", "nominal", np.arange(size), codes)
        attributes.append(whole.take(slice(None)))
    hidden = tuple(pattern.carriers(cells) for pattern in planter.patterns)
    dataset = Dataset(preset, tuple(attributes), labels, "label = 1", hidden, chosen.positives_only)
    patterns = tuple(_describe(pattern, planter) for pattern in planter.patterns)
    return Generated(dataset, patterns, asdict(chosen), seed)


def _describe(pattern: Pattern, planter: Planter) -> Description:
    return Description(
        tuple(
            Condition(f"att{attribute}", low=low / STEPS, high=high / STEPS)
            if planter.is_numeric[attribute]
            else Condition(f"att{attribute}", equals=low)
            for attribute, low, high in zip(*(part.tolist() for part in pattern), strict=True)
        )
    )


def _tab_separated(dataset: Dataset) -> Iterator[bytes]:
    """Each distinct value is formatted once, which is many times faster than pandas' writer."""
    attributes = dataset.attributes
    yield ("\t".join(each.name for each in attributes) + "\n").encode()
    ends = ["\t"] * (len(attributes) - 1) + ["\n"]
    words = [
        np.array([f"{value}{end}" for value in each.values.tolist()], bytes)
        for each, end in zip(attributes, ends, strict=True)
    ]
    step = max(1, 2_000_000 // len(attributes))
    for start in range(0, dataset.rows, step):
        columns = [
            text[each.codes[start : start + step], None].view(np.uint8)
            for text, each in zip(words, attributes, strict=True)
        ]
        yield np.hstack(columns).tobytes().replace(b"\0", b"")
