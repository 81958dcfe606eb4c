"""What the models of an experiment file share: how a table is read, and how mistakes are told."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import pydantic
from pydantic import BeforeValidator, PlainValidator, PrivateAttr, ValidationInfo

from benchmarks.experiments.grids import listed
from mcts4dm.errors import InputError, check_real, check_whole, unknown

T = TypeVar("T")
Many = Annotated[tuple[T, ...], BeforeValidator(listed)]  # one value, or a list that is not empty
Some = Annotated[tuple[T, ...], BeforeValidator(lambda given: listed(given) if given else [])]
Text = Annotated[str, PlainValidator(str)]  # so that the label 2019 needs no quotes

_NUMBERED = ("datasets", "algorithms", "figures")  # lists whose members a message counts
_MOST_TOLD = 10  # mistakes in one message, so that it fits on a screen


def checked_by(check: Callable[[str, Any], object]) -> PlainValidator:
    """Return a validator that calls `check` with a key and its value, and keeps the value."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        """Let `check` raise an error if the value is wrong, and return the value unchanged."""
        check(str(info.field_name), value)
        return value

    return PlainValidator(validate)


def whole(low: int, high: int = 2**62) -> PlainValidator:
    """Return a validator of a whole number from `low` to `high`."""
    return checked_by(lambda key, value: check_whole(key, value, low, high))


def real(low: float, high: float = float("inf"), *, above: bool = False) -> PlainValidator:
    """Return a validator of a finite number from `low`, or above it, to `high`."""
    return checked_by(lambda key, value: check_real(key, value, low, high, above=above))


def with_underscores(given: Any) -> dict[str, Any]:
    """Return a copy of a dict in whose keys hyphens have become underscores."""
    if not isinstance(given, Mapping):
        raise InputError(f"Expected a table of keys and values, not {given!r}.")
    keys = {str(key).replace("-", "_"): value for key, value in given.items()}
    if len(keys) < len(given):
        raise InputError("A key is given twice: with a hyphen, and with an underscore.")
    return keys


class Model(pydantic.BaseModel):
    """The base of the pydantic models for the sections (TOML tables) of an experiment file.

    A model never changes: `changed` derives another. A key whose value is None counts as not given.
    """

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )
    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _order: tuple[str, ...] = PrivateAttr(())

    @classmethod
    def read(cls, given: Any, folder: Path | None = None) -> Self:
        """Validate a section of an experiment file, and return its model or raise an InputError.

        Relative paths in it start from `folder`, or else from the current folder.
        """
        try:
            return cls.model_validate(given, context=folder and folder.absolute())
        except pydantic.ValidationError as error:
            raise _as_one([_in_words(details) for details in error.errors()]) from None

    @property
    def folder(self) -> Path:
        """The folder from which its relative paths start."""
        return self._folder

    @property
    def given(self) -> dict[str, Any]:
        """The keys that the user gave, with their values, in the order in which they were given."""
        values = dict(self)
        return {key: values[key] for key in self._order if values[key] is not None}

    def changed(self, **changes: Any) -> Self:
        """Return a copy with other values, which must have their fields' types already."""
        copy = self.model_copy(update=changes)
        copy._order = tuple(dict.fromkeys([*self._order, *changes]))  # noqa: SLF001 (our own)
        return copy

    @classmethod
    def _as_table(cls, given: Any) -> Any:
        """Expand a short form, such as a bare name, into a dict of keys. For subclasses."""
        return given

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _read_table(cls, given: Any, build: Callable[[Any], Self], info: ValidationInfo) -> Self:
        """Build a model from what the user gave, and remember its keys' order and its folder.

        Short forms and hyphens are normalised first, and None values dropped.
        """
        if isinstance(given, cls):
            return given
        keys = with_underscores(cls._as_table(given))
        for key in list(keys):
            if key in cls.model_fields and keys[key] is None:
                del keys[key]
            elif key not in cls.model_fields and cls.model_config["extra"] == "forbid":
                # pydantic reports the key with its value, which is the only way to our message.
                keys[key] = unknown("key", key, cls.model_fields)
        model = build(keys)
        model._order, model._folder = tuple(keys), info.context or Path.cwd()  # noqa: SLF001
        return model


class Mistakes:
    """Gathers the mistakes of a study, so that one message can tell them all."""

    def __init__(self) -> None:
        self._found: list[str] = []

    @contextlib.contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note an InputError of the block with its place in the file, and go on after the block."""
        try:
            yield
        except InputError as error:
            self._found.append(f"{place}: {error}")

    def raise_if_any(self) -> None:
        """Raise one InputError for all that have been noted."""
        if self._found:
            raise _as_one(self._found)


def _as_one(mistakes: list[str]) -> InputError:
    """Return one InputError that lists the first few of the distinct messages."""
    mistakes = list(dict.fromkeys(mistakes))
    if len(mistakes) == 1:
        return InputError(mistakes[0])
    heading = f"There are {len(mistakes):,} mistakes."
    if len(mistakes) > _MOST_TOLD:
        heading += f" These are the first {_MOST_TOLD}."
    return InputError("\n- ".join([heading, *mistakes[:_MOST_TOLD]]))


def _in_words(details: Mapping[str, Any]) -> str:
    """Return an error of pydantic's as a place, such as `algorithms[2]: task`, and a message."""
    if details["type"] == "extra_forbidden":
        message = str(details["input"])
    elif details["type"] == "value_error":
        message = str(details["ctx"]["error"])
    elif details["type"] == "missing":
        message = f"The key {details['loc'][-1]!r} is missing."
    else:
        message = f"{details['msg'].replace('Input should', 'It must')}, not {details['input']!r}."
    places: list[str] = []
    for part in details["loc"]:
        if isinstance(part, str):
            places.append(part)
        elif places[-1] in _NUMBERED:
            places[-1] += f"[{part + 1}]"
    if places and places[-1] in message.replace("'", " ").split():  # it names the key itself
        places.pop()
    return ": ".join([*places, message])
