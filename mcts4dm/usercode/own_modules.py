"""Telling a user's modules from libraries, and finding all that some code imports."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import opcode
import sys
import sysconfig
import tokenize
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from itertools import product
from pathlib import Path
from types import CodeType, FunctionType

from mcts4dm.errors import InputError

OURS = ("mcts4dm", "baselines", "generator", "benchmarks")
_ROOT = Path(__file__).parents[2]  # the folder that holds those packages
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
# Code that uses one of these may depend on something that no key can hold.
_OUTSIDE = {
    *("environ", "getenv", "listdir", "scandir", "iterdir", "glob", "rglob", "popen"),
    *("subprocess", "ctypes", "cffi", "socket", "urllib", "requests"),
    *("multiprocessing", "joblib", "ProcessPoolExecutor"),
    # These open files from compiled code, where Python cannot see it.
    *("read_parquet", "read_feather", "read_orc", "read_hdf", "read_spss", "read_iceberg"),
    *("pyarrow", "polars", "duckdb", "fastparquet", "sqlite3", "sqlalchemy", "dbm", "shelve"),
    *("h5py", "netCDF4", "xarray", "dask", "cv2", "geopandas", "load_model", "Booster"),
}
# With these, a function may use a global that it does not name, and that is therefore not sent.
_LOOKING_UP_BY_NAME = {"eval", "exec", "globals"}


@dataclass(frozen=True)
class Module:
    """One of the user's modules: its dotted name, its file, and its text when it was read."""

    name: str
    path: Path
    source: str = field(repr=False)

    @property
    def root(self) -> Path:
        """The folder that must be on `sys.path` for this module to be imported by its name."""
        depth = self.name.count(".")
        if self.path.name == "__init__.py":
            depth += 1
        return self.path.parents[depth]


def is_ours(path: Path) -> bool:
    """Return whether a file is a part of mcts4dm."""
    return any(path.is_relative_to(_ROOT / package) for package in OURS)


def is_user_file(path: str | Path) -> bool:
    """Return whether a file is the user's, and not of Python, of a library or of mcts4dm."""
    path = Path(path)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return not (is_installed or is_ours(path) or path.is_relative_to(_STANDARD_LIBRARY))


def is_user_module(name: str | None) -> bool:
    """Return whether the module of this name is the user's.

    `__main__`, as in a notebook, and a module that is no longer loaded both count as such.
    """
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", [])]
    return any(is_user_file(place) for place in places if place)


class Imports:
    """The user's modules that some code imports, at any depth, found without running it.

    Attributes:
        modules: Those modules, by name.
        installed: A digest of each installed package that is a plug-in or came from source.
        untracked: The names of what the code uses that cannot be checked for changes, such as
            environment variables.
    """

    def __init__(self, folder: Path | None = None) -> None:
        """`folder` is searched for modules after the libraries."""
        importlib.invalidate_caches()
        self.modules: dict[str, Module] = {}
        self.installed: dict[str, str] = {}
        self.untracked: set[str] = set()
        self._folder = folder
        self._seen: set[str] = set()

    @property
    def identity(self) -> dict[str, str]:
        """A dict from each imported module's name to its source text, to notice edits by.

        An installed package has a digest of its files instead. The dict is a part of the key under
        which a run is stored.
        """
        return {name: module.source for name, module in self.modules.items()} | self.installed

    def scan(self, source: str, package: str | None = None) -> None:
        """Record the user's modules that some source text imports, within its functions too.

        Relative imports start from `package`. May raise SyntaxError.
        """
        for code in _nested(compile(source, "<source>", "exec")):
            self._note_untracked(code)
        for name in _imported_by(ast.parse(source)):
            with contextlib.suppress(ImportError):  # the run will say so
                self.add(importlib.util.resolve_name(name, package))

    def scan_function(self, function: FunctionType) -> None:
        """Record the user's modules that a function in memory may import when it is called.

        Its source may be lost or edited since, so its bytecode is read instead. If that has an
        import statement, each name that it uses counts as imported, provided that such a module
        exists.
        """
        parts = (function.__globals__.get("__package__") or "").split(".")
        packages = {".".join(parts[:length]) for length in range(len(parts) + 1)}
        for code in _nested(function.__code__):
            self._note_untracked(code)
            self.untracked |= _LOOKING_UP_BY_NAME.intersection(code.co_names)
            if opcode.opmap["IMPORT_NAME"] in code.co_code[::2]:
                for package, name in product(packages, code.co_names):
                    module = f"{package}.{name}".strip(".")
                    spec = self._find(module.partition(".")[0])
                    self.add(module)
                    if spec and _is_user_spec(spec):
                        for member in filter(None, code.co_names):
                            self.add(f"{module}.{member}")

    def _note_untracked(self, code: CodeType) -> None:
        """Add to `untracked` the names by which some code may read outside state, as `environ`.

        Changes to such state cannot be noticed, unlike changes to the code and its files.
        """
        self.untracked |= _OUTSIDE & {name.partition(".")[0] for name in code.co_names}

    def add(self, name: str, *, is_plugin: bool = False) -> None:
        """Record a user's module, its parent packages, and all the user's modules they import.

        Their source text is kept, so that an edit can be noticed. Of an installed package only a
        digest is kept, and only if it is a plug-in (`is_plugin`) or was installed from a folder or
        a repository.
        """
        top, *parts = name.split(".")
        if name in self._seen or top in OURS:
            return
        self._seen.add(name)
        spec = self._find(top)
        if spec and not _is_user_spec(spec):
            return self.add_library(top, is_plugin=is_plugin)
        for part in [*parts, None]:
            if spec is None:
                return
            self._take(top, spec)
            within = list(spec.submodule_search_locations or [])
            top, spec = f"{top}.{part}", PathFinder.find_spec(part, within) if part else None

    def add_library(self, name: str, *, is_plugin: bool = False) -> None:
        """Record an installed package's digest, if pip took it from a folder or a repository."""
        top = name.partition(".")[0]
        spec = None if top in self.installed or top in OURS else self._find(top)
        if spec is None or not spec.has_location or not spec.origin:
            return
        place = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
        if is_plugin or place.name in _installed_from_source(place.parent):
            files = [file for file in (place, *place.rglob("*")) if file.is_file()]
            self.installed[top] = digest_files(file for file in files if file.suffix != ".pyc")

    def _find(self, top: str) -> ModuleSpec | None:
        """Return the import spec of the top-level module named `top`, or None if there is none.

        An installed library comes first, then a module in the user's folder, then one on
        `sys.path`.
        """
        try:
            spec = importlib.util.find_spec(top)
        except (ImportError, ValueError):
            spec = None
        if self._folder is None or (spec and not _is_user_spec(spec)):
            return spec
        return PathFinder.find_spec(top, [str(self._folder)]) or spec

    def _take(self, name: str, spec: ModuleSpec) -> None:
        """Read one of the user's modules into `modules`, and scan it for further imports."""
        if name in self.modules or not spec.origin:
            return
        try:
            with tokenize.open(spec.origin) as file:
                source = file.read()
            ast.parse(source)
        except (OSError, SyntaxError, ValueError):  # an extension, or one that fails in the run
            self.untracked.add(Path(spec.origin).name)
            return
        self.modules[name] = Module(name, Path(spec.origin), source)
        package = name if spec.submodule_search_locations else name.rpartition(".")[0]
        with contextlib.suppress(SyntaxError):  # one that only compiling finds. The run will say so
            self.scan(source, package)


