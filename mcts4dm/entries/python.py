"""A user's heuristic in Python: a generator function or a subclass of `Search`."""

import ast
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mcts4dm.compiling.jit import keep_compiled
from mcts4dm.entries.builtin import checked_settings, load_registered, registered
from mcts4dm.entries.entry import UNSTATED, Entry
from mcts4dm.entries.heuristic import GeneratorSearch, Heuristic
from mcts4dm.errors import InputError, unknown
from mcts4dm.search import Search
from mcts4dm.task import Task
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.parameters import configure
from mcts4dm.usercode.userfile import UserFile, explain


@dataclass(frozen=True)
class Python(Entry):
    """A user's heuristic in Python with its parameters, ready to be run in a comparison.

    Attributes:
        source: Its file, its function or class, or the name of its entry point.
    """

    source: UserFile | Callable[..., Any] | str

    @classmethod
    def of_code(cls, source: Any, parameters: Mapping[str, Any], base: Path) -> Self:
        """Return a runnable algorithm made from a user's code and its checked parameters.

        `source` is a generator function, a subclass of `Search`, or the name under which a plug-in
        registered one. Relative paths among a class's parameters start from `base`.
        """
        name = name_of(source)
        code = source if callable(source) else load_registered(source)
        language = getattr(inspect.getmodule(code), "LANGUAGE", None) or UNSTATED
        if is_subclass(code, Search):
            parameters = vars(checked_settings(name, code, parameters, base))
        else:
            _check_call(name, inspect.signature(code), parameters)
        return cls(name, dict(parameters), language, source)

    @classmethod
    def of_file(cls, file: UserFile, parameters: Mapping[str, Any]) -> Self:
        """Return a runnable algorithm made from a user's Python file that defines `search`.

        The file is parsed to check the parameters, but is not run.
        """
        module = ast.parse(file.source)
        language = UNSTATED
        for statement in module.body:
            match statement:
                case ast.FunctionDef(name="search", decorator_list=[]):
                    _check_call(file.path.name, _signature(statement.args), parameters)
                case ast.Assign(
                    targets=[ast.Name(id="LANGUAGE")], value=ast.Constant(value=str(text))
                ):
                    language = text
        names = (
            getattr(node, field, None)
            for node in ast.walk(module)
            for field in ("name", "asname", "id")
        )
        if not {"search", "*"}.intersection(names):
            raise InputError(f"{file.path.name} defines no generator search(task, rng).")
        return cls(file.path.stem, dict(parameters), language, file)

    @property
    def _code(self) -> Any:
        """The user's generator function or `Search` subclass. For a file, this runs the file."""
        if isinstance(self.source, UserFile):
            return self.source.attribute("search")
        return load_registered(self.source) if isinstance(self.source, str) else self.source

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        """Return a search of the task: the user's class, or a wrapper of the generator."""
        code = self._code
        if is_subclass(code, Search):
            settings = configure(code.settings_class, self.parameters)
            return code.suite_start(task, settings, seed, memory_mb)
        return GeneratorSearch.suite_start(task, Heuristic(code, self.parameters), seed, memory_mb)

    @property
    def identity(self) -> Any:
        """The heuristic's file, function, class or registered name, which identifies its code.

        A digest of it is a part of the key under which a run is stored, so that an edit calls for a
        new run.
        """
        return self.source

    @property
    def plugin_module(self) -> str | None:
        """The module of the heuristic's entry point, or None if it is not a plug-in."""
        return registered()[self.source].module if isinstance(self.source, str) else None

    def unpack(self) -> None:
        """Load the heuristic, and let what numba compiles of it be cached."""
        keep_compiled(self._code)

    @property
    def python_files(self) -> list[UserFile]:
        """The heuristic's file, if it has one, and the files among its parameters."""
        return super().python_files + ([self.source] if isinstance(self.source, UserFile) else [])

    def explain(self, error: BaseException) -> str:
        """Return an exception in one line, with its place in the user's file."""
        return explain(error, self.source)


def is_subclass(code: Any, kind: Any) -> bool:
    """Return whether `code` is a class that derives from `kind`. A function gives False."""
    return isinstance(code, type) and issubclass(code, kind)


def _signature(arguments: ast.arguments) -> inspect.Signature:
    """Return the signature that parsed arguments have, without running any of their code."""
    for node in ast.walk(arguments):
        vars(node)["annotation"] = None
    arguments.defaults = [ast.Constant(0) for _ in arguments.defaults]
    arguments.kw_defaults = [
        None if default is None else ast.Constant(0) for default in arguments.kw_defaults
    ]
    return inspect.signature(eval(f"lambda {ast.unparse(arguments)}: 0"))


def _check_call(name: str, signature: inspect.Signature, parameters: Mapping[str, Any]) -> None:
    """Raise an InputError unless `search(task, rng, **parameters)` fits a signature."""
    if not any(
        parameter.kind == parameter.VAR_KEYWORD for parameter in signature.parameters.values()
    ):
        known = list(signature.parameters)[2:]
        for key in parameters:
            if key not in known:
                raise InputError(f"{name}: {unknown('parameter', key, known)}")
    try:
        signature.bind("task", "rng", **parameters)
    except TypeError as error:
        raise InputError(f"{name}: cannot call search(task, rng, ...): {error}") from None
