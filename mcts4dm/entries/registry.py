"""Finding an algorithm by its name, its file or its function, and checking its parameters.

Names come from the entry point group `mcts4dm.algorithms`. The built-in competitors register there
as any other package does, so this package need not import them.
"""

import ast
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from mcts4dm.entries.heuristic import Heuristic, PluginSearch
from mcts4dm.entries.sources import RuleList, Source, read_source
from mcts4dm.errors import InputError, unknown
from mcts4dm.runtime.searcher import Searcher
from mcts4dm.search import Search, search_for, searcher_of, with_task
from mcts4dm.task import Task, current_problem, task_for
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.own_modules import check_not_shadowed
from mcts4dm.usercode.parameters import configure
from mcts4dm.usercode.userfile import UserFile

AlgorithmLike = str | Path | Callable[..., Any]
UNSTATED = "not stated"  # the language of a user's code that does not name one


@functools.cache
def registered() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group="mcts4dm.algorithms")}


@dataclass(frozen=True)
class Algorithm:
    """An algorithm with checked parameters. It pickles, unless `source` is a local function."""

    name: str
    source: str | UserFile | Source | Callable[..., Any]
    parameters: Mapping[str, Any]  # those of a built-in include its defaults
    language: str

    @property
    def kind(self) -> type[Searcher]:
        """The Searcher that runs it. For users' code that is PluginSearch, until the code is
        loaded.
        """
        target = _load(self.source) if isinstance(self.source, str) else None
        return target if target and _is_a(target, Searcher) else PluginSearch

    @property
    def needs_budget(self) -> bool:
        """Whether it must be given a budget.

        A user's heuristic need not: the time limit ends it.
        """
        kind = self.kind
        return kind is not PluginSearch and kind.needs_budget(
            kind.settings_class(**self.parameters)
        )

    def check_available(self) -> None:
        self.kind.check_available()

    @property
    def code(self) -> Any:
        """Its generator function or its class. For a user's Python file, this runs the file."""
        if isinstance(self.source, UserFile):
            return self.source.attribute("search")
        return _load(self.source) if isinstance(self.source, str) else self.source

    def start(self, task: Task, seed: int, memory_mb: float) -> Search:
        self.check_available()
        if isinstance(self.source, Source):
            from mcts4dm.entries.text_search import Entry, searcher_for  # which imports psutil

            entry, kind = Entry(self.source, self.parameters), searcher_for(self.source)
            return search_for(kind(current_problem(task), entry, seed, memory_mb), task)
        target = self.code
        if _is_a(target, Search | Searcher):
            settings = configure(target.settings_class, self.parameters)
        else:
            target, settings = PluginSearch, Heuristic(self.code, self.parameters)
        problem = current_problem(task)
        if problem.calls_python and _is_a(target, Searcher) and target.stand_in:
            return self._hand_over(resolve(*target.stand_in), task, seed, memory_mb)
        if _is_a(target, Search):  # a user's class gets a task of its own, which it may change
            return with_task(target(task_for(problem), settings, seed, memory_mb), task)
        return search_for(target(problem, settings, seed, memory_mb), task)

    def _hand_over(self, other: "Algorithm", task: Task, seed: int, memory_mb: float) -> Search:
        search = other.start(task, seed, memory_mb)
        measure = current_problem(task).measure_in_words
        note = f"{self.name} cannot take {measure}, so {other.name} searched in its place."
        searcher_of(search).notes.append(note)
        searcher_of(search).caveat = note
        return search


def resolve(
    algorithm: AlgorithmLike, parameters: Mapping[str, Any], base: Path = Path()
) -> Algorithm:
    """Check an algorithm and its parameters. A user's file is parsed, but not run.

    Files are looked for from `base`.
    """
    if callable(algorithm):
        return _from_code(name_of(algorithm), algorithm, algorithm, parameters, base)
    name = str(algorithm)
    if name.endswith(".py"):
        return _from_file(UserFile.read(base / Path(name).expanduser()), parameters)
    if name not in registered() and (source := read_source(base / Path(name).expanduser())):
        if parameters and isinstance(source, RuleList):
            raise InputError(f"{source.path.name} is a list of rules, which has no parameters.")
        return Algorithm(source.path.stem, source, dict(parameters), source.language or UNSTATED)
    if name not in registered():
        raise unknown("algorithm", name, registered())
    return _from_code(name, name, _load(name), parameters, base)


def summary(name: str) -> str:
    target = _load(name)
    return getattr(target, "summary", None) or (target.__doc__ or "").strip().split("\n")[0]


@functools.cache
def _load(name: str) -> Any:
    check_not_shadowed(registered()[name].module.partition(".")[0])
    try:
        target = registered()[name].load()
    except ImportError as error:
        raise InputError(f"Cannot import the algorithm {name!r}: {error}") from error
    return target.search if inspect.ismodule(target) else target


def _is_a(target: Any, kind: Any) -> bool:
    return isinstance(target, type) and issubclass(target, kind)


def _from_code(
    name: str, source: Any, target: Any, parameters: Mapping[str, Any], base: Path
) -> Algorithm:
    language = getattr(inspect.getmodule(target), "LANGUAGE", None)
    if not _is_a(target, Search | Searcher):
        _check_call(name, inspect.signature(target), parameters)
        return Algorithm(name, source, dict(parameters), language or UNSTATED)
    try:
        settings = configure(target.settings_class, parameters, base)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    language = language or getattr(target, "language", lambda _: UNSTATED)(settings)
    return Algorithm(name, source, dict(vars(settings)), language)


def _from_file(file: UserFile, parameters: Mapping[str, Any]) -> Algorithm:
    module = ast.parse(file.source)
    language = UNSTATED
    for statement in module.body:
        match statement:
            case ast.FunctionDef(name="search", decorator_list=[]):
                _check_call(file.path.name, _signature(statement.args), parameters)
            case ast.Assign(targets=[ast.Name(id="LANGUAGE")], value=ast.Constant(value=str(text))):
                language = text
    names = (
        getattr(node, field, None)
        for node in ast.walk(module)
        for field in ("name", "asname", "id")
    )
    if not {"search", "*"}.intersection(names):
        raise InputError(f"{file.path.name} defines no generator search(task, rng).")
    return Algorithm(file.path.stem, file, dict(parameters), language)


def _signature(arguments: ast.arguments) -> inspect.Signature:
    kind = inspect.Parameter
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    groups = (
        (positional, defaults, kind.POSITIONAL_OR_KEYWORD),
        ([arguments.vararg], [None], kind.VAR_POSITIONAL),
        (arguments.kwonlyargs, arguments.kw_defaults, kind.KEYWORD_ONLY),
        ([arguments.kwarg], [None], kind.VAR_KEYWORD),
    )
    return inspect.Signature(
        [
            kind(argument.arg, role, default=default or kind.empty)
            for group, values, role in groups
            for argument, default in zip(group, values, strict=True)
            if argument
        ]
    )


def _check_call(name: str, signature: inspect.Signature, parameters: Mapping[str, Any]) -> None:
    if not any(each.kind == each.VAR_KEYWORD for each in signature.parameters.values()):
        known = list(signature.parameters)[2:]
        for key in parameters:
            if key not in known:
                raise InputError(f"{name}: {unknown('parameter', key, known)}")
    try:
        signature.bind("task", "rng", **parameters)
    except TypeError as error:
        raise InputError(f"{name}: cannot call search(task, rng, ...): {error}") from None
