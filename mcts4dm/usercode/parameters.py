"""Algorithms' parameters: dataclasses whose annotations are checked against what users give."""

import dataclasses
import inspect
import typing
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypeVar

from mcts4dm.errors import InputError, unknown
from mcts4dm.usercode.userfile import UserFile

T = TypeVar("T")
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def configure(kind: type[T], parameters: Mapping[str, Any], base: Path = Path()) -> T:
    """Return an instance of the settings dataclass `kind`, made from a user's parameters.

    Each value is converted to its field's type, and a bad name or value raises an InputError. Names
    may be written with hyphens, and choices in upper or lower case. Relative paths start from
    `base`.
    """
    hints = typing.get_type_hints(kind)
    names = [field.name for field in dataclasses.fields(typing.cast(Any, kind))]
    values = {}
    for key, value in parameters.items():
        name = key.replace("-", "_")
        if name not in names:
            raise unknown("parameter", key, names)
        if name in values:
            raise InputError(f"{name} is set twice.")
        values[name] = _convert(name, value, hints[name], base)
    return kind(**values)


def check_keywords(given: Mapping[str, Any], function: Any, rest: type) -> None:
    """Raise an InputError if `given` has a keyword that the class `rest` does not take.

    `function` is the public function that got the keywords and passes them on to `rest`. The error
    suggests a similar name from the parameters of both.
    """
    allowed = list(inspect.signature(rest).parameters)
    for key in given:
        if key not in allowed:
            raise unknown("option", key, [*inspect.signature(function).parameters, *allowed])


def _convert(name: str, value: Any, hint: Any, base: Path) -> Any:
    """Return a parameter's value as the type that `hint` asks for, or raise an InputError.

    A path to a Python file is read, starting from the folder `base`.
    """
    options = typing.get_args(hint)
    if UserFile in options:  # a choice, or code of the user's
        if callable(value) or isinstance(value, UserFile):
            return value
        is_file = str(value).endswith(".py")
        return UserFile.read(base / value) if is_file else _convert(name, value, options[0], base)
    if typing.get_origin(hint) is Literal:
        choice = str(value).lower().replace("_", "-")
        if choice not in options:
            raise unknown(f"{name} option", value, options)
        return choice
    if Literal["auto"] in options and str(value).lower() == "auto":
        return "auto"
    if type(None) in options and value in (None, "none"):
        return None
    if type(None) in options or Literal["auto"] in options:
        return _convert(name, value, options[0], base)
    if hint not in _WORDS:
        return value
    if isinstance(value, bool) == (hint is bool):
        if (
            hint is int
            and isinstance(value, Real)
            and (isinstance(value, Integral) or value % 1 == 0)
        ):
            return int(typing.cast(Any, value))
        if isinstance(value, Real if hint is float else hint):
            return hint(value)
    raise InputError(f"{name} must be {_WORDS[hint]}, not {value!r}.")
