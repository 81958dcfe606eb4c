"""The options that several commands share."""

import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from benchmarks.cli.declare import Group, Member, Option, member
from mcts4dm import InputError
from mcts4dm.base.defaults import MAX_LENGTH, THETA, TOP
from mcts4dm.errors import unknown
from mcts4dm.reading.options import ABOUT, Names, Options

Target = Annotated[str | None, Option(ABOUT["target"].help, ABOUT["target"].metavar)]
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

    @classmethod
    def members(cls) -> Iterator[Member]:
        kinds: dict[Any, Any] = {Names: list[str], Names | None: list[str], bool | None: bool}
        for field in dataclasses.fields(Options):
            about, kind = ABOUT[field.name], kinds.get(field.type, str)
            word = field.name.replace("_", "-")
            flags = f"--{word}/--no-{word}" if kind is bool else ""
            if about.is_on_command_line:
                yield Member(field.name, kind, Option(about.help, about.metavar, flags), None)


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
