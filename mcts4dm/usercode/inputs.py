"""The files that a user's code reads as it runs, so that a change to one is noticed.

Python reports each file that it opens to an audit hook. A record keeps the digests of those files,
under names that hold no path of the machine. Where the code may have read something that we cannot
see or cannot find again, the record gets an input that always counts as changed.
"""

import contextlib
import functools
import os
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from mcts4dm.usercode.own_modules import digest_files, is_ours, is_user_file

UNKNOWN = "<elsewhere>"  # begins the name of an input that cannot be checked
_OF_THE_KERNEL = ("/proc/", "/sys/")
_CACHES = (".nbi", ".nbc", ".pyc")
# Another process may read anything.
_STARTING = {"os.fork", "os.posix_spawn", "os.spawn", "os.system", "subprocess.Popen"}
# The packages whose compiled parts open no files. Of pyarrow, those that pandas needs for text.
_COMPUTING = re.compile(
    r"(numpy|scipy|pandas|numba|llvmlite|sklearn|statsmodels|psutil|matplotlib|PIL|_jpype)\b"
    r"|pyarrow\.(lib|_compute|_acero)$"
)
# Libraries read their own data, time zones and the like from these.
_SYSTEM_FOLDERS = {
    "<libraries>": Path(np.__file__).parents[1],
    "<python>": Path(sys.prefix),
    "<base>": Path(sys.base_prefix),
    "<share>": Path("/usr/share"),
    "<etc>": Path("/etc"),
}

_listening: list["Inputs"] = []


@functools.cache
def _install_hook() -> None:
    """Install an audit hook that reports opened files, loaded extensions and new processes.

    It reports them to the innermost active `Inputs` recorder, and does nothing if there is none.
    """

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        """Pass an audit event to the innermost `Inputs`: a file, an extension or a process."""
        if not _listening:
            return
        if event == "open" and not isinstance(arguments[0], int):
            _listening[-1].note(Path(os.fsdecode(arguments[0])), arguments[2])
        elif event == "import" and arguments[1]:  # which has a path only if it is compiled
            _listening[-1].note_compiled(arguments[0])
        elif event in _STARTING:
            _listening[-1].note_process()

    sys.addaudithook(hear)


class Inputs:
    """Within `with`, records a digest of each file that is read, but for the `known` ones.

    Attributes:
        digests: By each file's name, its digest, or None if it was looked for and is missing.
        may_start_processes: Whether the code may start other processes. If not, starting one is
            recorded as an input that cannot be checked for changes.
    """

    def __init__(self, known: set[Path], scratch: Path | None = None) -> None:
        self.digests: dict[str, str | None] = {}
        self.may_start_processes = False
        self._scratch = scratch
        self._passed = set(known)  # the files that need no further note
        self._anchors = anchors(known)

    def __enter__(self) -> Self:
        _install_hook()
        _listening.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _listening.remove(self)

    def pass_over(self, known: Iterable[Path]) -> None:
        """Stop recording reads of these files, because changes to them are noticed another way.

        Their content is already a part of the key under which the run is stored.
        """
        self._passed.update(known)

    def note(self, given: Path, flags: int) -> None:
        """Record the digest of a data file that is being opened, to notice later if it changes.

        `flags` are those of `os.open`. Files that are only written, or were seen before, are
        skipped.
        """
        path = given.absolute()
        if path.suffix == ".pyc" and path.parent.name == "__pycache__":  # read for its source
            path = path.parents[1] / f"{path.name.partition('.')[0]}.py"
        if flags & (os.O_TRUNC | os.O_EXCL):  # whatever it held is gone
            self._passed.add(path)
        if path in self._passed or flags & os.O_WRONLY:
            return
        self._passed.add(path)
        if not self._is_data(path):
            return
        if not given.is_absolute():  # which is another file from another working directory
            self.digests[f"<here>/{given.as_posix()}"] = _digest(path)
            return
        for anchor, folder in (self._anchors | _SYSTEM_FOLDERS).items():
            if path.is_relative_to(folder):
                self.digests[f"{anchor}/{path.relative_to(folder).as_posix()}"] = _digest(path)
                return
        self._note_unknown(path.name)

    def note_compiled(self, module: str) -> None:
        """Record a compiled extension that is being loaded as an input that cannot be checked.

        It may open files without Python's knowledge. The standard library and packages that are
        known only to compute are exempt.
        """
        package = module.partition(".")[0]
        if package not in sys.stdlib_module_names and not _COMPUTING.match(module):
            self._note_unknown(package)

    def note_process(self) -> None:
        """Record the start of another process as an input that cannot be checked for changes.

        That process may read any file. Nothing is recorded if `may_start_processes` is set.
        """
        if not self.may_start_processes:
            self._note_unknown("another process")

    def _note_unknown(self, what: str) -> None:
        """Record an input that cannot be checked, so that the run always counts as outdated."""
        self.digests[f"{UNKNOWN}/{what}"] = "unknown"

    def _is_data(self, path: Path) -> bool:
        """Return whether a file counts as input data, whose change would make a run outdated.

        Libraries' code, mcts4dm's own files, caches, scratch files, folders, devices, /proc and
        /sys do not.
        """
        if self._scratch in path.parents or path.suffix in _CACHES or is_ours(path):
            return False
        if path.suffix == ".py" and not is_user_file(path):
            return False
        if any(part.endswith((".dist-info", ".egg-info")) for part in path.parts[:-1]):
            return False
        is_special = path.is_char_device() or path.is_dir()
        return not (is_special or str(path).startswith(_OF_THE_KERNEL))


