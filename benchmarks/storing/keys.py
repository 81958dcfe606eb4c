"""The digest by which a run, a table or an experiment is stored."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any


def digest(content: Any) -> str:
    """Return 24 hexadecimal digits that identify JSON-like content, in any order of keys."""
    return hashlib.sha256(json.dumps(_canonical(content), sort_keys=True).encode()).hexdigest()[:24]


def _canonical(content: Any) -> Any:
    """Return content in which 1 and 1.0 are alike, and unset values are left out.

    A new option therefore changes no run's key until it is used.
    """
    if isinstance(content, Mapping):
        return {key: _canonical(value) for key, value in content.items() if value is not None}
    if isinstance(content, list | tuple):
        return [_canonical(value) for value in content]
    if isinstance(content, float) and content.is_integer():
        return int(content)
    return content if isinstance(content, str | int | float) else repr(content)
