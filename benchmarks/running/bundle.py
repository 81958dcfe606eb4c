"""DIR/study: what a reviewer needs to repeat the experiments of a folder."""

import base64
import re
import shlex
import sys
from pathlib import Path

import tomli_w

from benchmarks.running.host import environment
from benchmarks.storing.keys import digest
from benchmarks.storing.releases import current
from benchmarks.storing.store import Store

_ABOUT = """# How to repeat this study

    mcts4dm run experiment.toml --out again

Run that in this folder. `code/` has the heuristics and programs as they ran. Tables of the author's
own are not included: put each here, under the name that the experiment gives. Its checksum is
checked.

## The commands that made it

{commands}

## Versions

{versions}
"""


def command() -> str:
    """Return the running command line, with each absolute path cut to its last part."""
    if Path(sys.argv[0]).stem not in ("mcts4dm", "__main__"):
        return "(from Python)"
    words = (
        re.sub(r"(?<![^=,])(?:[A-Za-z]:|~)?[/\\][^,]*[/\\](?=[^,])", "", word)
        for word in sys.argv[1:]
    )
    return shlex.join(["mcts4dm", *words])


def _file_stem(name: str) -> str:
    """Return a study's name if that is safe and free as a file's name, or else its digest."""
    is_plain = re.fullmatch(r"[\w-]{1,40}", name, re.ASCII) and name != "experiment"
    return name if is_plain else digest(name)


def write_bundle(store: Store) -> None:
    """Write the folder `study`, from which all of a store's experiments can be repeated."""
    listings = [listing for listing in store.listings() if "experiment" in listing]
    files = {}
    for listing in listings:
        stem = "experiment" if len(listings) == 1 else _file_stem(listing["name"])
        files[f"{stem}.toml"] = listing["experiment"]
    if len(listings) > 1:
        files["experiment.toml"] = tomli_w.dumps({"include": list(files)})
    versions = environment()["versions"] | {"mcts4dm": current()}
    files["README.md"] = _ABOUT.format(
        commands="\n".join(dict.fromkeys(f"    {listing['command']}" for listing in listings)),
        versions="\n".join(f"    {name} {version}" for name, version in versions.items()),
    )
    for listing in listings:
        files |= listing["code"]
    for name, text in files.items():
        store.outputs.write(f"study/{name}", text)
    for listing in listings:
        for name, (content, is_executable) in listing.get("binaries", {}).items():
            store.outputs.write(f"study/{name}", base64.b64decode(content), is_executable)
    store.outputs.remove_outdated("study")
