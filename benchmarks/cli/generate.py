"""`mcts4dm generate`."""

from typing import Annotated

from benchmarks.cli import options as o
from benchmarks.cli.declare import Argument, Option
from mcts4dm import InputError
from mcts4dm.base.log import log


def _change(help: str, flags: str = "") -> Option:
    return Option(flags, help=help, show_default=False)


def generate(
    out: o.Out,
    preset: Annotated[
        str | None,
        Argument(help="See `mcts4dm list presets`. [default: small]", metavar="[PRESET]"),
    ] = None,
    on: Annotated[
        str | None, Option(help="Plant boxes in this table's columns.", metavar="TABLE")
    ] = None,
    nb_obj: Annotated[int | None, _change("Rows.")] = None,
    nb_attr: Annotated[int | None, _change("Attributes.")] = None,
    domain_size: Annotated[int | None, _change("Values of a nominal attribute.")] = None,
    nb_patterns: Annotated[int | None, _change("Hidden patterns.")] = None,
    pattern_sup: Annotated[int | None, _change("Positive rows of a pattern.")] = None,
    out_factor: Annotated[float | None, _change("Its negative rows, as a share of those.")] = None,
    noise_rate: Annotated[float | None, _change("The chance that a positive row lacks it.")] = None,
    nb_numeric: Annotated[int | None, _change("How many attributes are numeric.")] = None,
    box_width: Annotated[
        float | None, _change("Of a hidden interval, as a share of the range.")
    ] = None,
    repeat_filler: Annotated[
        bool, _change("Repeat each filler row pattern_sup times.", "--repeat-filler")
    ] = False,
    positives_only: Annotated[
        bool, _change("Measure recovery on the positives alone.", "--positives-only")
    ] = False,
    base_rate: Annotated[float | None, _change("The label's rate outside the boxes.")] = None,
    inside_rate: Annotated[float | None, _change("And inside them.")] = None,
    numeric_target: Annotated[
        bool | None, _change("A number in place of the label.", "--numeric-target")
    ] = None,
    correlation: Annotated[float | None, _change("Of columns that follow the same factor.")] = None,
    skew: Annotated[float | None, _change("A uniform column is raised to 1 plus this.")] = None,
    missing_rate: Annotated[float | None, _change("The share of missing cells.")] = None,
    overlap: Annotated[bool | None, _change("Boxes share conditions.", "--overlap")] = None,
    value_sets: Annotated[bool | None, _change("Plant sets of values.", "--value-sets")] = None,
    question: Annotated[
        str | None, _change("What a box changes: prediction, treatment, event or slope-on.")
    ] = None,
    difference: Annotated[
        str | None, _change("What else a box changes: spread, shape or labels.")
    ] = None,
    nb_labels: Annotated[int | None, _change("Labels, if those differ. [default: 6]")] = None,
    parity: Annotated[
        int | None, _change("The boxes are the odd corners of this many columns.")
    ] = None,
    seed: o.Seed = 0,
) -> None:
    """Write a table with hidden patterns, and print them. Options change the preset."""
    arguments = dict(locals())
    import generator

    own = ("out", "preset", "seed")
    changes = {key: v for key, v in arguments.items() if v is not None and key not in own}
    table = generator.generate(preset, seed=seed, **changes)
    try:
        table.write(out)
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror or error}.") from None
    log.info("%s Written to %s, with these hidden patterns:", table.dataset.summary(), out)
    for pattern, rows in zip(table.patterns, table.dataset.hidden, strict=True):
        print(f"{len(rows):6} rows  {pattern}")