def anchors(code: set[Path]) -> dict[str, Path]:
    """Return the folders that `<code>`, `<here>` and `<home>` stand for, by placeholder.

    They are the folder of the user's source files `code`, the working directory and the home
    directory. A stored run uses the placeholders, since it must hold no path of this machine.
    """
    found = {"<code>": min(code).parent} if code else {}
    found |= {"<here>": Path.cwd(), "<home>": Path(os.path.expanduser("~"))}
    return {name: folder for name, folder in found.items() if folder != folder.parent}


def hide_paths(text: str, folders: Mapping[str, Path]) -> str:
    """Return a message without this machine's paths.

    `folders` maps a placeholder such as `<home>` to the folder that it replaces. Paths in a
    traceback are cut to the file's name.
    """
    for name, folder in folders.items():
        text = text.replace(f"{folder}{os.sep}", f"{name}/")
    return re.sub(r'(?<=File ")[^"<]*[/\\]', "", text)  # as in a traceback


def untracked_inputs(digests: Mapping[str, str | None]) -> list[str]:
    """Return the names of a stored run's inputs that cannot be checked for changes.

    `digests` maps the name of each input to its digest. The names sought begin with `<elsewhere>`.
    """
    return [name.removeprefix(f"{UNKNOWN}/") for name in digests if name.startswith(UNKNOWN)]


def have_changed(digests: Mapping[str, str | None], code: set[Path]) -> bool:
    """Return whether any file that a run read differs now from its stored digest.

    `digests` is keyed by names such as `<home>/data.csv`. `code` are the user's source files, whose
    folder the placeholder `<code>` stands for.
    """

    def path_of(name: str) -> Path:
        """Return the path on this machine for a stored name such as `<home>/data.csv`."""
        anchor, _, rest = name.partition("/")
        return folders[anchor] / rest if anchor in folders else Path(name)

    folders = anchors(code) | _SYSTEM_FOLDERS | {"<here>": Path.cwd()}
    return any(_digest(path_of(name)) != digest for name, digest in digests.items())


def _digest(path: Path) -> str | None:
    """Return a digest of a file's content, or None if it is missing or unreadable."""
    with contextlib.suppress(OSError):
        if path.is_file():
            return digest_files([path])
    return None
