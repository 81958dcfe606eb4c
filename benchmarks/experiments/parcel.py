"""The user's own code and values that a run uses: named for its key, and packed to travel."""

import functools
import io
import pickle
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba

from mcts4dm import InputError, Measure
from mcts4dm.entries.entry import Entry
from mcts4dm.picks.choice import Pick
from mcts4dm.usercode.fingerprint import CACHED, Fingerprints, contents
from mcts4dm.usercode.own_modules import Imports, Module, is_own_name, write_module
from mcts4dm.usercode.userfile import UserFile, as_it_is_now


@dataclass(frozen=True)
class Parcel:
    """A user's code and values, pickled with their modules. Only a run's own process opens one."""

    identity: dict[str, Any]  # of the algorithm, its parameters and the measure, or of the pick
    doubts: tuple[str, ...]  # what it uses that `identity` cannot cover
    modules: tuple[Module, ...]
    files: set[Path]  # that hold its code
    pickled: bytes

    def open(self, folder: Path) -> Any:
        """Make its modules importable from a scratch folder, and return what was packed."""
        for module in self.modules:
            write_module(module, folder)
        roots = {str(module.root): None for module in self.modules}
        sys.path[:] = [str(folder), *sys.path, *roots]
        # numba's cache misses edits to what a function calls or reads.
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]
        return pickle.loads(self.pickled)


def pack(entry: Entry, measures: Mapping[str, str | UserFile | Measure]) -> Parcel | None:
    """Return a Parcel of an entry and measures as they are now, or None if all are ours."""
    is_ours = all(isinstance(each, str) for each in measures.values())
    if is_ours and entry.without_user_code() == entry:
        return None
    entry, prints = entry.pack(), Fingerprints()
    measures = {key: as_it_is_now(each) for key, each in measures.items()}
    identity = entry.key(prints) | {"measures": {k: prints.name(v) for k, v in measures.items()}}
    parcel = _wrap((entry, measures), identity, prints, [*entry.python_files, *measures.values()])
    return replace(parcel, files=parcel.files | entry.paths)


def pack_pick(pick: Pick) -> Parcel:
    """Return a Parcel of a user's pick as it is now."""
    pick, prints = as_it_is_now(pick), Fingerprints()
    return _wrap(pick, {"pick": prints.name(pick)}, prints, [pick])


def _wrap(content: Any, identity: dict[str, Any], prints: Fingerprints, code: list[Any]) -> Parcel:
    """Pickle content that `prints` has digested. The files among `code` bring their imports."""
    files = [each for each in code if isinstance(each, UserFile)]
    loaded = [sys.modules[each] for each in prints.loaded if each in sys.modules]
    try:
        pickled = _dump_by_value(content, loaded)
    except Exception as error:  # pickling runs other people's code
        pickled = _dump_by_name(content)
        prints.imports.doubts.add(f"a value that cannot be sent ({error})")
    identity["imports"] = (
        prints.of(sorted(prints.imports.identity.items())) if prints.imports.identity else None
    )

    # What is sent by value is keyed by value, but may still ask for its module by name.
    homes = Imports()
    for module in {*prints.loaded} - {"__main__", ""}:
        homes.add(module)
    keyed = [prints.imports, *(file.imports for file in files)]
    doubts = {doubt for imports in keyed for doubt in imports.doubts}
    modules = homes.modules | _merged(keyed)
    paths = {each.path for each in modules.values()} | {each.path for each in files}
    return Parcel(identity, tuple(sorted(doubts)), tuple(modules.values()), paths, pickled)


def _merged(all_imports: Iterable[Imports]) -> dict[str, Module]:
    merged: dict[str, Module] = {}
    for module in (each for imports in all_imports for each in imports.modules.values()):
        other = merged.setdefault(module.name, module)
        if other.source != module.source:
            raise InputError(f"One run cannot import both {other.path} and {module.path}.")
    return merged


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> Any:
        return self._reduced


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, modules: list[ModuleType]) -> None:
        super().__init__(file)
        # Left alone, cloudpickle gives a module and its functions separate globals.
        self._shells = {
            module: _Call(_empty_module, module.__name__, _place(module)) for module in modules
        }
        self.globals_ref.update({id(vars(m)): _Call(vars, s) for m, s in self._shells.items()})

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value in self._shells:
            return _same, (self._shells[value],), contents(value)
        if isinstance(value, CACHED) and is_own_name(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _dump_by_value(content: Any, modules: list[ModuleType]) -> bytes:
    """Pickle content with these modules as they are in memory, whatever their files hold."""
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        _Packer(file, modules).dump(content)
        return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _dump_by_name(content: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(content))
    except Exception as error:
        return pickle.dumps(_Call(_refuse, f"It cannot be sent to another process: {error}"))


def _refuse(why: str) -> None:
    raise InputError(why)


def _same(value: Any) -> Any:
    return value


def _place(module: ModuleType) -> dict[str, Any]:
    return {key: vars(module)[key] for key in ("__file__", "__package__") if key in vars(module)}


def _empty_module(name: str, place: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(place)
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _by_value(_pickler: Any, value: Any) -> Any:
    """Lets `multiprocessing` send on a function or a class that came by value."""
    if not isinstance(value, FunctionType | type) or not is_own_name(value.__module__):
        return NotImplemented
    return pickle.loads, (cloudpickle.dumps(value),)
