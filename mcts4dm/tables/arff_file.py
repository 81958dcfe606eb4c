"""ARFF, dense and sparse, and KEEL's dialect of it. liac-arff splits the rows."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import arff
import numpy as np
import pandas as pd

from mcts4dm.errors import InputError
from mcts4dm.tables import limits
from mcts4dm.tables.table import Column, Table, TextColumns
from mcts4dm.tables.textfile import TextFile
from mcts4dm.typing import Array

_ATTRIBUTE = re.compile(
    r"""@attribute\s+('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s{]+)\s*(\{.*\}|[a-z]+)""",
    re.IGNORECASE,
)
_KINDS: dict[str, Any] = {
    **dict.fromkeys(["numeric", "real", "integer"], "numeric"),
    **dict.fromkeys(["string", "date"]),
}


def is_arff(file: TextFile) -> bool:
    lines = (line.strip().lower() for line in islice(file.lines(), 5000))
    first = next((line for line in lines if line and not line.startswith("%")), "")
    return first.startswith(("@relation", "@attribute"))


def read_arff(file: TextFile) -> Table:
    name, lines = file.path.name, enumerate(file.lines(), 1)
    names, types, outputs = _read_header(name, lines)
    limits.check_shape(name, file.line_count - len(names) - 4, len(names))
    numbers: list[int] = []

    def data() -> Iterator[str]:
        for number, line in lines:
            if line.strip() and not line.lstrip().startswith("%"):
                numbers.append(number)
                yield line.replace("<null>", "?")  # KEEL's missing value

    # Plain names, and text in place of numbers, which liac-arff would round.
    header = [
        f"@attribute a{place} {kind if kind[0] == '{' else 'string'}"
        for place, kind in enumerate(types)
    ]
    rows = data()
    first = list(islice(rows, 1))
    is_sparse = bool(first) and first[0].lstrip().startswith("{")
    try:
        source = chain(["@relation table"], header, ["@data"], first, rows)
        decoded = arff.load(source, return_type=arff.LOD_GEN if is_sparse else arff.DENSE_GEN)
        if is_sparse:
            zeros = [
                kind[0] if isinstance(kind, list) else "0" for _, kind in decoded["attributes"]
            ]
            readers = _read_sparse(decoded["data"], zeros)
        else:
            text = TextColumns(len(names))
            for row in decoded["data"]:
                text.add(["" if cell is None else cell for cell in row])
            readers = [text.reader(place) for place in range(len(names))]
    except (arff.ArffException, ValueError, IndexError) as problem:
        where = f"line {numbers[-1]}" if numbers else "header"
        detail = f"the row does not have the {len(names)} declared values, or the file is cut off"
        if isinstance(problem, arff.BadNominalValue):
            detail = problem.message.split(" not found")[0] + " is not among the declared values"
        raise InputError(f"{name}, {where}: {detail}.") from None

    columns = [
        Column(label, read, "declared", _KINDS.get(kind, "nominal"))
        for label, read, kind in zip(names, readers, types, strict=True)
    ]
    target = outputs[0] if outputs else names[-1]
    return Table(
        name, columns, len(numbers), np.array(numbers), ",", target, outputs, notes=[*file.notes]
    )


def _read_header(
    name: str, lines: Iterator[tuple[int, str]]
) -> tuple[list[str], list[str], list[str]]:
    names: list[str] = []
    types: list[str] = []
    outputs: list[str] = []
    for number, line in lines:
        keyword, *rest = line.split(None, 1) or ["%"]
        keyword = keyword.lower()
        if keyword == "@data" and names:
            return names, types, outputs
        if keyword in ("@output", "@outputs") and rest:
            outputs = [part.strip() for part in rest[0].split(",")]
        elif keyword[0] != "%" and keyword not in ("@relation", "@input", "@inputs"):
            found = _ATTRIBUTE.match(line.strip())
            if not found or (found[2][0] != "{" and found[2].lower() not in _KINDS):
                raise InputError(f"{name}, line {number}: cannot read {line.strip()[:80]!r}.")
            is_quoted = found[1][0] in "'\""
            names.append(re.sub(r"\\(.)", r"\1", found[1][1:-1]).strip() if is_quoted else found[1])
            types.append(found[2] if found[2][0] == "{" else found[2].lower())
            limits.check(name, "columns", len(names), limits.COLUMNS)
    raise InputError(f"{name} is cut off: it has no @data line.")


def _read_sparse(
    rows: Iterator[dict[int, Any]], zeros: list[str]
) -> list[Callable[[], tuple[Array, Array]]]:
    places: list[list[int]] = [[] for _ in zeros]
    cells: list[list[str]] = [[zero] for zero in zeros]
    count = 0
    for row in rows:
        for column, cell in row.items():
            places[column].append(count)
            cells[column].append("" if cell is None else cell)
        count += 1

    def read(column: int) -> tuple[Array, Array]:
        given, values = pd.factorize(np.array(cells[column], object))
        codes = np.zeros(count, np.int32)
        codes[places[column]] = given[1:]
        return values, codes

    return [partial(read, column) for column in range(len(zeros))]
