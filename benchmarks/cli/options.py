"""The options that several commands share."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from benchmarks.cli.declare import Option
from mcts4dm import InputError
from mcts4dm.errors import unknown


def _option(help: str, metavar: str | None = None) -> Option:
    return Option(help=help, metavar=metavar, show_default=False)


Target = Annotated[
    str | None, _option("A class, also as COLUMN>=NUMBER, or a numeric column.", "COLUMN[=VALUE]")
]
Targets = Annotated[
    list[str] | None, _option("Several labels or numbers that are judged together.", "COLS")
]
Prediction = Annotated[str | None, _option("Ask where this prediction of it errs.", "COLUMN")]
Treatment = Annotated[str | None, _option("Ask whom this treatment helps.", "COLUMN[=VALUE]")]
Event = Annotated[
    str | None, _option("Ask who has this sooner. The target is the time.", "COLUMN[=VALUE]")
]
SlopeOn = Annotated[str | None, _option("Ask where it rises faster with this.", "COLUMN")]
Direction = Annotated[
    str | None, _option("Of a mean or an estimate. [default: high]", "high|low|both")
]
SetSize = Annotated[int, Option(help="Subgroups in a set, and of --pick cover.", metavar="N")]
ValueSets = Annotated[
    bool, Option("--value-sets", help="A condition may hold a set of nominal values.")
]
Holdout = Annotated[float, Option(help="The share of rows kept unseen.", metavar="X")]
Measure = Annotated[
    str | None, _option("A quality measure, or a file that defines one. [default: wracc]", "NAME")
]
MinSupport = Annotated[
    float | None,
    _option("Fewest rows of a subgroup, or a share below 1. [default: 10, or the paper's]", "N"),
]
MaxLength = Annotated[int, Option(help="Most attributes in a description.", metavar="N")]
Top = Annotated[int, Option(help="Subgroups in the answer.", metavar="N")]
Theta = Annotated[float, Option(help="Subgroups overlap by less than this Jaccard.", metavar="X")]
Ignore = Annotated[list[str] | None, _option("Columns to leave out.", "COLS")]
Nominal = Annotated[list[str] | None, _option("Columns to read as categories.", "COLS")]
Numeric = Annotated[list[str] | None, _option("Columns to read as numbers or dates.", "COLS")]
Items = Annotated[list[str] | None, _option("0/1 columns of which only presence counts.", "COLS")]
Separator = Annotated[str | None, _option("Between cells: a character, tab or space.", "CHAR")]
Decimal = Annotated[str | None, _option("The decimal mark.", ".|,")]
Encoding = Annotated[str | None, _option("Such as utf-8 or cp1252.", "NAME")]
Header = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether a row names the columns.", show_default=False),
]
Missing = Annotated[str | None, _option("The words that mean a missing value.", "WORDS")]
Dates = Annotated[str | None, _option("Whether the day or the month is first.", "dmy|mdy")]
Sheet = Annotated[str | None, _option("The sheet of a workbook.", "NAME")]
Iterations = Annotated[int | None, _option("Budget in iterations.", "N")]
Evaluations = Annotated[int | None, _option("Budget in evaluations.", "N")]
Seconds = Annotated[float | None, _option("Budget in seconds.", "S")]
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

READING = (
    "target",
    "targets",
    "prediction",
    "treatment",
    "event",
    "slope_on",
    "ignore",
    "nominal",
    "numeric",
    "items",
    "separator",
    "decimal",
    "encoding",
    "header",
    "missing",
    "dates",
    "sheet",
)
BUDGET = ("iterations", "evaluations", "seconds", "work")


def given(arguments: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Those of some arguments that the user gave."""
    return {name: arguments[name] for name in names if arguments[name] not in (None, [])}


def task_of(arguments: Mapping[str, Any]) -> dict[str, Any]:
    task = given(arguments, ("measure", "min_support", "max_length", "top", "theta", "direction"))
    task |= {"value_sets": True} if arguments["value_sets"] else {}
    if task.get("min_support", 0.5) % 1 == 0:
        task["min_support"] = int(task["min_support"])
    return task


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
