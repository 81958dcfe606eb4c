"""Writing out a function from memory, such as one of a notebook, as a Python file."""

import ast
import inspect
import textwrap
from types import FunctionType, ModuleType
from typing import Any

from mcts4dm.base.log import log
from mcts4dm.usercode.functions import name_of
from mcts4dm.usercode.own_modules import Imports, instructions, is_own_name


def source_of(code: Any, attribute: str, imports: Imports) -> str:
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
