"""Payloads: a user's code and values, pickled for the way to the process that does a run.

The host process that forks the runs lives long. If it loaded a user's code, later runs would
inherit that version, even after an edit. So the code travels past the host as bytes. A payload also
holds digests of the code for the run's key, so that an edit leads to a new run.
"""

import pickle
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import numba

from benchmarks.experiments.stand_ins import is_plain, stand_in_entry
from benchmarks.storing.keys import digest
from mcts4dm import InputError, Measure
from mcts4dm.entries.entry import Entry
from mcts4dm.picks.choice import Pick
from mcts4dm.usercode.own_modules import Imports, Module, is_user_module, write_module
from mcts4dm.usercode.pickling import dumps, snapshot
from mcts4dm.usercode.userfile import UserFile


@dataclass(frozen=True)
class Payload:
    """A user's code and values, pickled with their modules for the process that does a run.

    Only that process unpickles it. A run's key is the digest under which its result is stored.

    Attributes:
        identity: What stands in a run's key for the algorithm, its parameters and the measures,
            or for the pick.
        untracked: What the code uses that `identity` cannot cover, such as the environment.
        modules: The user's modules that the code may import.
        files: The files that hold the code.
        pickled: The code and the values, or the error to raise if they cannot be pickled.
    """

    identity: dict[str, Any]
    untracked: tuple[str, ...]
    modules: tuple[Module, ...]
    files: set[Path]
    pickled: bytes | InputError

    def open(self, folder: Path) -> Any:
        """Write the user's modules to `folder`, make them importable, and unpickle the code.

        Returns a pair of an algorithm and its quality measures, or a rule that chooses subgroups.
        """
        if isinstance(self.pickled, InputError):
            raise self.pickled
        for module in self.modules:
            write_module(module, folder)
        roots = {str(module.root): None for module in self.modules}
        sys.path[:] = [str(folder), *sys.path, *roots]
        # numba's cache misses edits to what a function calls or reads.
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        ForkingPickler.reducer_override = _send_on  # type: ignore[method-assign]
        return pickle.loads(self.pickled)


def pack(entry: Entry, measures: Mapping[str, UserFile | Measure]) -> Payload | None:
    """Pickle an algorithm and the user's quality measures for the process that does a run.

    `measures` has the keys "measure" (the task's) and "entry_measure" (the algorithm's own), where
    those are the user's. Returns None if all the code is built in.
    """
    if not measures and stand_in_entry(entry) == entry:
        return None
    packer = _Packer()
    if entry.plugin_module:
        packer.imports.add(entry.plugin_module, is_plugin=True)
    # Keys leave out what is None. For a user's function, None may differ from the default.
    unset = "None" if entry.is_custom else None
    identity = {
        "algorithm": packer.name(entry.identity),
        "parameters": {
            name: unset if value is None else packer.name(value)
            for name, value in entry.parameters.items()
        },
        "measures": {role: packer.name(measure) for role, measure in measures.items()},
    }
    return packer.payload((entry, measures), identity, entry.paths)


def pack_pick(pick: Pick) -> Payload:
    """Pickle a user's rule for choosing the final subgroups, for the process that does a run."""
    packer = _Packer()
    return packer.payload(pick, {"pick": packer.name(pick)})


class _Packer:
    """Builds one payload, and gathers the user's modules that it needs.

    A payload is the user's code in pickled form, with digests that identify it.

    Attributes:
        imports: What the parts that are in memory import when they run.
    """

    def __init__(self) -> None:
        self.imports = Imports()
        self._files: list[UserFile] = []
        # What is sent by value is keyed by value, but may still ask for its module by name.
        self._homes = Imports()

    def name(self, value: Any) -> Any:
        """Return a value itself if JSON can hold it, and otherwise a digest of it.

        The result enters the key under which a run is stored. The user's files and modules that the
        value needs are noted, to be sent along.
        """
        if is_plain(value):
            return value
        if isinstance(value, UserFile):
            self._files.append(value)
            return value.digest
        found = snapshot(value, self.imports)
        for module in found.modules - {"__main__", ""}:
            self._homes.add(module)
        return found.digest

    def payload(
        self, content: Any, identity: dict[str, Any], paths: Iterable[Path] = ()
    ) -> Payload:
        """Return `content` pickled, together with the user's modules that it needs.

        Call `name` on each of its parts first, and pass the results as `identity`, which identifies
        the code among stored runs. `paths` are further files of the user's code.
        """
        pickled = self._pickled(content)
        imported = self.imports.identity
        keyed = [self.imports, *(file.imports for file in self._files)]
        modules = tuple((self._homes.modules | _merged(keyed)).values())
        return Payload(
            identity=identity | {"imports": digest(imported) if imported else None},
            untracked=tuple(sorted({name for imports in keyed for name in imports.untracked})),
            modules=modules,
            files={
                *paths,
                *(file.path for file in self._files),
                *(module.path for module in modules),
            },
            pickled=pickled,
        )

    def _pickled(self, content: Any) -> bytes | InputError:
        """Pickle a user's code and values. If that fails, return the error for the run to raise."""
        try:
            return dumps(content)
        except Exception as error:  # pickling runs other people's code
            self.imports.untracked.add(f"a value that cannot be sent ({error})")
        try:
            # A module that holds a lock, say, can still be imported from its file.
            return bytes(cloudpickle.dumps(content))
        except Exception as error:
            return InputError(f"It cannot be sent to another process: {error}")


def _merged(all_imports: Iterable[Imports]) -> dict[str, Module]:
    """Merge several collections of the user's imported modules into one dict by name.

    Two modules with the same name and different source raise an InputError.
    """
    merged: dict[str, Module] = {}
    for imports in all_imports:
        for module in imports.modules.values():
            other = merged.setdefault(module.name, module)
            if other.source != module.source:
                raise InputError(f"One run cannot import both {other.path} and {module.path}.")
    return merged


def _send_on(_pickler: Any, value: Any) -> Any:
    """Let `multiprocessing` pickle a user's function or class by value, not by name.

    A child process may have no file to import it from. Returns a reduce tuple, or NotImplemented
    for any other value.
    """
    if not isinstance(value, FunctionType | type) or not is_user_module(value.__module__):
        return NotImplemented
    return pickle.loads, (cloudpickle.dumps(value),)
