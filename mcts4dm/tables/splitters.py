"""Arrow or pandas, splitting blocks of regular lines. Neither decides what a cell means."""

import io
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array

_WIDEST = 32  # bytes, of a numeral that pandas is to keep


class Arrow:
    """Splits lines with pyarrow.

    A column of numerals stays as strings, and any other is encoded.
    """

    def __init__(self) -> None:
        import pyarrow
        import pyarrow.compute
        import pyarrow.csv

        self._pa = pyarrow

    def split(self, block: bytes, separator: str, quote: str, numerals: list[bool]) -> list[Any]:
        pa, coded = self._pa, self._pa.dictionary(self._pa.int32(), self._pa.string())
        types = {str(n): pa.string() if each else coded for n, each in enumerate(numerals)}
        table = pa.csv.read_csv(
            pa.BufferReader(block),
            pa.csv.ReadOptions(column_names=list(types), block_size=len(block), use_threads=False),
            pa.csv.ParseOptions(delimiter=separator, quote_char=quote),
            pa.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
        parts = zip((column.chunk(0) for column in table.columns), numerals, strict=True)
        return [
            each if is_numeral else (each.dictionary.to_pylist(), each.indices.to_numpy())
            for each, is_numeral in parts
        ]

    def join(self, parts: list[Any]) -> Any:
        return self._pa.concat_arrays(parts)

    def cells(self, numerals: Any) -> list[str]:
        return list(numerals.to_pylist())

    def equal(self, numerals: Any, word: str) -> Array:
        return np.asarray(self._pa.compute.equal(numerals, word))

    def lengths(self, numerals: Any) -> Array:
        return np.asarray(self._pa.compute.binary_length(numerals))

    def floats(self, numerals: Any) -> Array:
        return np.asarray(numerals.cast("float64"))


class Pandas:
    """Splits lines with pandas.

    A column of numerals stays as bytes, which makes no Python objects.
    """

    def split(self, block: bytes, separator: str, quote: str, numerals: list[bool]) -> list[Any]:
        # "category" would be shorter, but pandas 3.1 turns its numerals into numbers.
        types = {n: f"S{_WIDEST}" if each else object for n, each in enumerate(numerals)}
        dialect = {"sep": separator, "quotechar": quote, "na_filter": False, "low_memory": False}
        frame, parts = (
            pd.read_csv(io.BytesIO(block), header=None, dtype=types, **dialect),
            list[Any](),
        )
        for (_, column), is_numeral in zip(frame.items(), numerals, strict=True):
            if is_numeral:
                cells = np.ascontiguousarray(column, f"S{_WIDEST}")
                filled = np.bitwise_or.reduce(cells.view(np.uint64).reshape(len(cells), -1))
                if (widest := len(filled.tobytes().rstrip(b"\0"))) == _WIDEST:
                    raise ValueError("a cell may have been cut")
                parts.append(cells.astype(f"S{max(widest, 1)}"))
            else:
                codes, words = pd.factorize(column.to_numpy())
                parts.append((words.tolist(), codes))
        return parts

    def join(self, parts: list[Any]) -> Any:
        return np.concatenate(parts)

    def cells(self, numerals: Any) -> list[str]:
        return [each.decode() for each in numerals.tolist()]

    def equal(self, numerals: Any, word: str) -> Array:
        return np.asarray(numerals == word.encode())

    def lengths(self, numerals: Any) -> Array:
        return np.count_nonzero(numerals.view(np.uint8).reshape(len(numerals), -1), axis=1)

    def floats(self, numerals: Any) -> Array:
        """Parse numerals exactly.

        pandas' quick parser is used where it is exact: up to 15 digits.
        """
        lines = numerals.astype(f"S{numerals.itemsize + 1}").view(np.uint8)
        lines[numerals.itemsize :: numerals.itemsize + 1] = ord("\n")
        text = lines[lines > 0].tobytes()
        if text.translate(None, b"0123456789+-.eE\n"):
            raise ValueError("not all cells are plain numbers")
        if numerals.itemsize > 16:
            return np.asarray(numerals.astype(float))
        options = {"na_filter": False, "skip_blank_lines": False}
        values = np.array(pd.read_csv(io.BytesIO(text), header=None, dtype=float, **options)[0])
        is_far = (np.abs(values) < 1e-7) & (values != 0) | (np.abs(values) > 1e14)
        values[is_far] = numerals[is_far].astype(float)
        return values


def best_splitter() -> Arrow | Pandas:
    try:
        return Arrow()
    except ImportError:
        return Pandas()
