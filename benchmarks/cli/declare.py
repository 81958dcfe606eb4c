"""Turning an annotated function into a click command.

A parameter such as `top: Annotated[int, Option("Its help.")] = 50` becomes `--top`. Typer does the
same, but takes longer to import than a short search takes to run.
"""

import contextlib
import inspect
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import click

_METAVARS = {int: "N", float: "X", str: "TEXT"}


@dataclass(frozen=True)
class Option:
    """Declares a parameter as an option. `flags` replaces the name that is made from its own.

    With `or_bare`, the option takes the next word only if it has that ending, and is else "".
    """

    help: str
    metavar: str | None = None
    flags: str = ""
    or_bare: str | None = None
    section: str | None = None  # its heading in the help


@dataclass(frozen=True)
class Argument:
    """Declares a parameter as a positional argument."""

    help: str
    metavar: str


def member(help: str, metavar: str | None = None, flags: str = "", default: Any = None) -> Any:
    """Declare an option of a `Group`."""
    return Option(help, metavar, flags), default


class Member(NamedTuple):
    """An option of a `Group`: its keyword, the type of its value, its help and its default."""

    name: str
    kind: Any
    option: Option
    default: Any


class Group:
    """Options that belong together. A subclass declares each as `name: type = member(...)`.

    A parameter that is annotated `Annotated[dict, THE_CLASS]` gets those that have a value. The
    class's docstring is their heading in the help.
    """

    @classmethod
    def members(cls) -> Iterator[Member]:
        """Yield its options. A subclass overrides this if they are declared elsewhere."""
        for name, kind in inspect.get_annotations(cls).items():
            yield Member(name, kind, *getattr(cls, name))

    @classmethod
    def parameters(cls) -> list[inspect.Parameter]:
        found = []
        for name, kind, option, default in cls.members():
            keys = {"default": default, "annotation": Annotated[kind, option]}
            found.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, **keys))
        return found


class _Whole(click.types.IntParamType):
    """A whole number, which may also be written as 1e9."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        with contextlib.suppress(ValueError):
            if isinstance(value, str) and "e" in value.lower() and float(value).is_integer():
                return int(float(value))
        return super().convert(value, param, ctx)


class _Command(click.Command):
    """A command whose help explains its positional arguments too, which click's does not."""

    arguments: list[Argument]
    sections: dict[str, str]  # the heading of each option that has one
    endings: dict[str, str]  # of the values of the options that may stand bare

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [
            word + "=" * (word in self.endings and not after.endswith(self.endings[word]))
            for word, after in pairwise([*args, ""])
        ]
        given = self.make_parser(ctx).parse_args(list(words))[2]
        for each in given:
            is_switch = getattr(each, "is_flag", False) and not each.secondary_opts
            if given.count(each) > 1 and not (each.multiple or is_switch):
                hint = " For several, use --targets." * (each.name == "target")
                raise click.UsageError(f"{each.opts[0]} is given twice.{hint}", ctx)
        return super().parse_args(ctx, words)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.arguments:
            with formatter.section("Arguments"):
                formatter.write_dl([(each.metavar, each.help) for each in self.arguments])
        records: dict[str, list[tuple[str, str]]] = {}
        for each in self.get_params(ctx):
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx)):
                records.setdefault(self.sections.get(each.name or "", "Options"), []).append(record)
        for heading, rows in records.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def command(name: str, function: Callable[..., Any], epilog: str) -> click.Command:
    """Return the command that calls a function. Its docstring is the command's help."""
    own = inspect.signature(function).parameters.values()
    marks = {each.name: get_args(each.annotation)[1] for each in own}
    groups: dict[str, Any] = {name: each for name, each in marks.items() if isinstance(each, type)}
    parameters = [each for each in own if each.name not in groups]
    parameters += [each for group in groups.values() for each in group.parameters()]

    def call(**given: Any) -> None:
        given = {key: list(v) if isinstance(v, tuple) else v for key, v in given.items()}
        for name, group in groups.items():
            values = ((each.name, given.pop(each.name)) for each in group.parameters())
            given[name] = {key: value for key, value in values if value not in (None, [])}
        function(**given)

    made = _Command(
        name,
        callback=call,
        params=[_parameter(each) for each in parameters],
        help=inspect.getdoc(function),
        epilog=epilog,
    )
    made.endings = {f"--{n}": e.or_bare for n, e in marks.items() if getattr(e, "or_bare", None)}
    made.sections = {name: e.section for name, e in marks.items() if getattr(e, "section", None)}
    made.sections |= {
        each.name: group.__doc__.rstrip(".")
        for group in groups.values()
        for each in group.parameters()
    }
    made.arguments = [each for each in marks.values() if isinstance(each, Argument)]
    return made


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    kind, declared = get_args(parameter.annotation)
    if isinstance(kind, types.UnionType):  # with None
        kind = get_args(kind)[0]
    if is_list := get_origin(kind) is list:
        kind = get_args(kind)[0]
    keys: dict[str, Any] = {
        "type": {Path: click.Path(path_type=Path), int: _Whole()}.get(kind, kind),
        "metavar": declared.metavar or _METAVARS.get(kind),
        "required": parameter.default is parameter.empty,
    }
    if not keys["required"] and not is_list:
        keys["default"] = parameter.default
    if isinstance(declared, Argument):
        return click.Argument([parameter.name], nargs=-1 if is_list else 1, **keys)
    flags = declared.flags or f"--{parameter.name.replace('_', '-')}"
    keys |= {"is_flag": True} if kind is bool else {"multiple": is_list}
    return click.Option([flags, parameter.name], help=declared.help, show_default=True, **keys)
