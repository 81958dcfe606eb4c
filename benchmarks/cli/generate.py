"""`mcts4dm generate`."""

from typing import Annotated, Any

from benchmarks.cli import options as o
from benchmarks.cli.declare import Argument, Group, Option, member
from mcts4dm import InputError
from mcts4dm.base.log import log


class Changes(Group):
    """What is changed of the preset."""

    nb_obj: int = member("Rows.")
    nb_attr: int = member("Attributes.")
    domain_size: int = member("Values of a nominal attribute.")
    nb_patterns: int = member("Hidden patterns.")
    pattern_sup: int = member("Positive rows of a pattern.")
    out_factor: float = member("Its negative rows, as a share of those.")
    noise_rate: float = member("The chance that a positive row lacks it.")
    nb_numeric: int = member("How many attributes are numeric.")
    box_width: float = member("Of a hidden interval, as a share of the range.")
    repeat_filler: bool = member("Repeat each filler row pattern_sup times.")
    positives_only: bool = member("Measure recovery on the positives alone.")
    base_rate: float = member("The label's rate outside the boxes.")
    inside_rate: float = member("And inside them.")
    numeric_target: bool = member("A number in place of the label.")
    correlation: float = member("Of columns that follow the same factor.")
    skew: float = member("A uniform column is raised to 1 plus this.")
    missing_rate: float = member("The share of missing cells.")
    overlap: bool = member("Boxes share conditions.")
    value_sets: bool = member("Plant sets of values.")
    question: str = member("What a box changes: prediction, treatment, event or slope-on.")
    difference: str = member("What else a box changes: spread, shape or labels.")
    nb_labels: int = member("Labels, if those differ. [default: 6]")
    parity: int = member("The boxes are the odd corners of this many columns.")


def generate(
    out: o.Out,
    preset: Annotated[
        str | None, Argument("See `mcts4dm list presets`. [default: small]", "[PRESET]")
    ] = None,
    on: Annotated[str | None, Option("Plant boxes in this table's columns.", "TABLE")] = None,
    seed: o.Seed = 0,
    *,
    changes: Annotated[dict[str, Any], Changes],
) -> None:
    """Write a table with hidden patterns, and print them. Options change the preset."""
    import generator

    table = generator.generate(preset, seed=seed, on=on, **changes)
    try:
        table.write(out)
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror or error}.") from None
    log.info("%s Written to %s, with these hidden patterns:", table.dataset.summary(), out)
    for pattern, rows in zip(table.patterns, table.dataset.hidden, strict=True):
        print(f"{len(rows):6} rows  {pattern}")
