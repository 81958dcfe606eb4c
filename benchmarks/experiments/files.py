"""Reading an experiment file, be it the user's or one of the built-in studies."""

import tomllib
from pathlib import Path
from typing import Any

from benchmarks.experiments.spec import StudySpec
from benchmarks.migrations import upgrade_experiment
from mcts4dm import InputError

BUILT_IN = Path(__file__).with_name("studies")


def built_in() -> dict[str, Path]:
    """Return the files of the built-in studies, by name."""
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def read_toml(path: Path) -> dict[str, Any]:
    """Return the keys of a TOML file, or raise an InputError that says why it cannot be read."""
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except UnicodeError:
        raise InputError("It is not in UTF-8. Save it in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"Not valid TOML: {error}") from None
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None


def read_spec(path: Path) -> StudySpec:
    """Return an experiment file as a model. Unless it has a name, it is named after the file."""
    return StudySpec.read({"name": path.stem} | upgrade_experiment(read_toml(path)), path.parent)
