"""The options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from benchmarks.cli.declare import Group, Option, member
from mcts4dm import InputError
from mcts4dm.base.defaults import MAX_LENGTH, THETA, TOP
from mcts4dm.errors import unknown

Target = Annotated[
    str | None, Option("A class, also as COLUMN>=NUMBER, or a numeric column.", "COLUMN[=VALUE]")
]
JUDGING, RUNNING = "How answers are chosen and judged", "How runs are done"
SetSize = Annotated[int, Option("Subgroups in a set, and of --pick cover.", section=JUDGING)]
Holdout = Annotated[float, Option("The share of rows kept unseen.", section=JUDGING)]
Work = Annotated[int | None, Option("Budget in work: about 1e9 a second.", "N")]
Metric = Annotated[list[str] | None, Option("A metric of your own.", "FILE.py", section=JUDGING)]
Seed = Annotated[int, Option("The random seed.")]
Set = Annotated[
    list[str] | None,
    Option("Set a parameter.", "KEY=VALUE", flags="--set"),
]
Jobs = Annotated[int, Option("Runs at a time.", section=RUNNING)]
Out = Annotated[Path, Option("The folder to write to.", "DIR")]
RerunOld = Annotated[
    bool, Option("Run again what another version of mcts4dm has stored.", section=RUNNING)
]
Report = Annotated[bool, Option("End with a report.", flags="--report/--no-report")]


class Reading(Group):
    """How a table is read."""

    target: str = member("A class, also as COLUMN>=NUMBER, or a numeric column.", "COLUMN[=VALUE]")
    targets: list[str] = member("Several labels or numbers that are judged together.", "COLS")
    prediction: str = member("Ask where this prediction of it errs.", "COLUMN")
    treatment: str = member("Ask whom this treatment helps.", "COLUMN[=VALUE]")
    event: str = member("Ask who has this sooner. The target is the time.", "COLUMN[=VALUE]")
    slope_on: str = member("Ask where it rises faster with this.", "COLUMN")
    ignore: list[str] = member("Columns to leave out.", "COLS")
    truth: list[str] = member("Yes/no columns that mark known subgroups.", "COLS")
    groups: str = member("Rows with one value here stay on one side of a split.", "COLUMN")
    keep: list[str] = member("Columns that only a metric reads.", "COLS")
    nominal: list[str] = member("Columns to read as categories.", "COLS")
    numeric: list[str] = member("Columns to read as numbers or dates.", "COLS")
    items: list[str] = member("0/1 columns of which only presence counts.", "COLS")
    separator: str = member("Between cells: a character, tab or space.", "CHAR")
    decimal: str = member("The decimal mark.", ".|,")
    encoding: str = member("Such as utf-8 or cp1252.", "NAME")
    header: bool = member("Whether a row names the columns.", flags="--header/--no-header")
    missing: str = member("The words that mean a missing value.", "WORDS")
    dates: str = member("Whether the day or the month is first.", "dmy|mdy")
    sheet: str = member("The sheet of a workbook.", "NAME")


class Task(Group):
    """What is searched for."""

    measure: str = member("A quality measure, or a file that defines one. [default: wracc]", "NAME")
    min_support: float = member(
        "Fewest rows of a subgroup, or a share below 1. [default: 10, or the paper's]", "N"
    )
    max_length: int = member("Most attributes in a description.", default=MAX_LENGTH)
    top: int = member(f"Subgroups in the answer. [default: {TOP}, or all of an own list]")
    theta: float = member("Subgroups overlap by less than this Jaccard.", default=THETA)
    direction: str = member("Of a mean or an estimate. [default: high]", "high|low|both")
    value_sets: bool = member("A condition may hold a set of nominal values.", default=False)


class Budget(Group):
    """How long a search may run."""

    iterations: int = member("Budget in iterations.")
    evaluations: int = member("Budget in evaluations.")
    seconds: float = member("Budget in seconds.", "S")
    work: int = member("Budget in work: about 1e9 a second.")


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
