"""The files that are written beside a store. No other is ever replaced or removed.

store/written.jsonl lists them with their digests. A line is added before its file is written, so a
kill between the two leaves the old file recognised. A `report` may overlap with a run in the same
folder, so these files have a lock of their own, which the run does not hold while it searches.
"""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from benchmarks.migrations import unlisted_outputs
from benchmarks.storing.locks import holding
from mcts4dm import InputError
from mcts4dm.base.log import log
from mcts4dm.output.files import DRAFTS, write_atomically


class Outputs:
    """Writes runs.csv, the report and the exported study, and never replaces a user's file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._list = folder / "store" / "written.jsonl"
        self._fresh: set[str] = set()  # the files that this object has written

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Lock the folder's output files. Call the other methods only within this block."""
        with holding(self._list.with_name("written.lock"), self._folder):
            vars(self).pop("_known", None)  # another command may have added to the list
            for place in ("", "store/", "figures/", "tables/", "study/**/"):
                for draft in self._folder.glob(place + DRAFTS):  # which a kill left behind
                    draft.unlink()
            yield

    def claim(self, name: str) -> None:
        """Raise an InputError if a file that we did not write has this name."""
        if not self._is_free(name):
            raise InputError(
                f"{self._folder / name} was not written by mcts4dm, or has been changed since. "
                "Move it, or choose another folder with --out."
            )

    def write(self, name: str, content: str | bytes, is_executable: bool = False) -> None:
        """Write a file within the folder. If somebody else's is there, keep that and log a note."""
        if not self._is_free(name):
            return log.warning("Kept %s, which mcts4dm did not write.", self._folder / name)
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        self._note(name, hashlib.sha256(data).hexdigest())
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self._folder / name, [data])
        if is_executable:
            (self._folder / name).chmod(0o755)
        self._fresh.add(name)

    def remove_outdated(self, *places: str) -> bool:
        """Remove the files that earlier commands wrote under these top-level names.

        Files that this object has written, or the user has changed, stay. Returns whether any was
        removed.
        """
        names = {name for name, _ in self._known if name.split("/")[0] in places} - self._fresh
        outdated = [name for name in names if (name, self._digest(name)) in self._known]
        for name in outdated:
            (self._folder / name).unlink()
        self._known = {
            (name, digest) for name, digest in self._known if digest == self._digest(name)
        }
        write_atomically(
            self._list, "".join(f"\n{json.dumps(pair)}" for pair in sorted(self._known))
        )
        return bool(outdated)

    def _is_free(self, name: str) -> bool:
        """Return whether a file may be written: it is absent, or is as we wrote it."""
        return not (self._folder / name).exists() or (name, self._digest(name)) in self._known

    def _digest(self, name: str) -> str:
        """Return the SHA-256 of a file in the folder, or "" if there is no such file."""
        path = self._folder / name
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

    def _note(self, name: str, digest: str) -> None:
        """Add a file's name and digest to written.jsonl, the list of files that we wrote."""
        if (name, digest) not in self._known:
            new = self._known if not self._list.exists() else set()
            self._known.add((name, digest))
            with self._list.open("a") as file:
                file.writelines(f"\n{json.dumps(pair)}" for pair in {*new, (name, digest)})

    @cached_property
    def _known(self) -> set[tuple[str, str]]:
        """The name and digest of each file that we have written, from written.jsonl.

        Damaged lines, and names that lead out of our part of the folder, are ignored.
        """
        if not self._list.exists():
            return {(name, self._digest(name)) for name in unlisted_outputs(self._folder)}
        known = set()
        for line in self._list.read_text(errors="replace").splitlines():
            with contextlib.suppress(ValueError, TypeError):
                name, digest = json.loads(line)
                is_inside = not {"..", ""} & set(re.split(r"[/\\:]", name))
                if is_inside and re.fullmatch(r"((figures|tables|study)/.+)|[\w.@-]+", name):
                    known.add((name, digest))
        return known
