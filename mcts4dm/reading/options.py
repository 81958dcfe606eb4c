"""The options for reading a table, each declared once as a field of `Options`.

The keywords of `load` and `discover`, the keys of an experiment's dataset, the command line's
options and their documentation all come from these fields. `mcts4dm --help` imports this module,
so it must import neither numpy nor pandas.
"""

# ruff: noqa: RUF009  (`_option` returns a dataclass's field, not a default that is shared)

import codecs
import inspect
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, NamedTuple, ParamSpec, Protocol, TypeVar, cast

from mcts4dm.errors import InputError, unknown

Names = str | Iterable[Any]  # of columns. On the command line, such an option may be repeated.
Words = str | Iterable[str]
Keywords = ParamSpec("Keywords")
Returned = TypeVar("Returned", covariant=True)


class About(NamedTuple):
    """What is declared of an option besides its type and its default.

    Attributes:
        help: One line, for both `--help` and the docstring of `load`.
        metavar: What stands for its value in `--help`.
        details: What the docstring adds to that line.
        is_question: Whether it adds a second column to the target, such as a treatment.
        is_on_command_line: Whether the commands have it too.
    """

    help: str
    metavar: str | None = None
    details: str = ""
    is_question: bool = False
    is_on_command_line: bool = True


def _option(*texts: Any, default: Any = None, **keywords: Any) -> Any:
    """Declare a field of `Options`. All arguments but `default` are those of `About`."""
    return field(default=default, metadata={"about": About(*texts, **keywords)})


