"""Importing on first use. pandas alone takes longer than many a search."""

import importlib
from typing import TYPE_CHECKING, Any


class Module:
    """A stand-in for a named module, which imports it when an attribute is first used."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self.__name__), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv as pa_csv
else:
    pd = Module("pandas")
    pa, pc, pa_csv = Module("pyarrow"), Module("pyarrow.compute"), Module("pyarrow.csv")

__all__ = ["Module", "pa", "pa_csv", "pc", "pd"]
