"""Which attributes of an ARFF file are labels, as Mulan and MEKA declare them."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from mcts4dm.errors import InputError

_COUNT = re.compile(r"(?:^|\s)-C\s+(-?\d+)(?!\S)")
# Weka appends each filter to the relation. Those on attributes move them, except for these.
_MOVING_FILTER = re.compile(
    r"\.attribute\.(?!Normalize|Standardize|NumericToNominal|Discretize|ReplaceMissingValues)"
)


def mulan_labels(path: Path, names: list[str]) -> list[str]:
    """Return the labels that the XML file beside an ARFF file lists, in the order of `names`.

    The files `x.arff`, `x-train.arff` and `x-test.arff` all go with `x.xml`.
    """
    stem = re.sub(r"(\.arff)?(\.\w+)?$", "", path.name, count=1)
    for candidate in (stem, re.sub(r"[-_.](train|test)\d*$", "", stem)):
        file = path.with_name(f"{candidate}.xml")
        if not file.is_file():
            continue
        try:
            nodes = ElementTree.parse(file).iterfind(".//{*}label")
        except ElementTree.ParseError as error:
            raise InputError(f"Cannot read the labels in {file.name}: {error}.") from None
        labels = {node.get("name", "").strip() for node in nodes}
        if absent := labels - set(names):
            raise InputError(
                f"{file.name} lists the label {min(absent)!r}, which {path.name} lacks."
            )
        return [name for name in names if name in labels]
    return []


def meka_labels(relation: str, types: Mapping[str, str]) -> tuple[list[str], str | None]:
    """Return the labels that a relation declares, or none and why its count is in doubt.

    MEKA writes "NAME: -C n" for the first n attributes, and "NAME: -C -n" for the last. `types`
    has each attribute's type, by name.
    """
    options, _, filters = relation.split(":", 1)[-1].partition("weka.")
    if not (found := _COUNT.search(options.removesuffix("-"))):
        return [], None
    count, names = int(found[1]), list(types)
    labels = names[:count] if count >= 0 else names[count:]
    if _MOVING_FILTER.search(filters):
        reason = "a Weka filter has changed the attributes since"
    elif len(labels) == len(names):
        reason = "it leaves no attribute"
    elif len({types[name] == "nominal" for name in labels}) > 1:
        reason = "only some of those attributes are nominal"
    else:
        return labels, None
    return [], f"The -C {count} of its relation does not give the labels, as {reason}."
