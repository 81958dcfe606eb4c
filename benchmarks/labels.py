"""What tables and figures call an entry or a dataset: a name and settings, until it is printed."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcts4dm.usercode.functions import name_of


@dataclass(frozen=True)
class Label:
    """A name with the settings that tell its bearer from others, as in `beam (width=5)`.

    Attributes:
        name: The algorithm's or the dataset's name, or the user's label for it. In the latter,
            `{key}` stands for the value of a setting.
        settings: The values that fill `name`, and those that follow it in brackets.
        details: Further settings, in brackets of their own, that tell it from a namesake.
    """

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, settings: Mapping[str, Any], varied: list[str]) -> "Label":
        """Return a label of `name` that shows some of `settings`.

        It shows those that `name` has a `{key}` placeholder for, and those whose keys are in
        `varied`.
        """
        shown = (key for key in settings if key in varied or f"{{{key}}}" in name)
        return cls(name, {key: as_shown(settings[key]) for key in shown})

    @classmethod
    def from_columns(cls, run: Any) -> "Label":
        """Return the label of a row of the run table."""
        return cls(run["label_name"], *json.loads(run["label_settings"]))

    @property
    def in_brackets(self) -> dict[str, Any]:
        """The settings shown in brackets after the name: those without a `{key}` in the name."""
        return {key: value for key, value in self.settings.items() if f"{{{key}}}" not in self.name}

    def without(self, key: str) -> "Label":
        """Return the label without one of the settings in its brackets."""
        settings = {name: value for name, value in self.settings.items() if name != key}
        details = {name: value for name, value in self.details.items() if name != key}
        return Label(self.name, settings, details)

    def __str__(self) -> str:
        text = self.name
        for key, value in self.settings.items():
            is_round = isinstance(value, int) and value >= 1000 and value % 1000 == 0
            text = text.replace(f"{{{key}}}", f"{value // 1000:,}K" if is_round else word(value))
        return with_details(with_details(text, self.in_brackets), self.details)

    def columns(self) -> dict[str, str]:
        """Return the run table's `label_name` and `label_settings`, which hold the label."""
        return {
            "label_name": self.name,
            "label_settings": json.dumps([self.settings, self.details]),
        }


def key_of(column: str) -> str:
    """Return a column's name without its prefix, as an experiment file spells the setting.

    For example, `parameter_width` gives `width`.
    """
    for prefix in ("parameter_", "measure_", "budget_"):
        if column.startswith(prefix):
            return column.removeprefix(prefix)
    return column


def as_shown(value: Any) -> int | float | str:
    """Return a setting's value as the run table holds it: a number, a boolean or a text."""
    return value if isinstance(value, int | float) else word(value)


def word(value: Any) -> str:
    """Return a setting's value as a label shows it."""
    if callable(value):
        return name_of(value)
    return Path(str(value)).name if str(value).endswith(".py") else str(value)


def spell(settings: Mapping[str, Any]) -> str:
    """Return settings as `key=value, key=value`."""
    return ", ".join(f"{key}={word(value)}" for key, value in settings.items())


def as_printed(key: str, value: Any, text: str) -> dict[str, Any]:
    """Return `{key: value}` if `text` contains `key=value`, and otherwise an empty dict.

    A column with gaps has turned its whole numbers into floats, so 4.0 also matches `key=4`.
    """
    is_whole = isinstance(value, float) and value.is_integer()
    forms = [value, int(value)] if is_whole else [as_shown(value)]
    return next(({key: form} for form in forms if spell({key: form}) in text), {})


def with_details(name: str, settings: Mapping[str, Any]) -> str:
    """Return a name with any settings after it in brackets."""
    return f"{name} ({spell(settings)})" if settings else name
