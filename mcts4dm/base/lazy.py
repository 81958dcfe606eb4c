"""Importing on first use. pandas alone takes longer than many a search."""

import importlib
from typing import TYPE_CHECKING, Any


class Module:
    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self.__name__), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = Module("pandas")

__all__ = ["Module", "pd"]