def _nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of all the functions and classes defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported_by(node: ast.AST) -> Iterator[str]:
    """Yield the names of the modules that the import statements in a syntax tree may load.

    The name of a relative import begins with its dots.
    """
    match node:
        case ast.Import(names=aliases):
            yield from (alias.name for alias in aliases)
        case ast.ImportFrom(module=module, names=aliases, level=level):
            parent = "." * level + (module or "")
            yield parent
            for alias in aliases:
                yield f"{parent}.{alias.name}" if module else parent + alias.name
        case ast.If(test=ast.Constant(value=is_taken)):  # as in `if False:`
            for statement in node.body if is_taken else node.orelse:
                yield from _imported_by(statement)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imported_by(child)


def digest_files(files: Iterable[Path]) -> str:
    """Return one SHA-256 of the contents of some files, taken in the order of their paths."""
    digest = hashlib.sha256()
    for path in sorted(files):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def write_module(module: Module, folder: Path) -> None:
    """Make a module importable from `folder`, as it was read, whatever its file holds by now."""
    is_package = module.path.name == "__init__.py"
    stem = folder.joinpath(*module.name.split("."))
    if is_package:
        stem /= "__init__"
    stem.parent.mkdir(parents=True, exist_ok=True)
    lines = [f"__path__.append({str(module.path.parent)!r})"] if is_package else []
    if module.path.exists():  # so that it finds the data beside it
        lines.append(f"__file__ = {str(module.path)!r}")
    lines += [f"exec(compile({module.source!r}, __file__, 'exec'))"]
    stem.with_suffix(".py").write_text("\n".join(lines), encoding="utf-8")


def _is_user_spec(spec: ModuleSpec) -> bool:
    """Return whether a module that the import system has located is the user's."""
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(is_user_file(place) for place in places if place)


@functools.cache
def _installed_from_source(site: Path) -> set[str]:
    """Return the top-level names in a site-packages that pip installed from a path or a URL."""
    names: set[str] = set()
    for mark in site.glob("*.dist-info/direct_url.json"):
        installer, record = mark.with_name("INSTALLER"), mark.with_name("RECORD")
        # conda leaves this mark on all that it builds.
        if installer.exists() and record.exists() and "conda" not in installer.read_text():
            names |= {line.split(",")[0].split("/")[0] for line in record.read_text().split("\n")}
    return names


def check_not_shadowed(package: str) -> None:
    """Raise InputError if importing one of our packages would load a user's module instead."""
    spec = importlib.util.find_spec(package) if package in OURS else None
    if spec and spec.origin and not _ROOT.joinpath(package).samefile(Path(spec.origin).parent):
        raise InputError(
            f"Your {spec.origin} shadows the package {package!r} of mcts4dm. Rename it, or start "
            "Python with -P, which keeps the script's folder off the import path."
        )
