"""Writing out a function from memory, such as one of a notebook, as a Python file."""

import ast
import inspect
import symtable
import textwrap
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from mcts4dm.base.log import log
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.own_modules import Imports, is_user_module


def source_of(code: Any, attribute: str, imports: Imports) -> str:
    """Return the text of a file that defines a function from memory under the name `attribute`.

    The helpers and values that it names are included, and its imports are added to `imports`. If
    its source cannot be had, the user is warned and the file's function only raises an error.
    """
    parts: dict[str, str] = {}

    def define(name: str, value: Any) -> None:
        """Add to `parts` the statement that binds a name to a value, after all that it needs."""
        function = getattr(value, "py_func", getattr(value, "__wrapped__", value))
        home = getattr(function, "__module__", None)
        parts[name] = ""  # which ends a recursion
        if isinstance(value, ModuleType):
            imports.add(value.__name__)
            text = f"import {value.__name__} as {name}"
        elif not isinstance(function, FunctionType | type):
            text = f"{name} = {ast.literal_eval(repr(value))!r}"
        elif not is_user_module(home):
            text = f"from {home} import {function.__name__} as {name}"
        else:
            text = textwrap.dedent(inspect.getsource(function))
            imports.scan(text)
            if not isinstance(ast.parse(text).body[0], ast.FunctionDef | ast.ClassDef):
                raise ValueError("a lambda has no text of its own")
            known = _visible_to(function)
            for used in _global_names(symtable.symtable(text, "<source>", "exec")):
                if used in known and used not in parts:
                    define(used, known[used])
            if name != function.__name__:
                text += f"\n{name} = {function.__name__}"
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


def _global_names(scope: symtable.SymbolTable) -> Iterator[str]:
    """Yield the names that a symbol table's scope, or one nested in it, reads from outside."""
    for symbol in scope.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _global_names(inner)


def _visible_to(code: FunctionType | type) -> dict[str, Any]:
    """Return the globals and the enclosed variables of a function, or of a class's methods."""
    visible: dict[str, Any] = {}
    for member in [code, *vars(code).values()]:
        if isinstance(member, FunctionType):
            visible |= member.__globals__ | dict(inspect.getclosurevars(member).nonlocals)
    return visible