@dataclass(frozen=True)
class Options:
    """How a table is read. The fields are in the order in which the help shows them."""

    target: Any = _option(
        "A class, also as COLUMN>=NUMBER, or a numeric column.",
        "COLUMN[=VALUE]",
        'Give "COLUMN=VALUE" or (column, value) for a class, "COLUMN" for a column of two classes '
        "or of over ten numbers, or the labels themselves, as in `load(X, y)`. A named dataset and "
        "some formats bring their own.",
    )
    _: KW_ONLY
    targets: Names | None = _option(
        "Several labels or numbers that are judged together.",
        "COLS",
        "They take the place of `target`, and are judged by weighted KL or by a "
        "`measure(inside, target)`. Each column holds a label, classes or numbers.",
    )
    target_kind: str | None = _option(
        "What the target holds.",
        details='"numeric" reads a target of few values as a number, and "nominal" as classes. '
        '"any" keeps all classes of a target and all labels that a file declares, as weighted KL '
        "and a `measure(inside, target)` want.",
        is_on_command_line=False,
    )
    prediction: Any = _option(
        "Ask where this prediction of the target errs.", "COLUMN", is_question=True
    )
    treatment: Any = _option(
        "Ask whom this treatment helps.",
        "COLUMN[=VALUE]",
        '"COLUMN" or "COLUMN=VALUE" marks the treated rows.',
        is_question=True,
    )
    event: Any = _option(
        "Ask who has this event sooner. The target is the time.",
        "COLUMN[=VALUE]",
        '"COLUMN" or "COLUMN=VALUE" marks the rows that were not censored.',
        is_question=True,
    )
    slope_on: Any = _option(
        "Ask where the target rises faster with this numeric column.", "COLUMN", is_question=True
    )
    ignore: Names = _option("Columns to leave out.", "COLS", default=())
    truth: Names = _option(
        "Yes/no columns that mark known subgroups.",
        "COLS",
        "Recovery is measured against them, and they are not searched.",
        default=(),
    )
    groups: Any = _option(
        "Rows with one value in this column stay on one side of a split.",
        "COLUMN",
        "The column is not searched. Beside a table in memory, it may be an array, a list or a "
        "Series with each row's group.",
    )
    keep: Names = _option(
        "Columns that only a metric reads.", "COLS", "It gets them as `task.kept`.", default=()
    )
    nominal: Names = _option("Columns to read as categories.", "COLS", default=())
    numeric: Names = _option(
        "Columns to read as numbers or dates.",
        "COLS",
        "Words in them become missing values.",
        default=(),
    )
    items: Names = _option("0/1 columns of which only the 1 makes a condition.", "COLS", default=())
    separator: str | None = _option(
        "Between cells: a character, tab or space.", "CHAR", "By default it is detected."
    )
    decimal: str | None = _option(
        "The decimal mark.", ".|,", 'It is "." or ",", and by default it is detected.'
    )
    encoding: str | None = _option(
        "The file's encoding, such as utf-8 or cp1252.", "NAME", "By default it is detected."
    )
    header: bool | None = _option(
        "Whether the first row names the columns.", details="By default it is detected."
    )
    missing: Words | None = _option(
        "The words that mean a missing value.", "WORDS", "They replace the usual ones."
    )
    dates: str | None = _option(
        "Whether the day or the month is first.", "dmy|mdy", 'It is "dmy" or "mdy".'
    )
    sheet: str | None = _option("The name of a workbook's sheet.", "NAME")

    @property
    def asked(self) -> tuple[str, Any] | None:
        """The pair (option, column) that adds a second column to the target, or None.

        An example is ("treatment", "drug"), which asks for subgroups with an unusual treatment
        effect. Raises InputError if more than one such option is set.
        """
        given = [(key, getattr(self, key)) for key in QUESTIONS if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"Ask one question at a time, not {' and '.join(dict(given))}.")
        if given and not isinstance(given[0][1], str | int | tuple | list):
            raise InputError(f"{given[0][0]} must name a column of this table.")
        return given[0] if given else None

    def __post_init__(self) -> None:
        if (self.asked or self.target is not None) and self.targets is not None:
            raise InputError("--targets goes with neither --target nor a question. List all there.")
        is_one_name = isinstance(self.groups, list | tuple) and len(self.groups) <= 1
        if not (is_one_name or isinstance(self.groups, str | int | None)):
            raise InputError(
                "groups must name a column of this table, and only one. Only load() and discover() "
                "take the groups themselves, beside a table in memory."
            )
        for name, choices in (
            ("decimal", (".", ",")),
            ("dates", ("dmy", "mdy")),
            ("target_kind", ("nominal", "numeric", "any")),
        ):
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"{name} option", getattr(self, name), choices)
        separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(
            self.separator or "", self.separator
        )
        if separator is not None and (len(str(separator)) != 1 or separator in '"\r\n'):
            raise InputError(f"The separator must be one character, or 'tab', not {separator!r}.")
        object.__setattr__(self, "separator", separator)
        try:
            "".encode(codecs.lookup(str(self.encoding or "utf-8")).name)
        except LookupError:
            raise unknown("encoding", self.encoding, ["utf-8", "utf-16", "cp1252"]) from None


ABOUT: dict[str, About] = {option.name: option.metadata["about"] for option in fields(Options)}
QUESTIONS = tuple(name for name, about in ABOUT.items() if about.is_question)


class _Reader(Protocol[Keywords, Returned]):
    """What a type checker sees of a function that takes a table and then the options."""

    def __call__(self, data: Any, *args: Keywords.args, **kwargs: Keywords.kwargs) -> Returned: ...


def takes_options(
    options: Callable[Keywords, Options],
) -> Callable[[Callable[..., Returned]], _Reader[Keywords, Returned]]:
    """Show each option in the signature and the docstring of a `function(data, target, **rest)`.

    They take the place of the docstring's line "{options}". The class `Options` is an argument so
    that type checkers learn the keywords too.
    """

    def decorate(function: Any) -> _Reader[Keywords, Returned]:
        """Put the options into the function's signature and docstring, and return it."""
        signature = inspect.signature(function)
        parameters = [signature.parameters["data"], *inspect.signature(options).parameters.values()]
        function.__signature__ = signature.replace(parameters=parameters)
        wrapper = textwrap.TextWrapper(96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        entries = [
            wrapper.fill(f"{name}: {about.help} {about.details}") for name, about in ABOUT.items()
        ]
        docstring = inspect.getdoc(function) or ""
        function.__doc__ = docstring.replace("    {options}", "\n".join(entries))
        return cast(_Reader[Keywords, Returned], function)

    return decorate
