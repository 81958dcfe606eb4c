"""The options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from benchmarks.cli.declare import Group, Option
from mcts4dm import InputError
from mcts4dm.base.defaults import MAX_LENGTH, THETA, TOP
from mcts4dm.errors import unknown


def _option(help: str, metavar: str | None = None) -> Option:
    return Option(help=help, metavar=metavar, show_default=False)


Target = Annotated[
    str | None, _option("A class, also as COLUMN>=NUMBER, or a numeric column.", "COLUMN[=VALUE]")
]
SetSize = Annotated[int, Option(help="Subgroups in a set, and of --pick cover.", metavar="N")]
Holdout = Annotated[float, Option(help="The share of rows kept unseen.", metavar="X")]
Work = Annotated[int | None, _option("Budget in work: about 1e9 a second.", "N")]
Metric = Annotated[list[str] | None, _option("A metric of your own.", "FILE.py")]
Seed = Annotated[int, Option(help="The random seed.", metavar="N")]
Set = Annotated[
    list[str] | None,
    Option("--set", help="Set a parameter.", metavar="KEY=VALUE", show_default=False),
]
Jobs = Annotated[int, Option(help="Runs at a time.", metavar="N")]
Out = Annotated[Path, _option("The folder to write to.", "DIR")]
RerunOld = Annotated[
    bool, Option("--rerun-old", help="Run again what another version of mcts4dm has stored.")
]
Report = Annotated[bool, Option("--report/--no-report", help="End with a report.")]


class Reading(Group):
    """How a table is read."""

    target: Target = None
    targets: Annotated[
        list[str] | None, _option("Several labels or numbers that are judged together.", "COLS")
    ] = None
    prediction: Annotated[
        str | None, _option("Ask where this prediction of it errs.", "COLUMN")
    ] = None
    treatment: Annotated[
        str | None, _option("Ask whom this treatment helps.", "COLUMN[=VALUE]")
    ] = None
    event: Annotated[
        str | None, _option("Ask who has this sooner. The target is the time.", "COLUMN[=VALUE]")
    ] = None
    slope_on: Annotated[str | None, _option("Ask where it rises faster with this.", "COLUMN")] = (
        None
    )
    ignore: Annotated[list[str] | None, _option("Columns to leave out.", "COLS")] = None
    nominal: Annotated[list[str] | None, _option("Columns to read as categories.", "COLS")] = None
    numeric: Annotated[
        list[str] | None, _option("Columns to read as numbers or dates.", "COLS")
    ] = None
    items: Annotated[
        list[str] | None, _option("0/1 columns of which only presence counts.", "COLS")
    ] = None
    separator: Annotated[
        str | None, _option("Between cells: a character, tab or space.", "CHAR")
    ] = None
    decimal: Annotated[str | None, _option("The decimal mark.", ".|,")] = None
    encoding: Annotated[str | None, _option("Such as utf-8 or cp1252.", "NAME")] = None
    header: Annotated[
        bool | None,
        Option("--header/--no-header", help="Whether a row names the columns.", show_default=False),
    ] = None
    missing: Annotated[str | None, _option("The words that mean a missing value.", "WORDS")] = None
    dates: Annotated[str | None, _option("Whether the day or the month is first.", "dmy|mdy")] = (
        None
    )
    sheet: Annotated[str | None, _option("The sheet of a workbook.", "NAME")] = None


class Task(Group):
    """What is searched for."""

    measure: Annotated[
        str | None,
        _option("A quality measure, or a file that defines one. [default: wracc]", "NAME"),
    ] = None
    min_support: Annotated[
        float | None,
        _option(
            "Fewest rows of a subgroup, or a share below 1. [default: 10, or the paper's]", "N"
        ),
    ] = None
    max_length: Annotated[int, Option(help="Most attributes in a description.", metavar="N")] = (
        MAX_LENGTH
    )
    top: Annotated[int, Option(help="Subgroups in the answer.", metavar="N")] = TOP
    theta: Annotated[
        float, Option(help="Subgroups overlap by less than this Jaccard.", metavar="X")
    ] = THETA
    direction: Annotated[
        str | None, _option("Of a mean or an estimate. [default: high]", "high|low|both")
    ] = None
    value_sets: Annotated[
        bool, Option("--value-sets", help="A condition may hold a set of nominal values.")
    ] = False


class Budget(Group):
    """How long a search may run."""

    iterations: Annotated[int | None, _option("Budget in iterations.", "N")] = None
    evaluations: Annotated[int | None, _option("Budget in evaluations.", "N")] = None
    seconds: Annotated[float | None, _option("Budget in seconds.", "S")] = None
    work: Work = None


ReadingOptions = Annotated[dict[str, Any], Reading]
TaskOptions = Annotated[dict[str, Any], Task]
BudgetOptions = Annotated[dict[str, Any], Budget]


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    settings = {}
    for pair in pairs or []:
        key, is_pair, text = (part.strip() for part in pair.partition("="))
        if not is_pair or not key:
            raise InputError(f"--set takes KEY=VALUE, not {pair!r}.")
        if key in settings:
            raise InputError(f"{key} is set twice.")
        try:
            settings[key] = json.loads(text.lower() if text.lower() in ("true", "false") else text)
        except ValueError:
            settings[key] = text
    return settings


def split(names: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in names.split(",") if name.strip()))


def with_parameters(names: list[str], pairs: list[str] | None) -> list[dict[str, Any]]:
    """NAME.KEY sets one algorithm's parameter, and a bare KEY that of each. Commas make a grid."""
    entries: list[dict[str, Any]] = [{"name": name, "parameters": {}} for name in names]
    parse_settings(pairs)  # which refuses a key that is set twice
    # A setting for one algorithm overrides one for all, in whichever order they are given.
    for pair in sorted(pairs or [], key=lambda pair: "." in pair.partition("=")[0]):
        [(key, value)] = parse_settings([pair]).items()
        if isinstance(value, str) and "," in value and '"' not in pair:
            value = [parse_settings([f"{key}={each}"])[key] for each in split(value)]
        owner, _, parameter = key.rpartition(".")
        chosen = [each for each in entries if owner in ("", each["name"], Path(each["name"]).stem)]
        if not chosen:
            raise unknown("algorithm in --set", owner, names)
        for entry in chosen:
            entry["parameters"][parameter] = value
    return entries
