"""A study as files from which it can be run anywhere: its experiment, and the user's code.

None of them holds a path of this machine. The user's tables are named, and not copied.
"""

import ast
import base64
import inspect
import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import tomli_w

from benchmarks.experiments.grids import listed
from benchmarks.experiments.study import Study
from mcts4dm import Dataset, Measure
from mcts4dm.base.log import log
from mcts4dm.entries.builtin import registered
from mcts4dm.entries.registry import resolve
from mcts4dm.tables.in_memory import is_in_memory
from mcts4dm.tables.load import is_table
from mcts4dm.usercode.fingerprint import Fingerprints
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.own_modules import Imports, instructions, is_own_name
from mcts4dm.usercode.userfile import UserFile

_DEFINES = {"name": "search", "algorithms": "search", "own": "metric"}  # or the key's own name


class Portable:
    def __init__(self, study: Study) -> None:
        self._study, self.files = study, dict[str, str]()
        keys = {**study.keys, "name": study.name, "title": study.about["title"]}
        keys.pop("include", None)
        self.binaries: dict[str, tuple[str, bool]] = {}  # in base 64, and whether it is executable
        keys["algorithms"] = list(map(self._algorithm, listed(keys["algorithms"])))
        tables = [self._dataset(*each) for each in enumerate(listed(keys.pop("datasets")))]
        self.experiment = tomli_w.dumps(self._plain({**keys, "datasets": tables}, ""))

    def _algorithm(self, given: Any) -> Any:
        """Copy the files of a program or of rules, and return an entry that names the copy."""
        name: Any = given.get("name") if isinstance(given, Mapping) else given
        if callable(name) or str(name) in registered() or str(name).endswith(".py"):
            return given
        entry = resolve(name, {}, self._study.base)
        folder = f"code/{entry.key(Fingerprints())['algorithm'][:8]}"
        for path, file in entry.files.items():
            content = base64.b64encode(file.content).decode()
            self.binaries[f"{folder}/{path}"] = content, file.is_executable
        copy = f"{folder}/{min(entry.paths).name}"
        return {**given, "name": copy} if isinstance(given, Mapping) else copy

    def _dataset(self, number: int, given: Any) -> Any:
        entry = dict(given) if isinstance(given, Mapping) else {"name": given}
        for key in ("name", "path", "on"):
            source = entry.get(key)
            is_file = isinstance(source, str | os.PathLike) and is_table(self._study.base / source)
            if is_file or isinstance(source, Dataset) or is_in_memory(source):
                read = self._study.entries_of[number][0]
                stored = read.stored or read.on
                assert stored
                del entry[key]
                name = Path(source).absolute().name if is_file else f"{stored.dataset.name}.csv"  # type: ignore[arg-type]
                entry |= {"on" if key == "on" else "path": name, "checksum": stored.identity}
                entry |= {"label": read.group} if read.stored else {}
        return entry["name"] if set(entry) == {"name"} else entry

    def _plain(self, value: Any, key: str) -> Any:
        """Return a value in TOML's types. The user's code becomes the path of its copy."""
        if isinstance(value, Mapping):
            given = {str(k): v for k, v in value.items() if v is not None}
            return {k: self._plain(v, key if key == "measure" else k) for k, v in given.items()}
        if isinstance(value, Measure) and value.keywords:
            return self._plain({"name": value.function, **dict(value.keywords)}, key)
        if isinstance(value, list | tuple | range | np.ndarray):
            return [self._plain("none" if each is None else each, key) for each in value]
        if isinstance(value, str | os.PathLike) and str(value).endswith(".py"):
            path = self._study.base / Path(value).expanduser()
            if path.is_file():
                file = UserFile.read(path)
                return self._add(path.name, file.source, file.imports)
        if callable(value) or isinstance(value, Measure):
            function, imports = getattr(value, "function", value), Imports()
            name = re.sub(r"\W", "_", name_of(function))
            return self._add(
                f"{name}.py", _source(function, _DEFINES.get(key, key), imports), imports
            )
        if isinstance(value, os.PathLike):
            return Path(value).name
        value = value.item() if isinstance(value, np.generic) else value
        return value if isinstance(value, str | int | float) else f"<{type(value).__name__}>"

    def _add(self, name: str, source: str, imports: Imports) -> str:
        """Copy a file with its imports to where no name clashes, and return its path there."""
        texts = {m.path.relative_to(m.root).as_posix(): m.source for m in imports.modules.values()}
        folder = f"code/{re.sub(r'[^A-Za-z0-9_-]+', '-', self._study.name)}"
        while any(
            self.files.get(f"{folder}/{n}", t) != t for n, t in {**texts, name: source}.items()
        ):
            folder += "_"
        self.files |= {f"{folder}/{n}": text for n, text in {**texts, name: source}.items()}
        return f"{folder}/{name}"


def _source(code: Any, attribute: str, imports: Imports) -> str:
    """A file that defines a function from memory, with the helpers and the values that it names."""
    parts: dict[str, str] = {}

    def define(name: str, value: Any) -> None:
        function = getattr(value, "py_func", getattr(value, "__wrapped__", value))
        home = getattr(function, "__module__", None)
        parts[name] = ""  # which ends a recursion
        if isinstance(value, ModuleType):
            imports.add(value.__name__)
            text = f"import {value.__name__} as {name}"
        elif not isinstance(function, FunctionType | type):
            text = f"{name} = {ast.literal_eval(repr(value))!r}"
        elif not is_own_name(home):
            text = f"from {home} import {function.__name__} as {name}"
        else:
            text = textwrap.dedent(inspect.getsource(function))
            compiled = compile(text, "", "exec")
            imports.scan(compiled)
            members = [function, *vars(function).values()]
            for member in (each for each in members if isinstance(each, FunctionType)):
                known = {**member.__globals__, **inspect.getclosurevars(member).nonlocals}
                for used in (
                    each.argval for each in instructions(compiled) if "LOAD_" in each.opname
                ):
                    if isinstance(used, str) and used in known and used not in parts:
                        define(used, known[used])
            ast.parse(text).body[0].name  # type: ignore[attr-defined]  # noqa: B018 (a lambda has none)
            text += f"\n{name} = {function.__name__}" * (name != function.__name__)
        del parts[name]
        parts[name] = text  # after all that it names

    try:
        define(attribute, code)
    except (OSError, TypeError, ValueError, SyntaxError, AttributeError):
        log.warning(
            "study/ lacks the code of %s. To have it there, give it as a file.", name_of(code)
        )
        return (
            f"def {attribute}(*_, **__):\n    raise RuntimeError('Its code could not be saved.')\n"
        )
    return "\n\n".join(parts.values()) + "\n"
