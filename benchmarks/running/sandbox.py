"""Starting a host process and sending it runs. Each thread of a runner or a worker has one."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable

from benchmarks.storing.record import Record
from mcts4dm.base.log import log

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")  # so that timings compare
_of_thread = threading.local()


class Sandbox:
    """The handle of a host process (`host.py`), which does runs apart from this process.

    The host is started when it is first needed, and again after it has died.
    """

    def __init__(self) -> None:
        self._host: subprocess.Popen[bytes] | None = None
        self._data_identity: str | None = None

    def run(self, job: bytes, data_identity: str, data: Callable[[], bytes]) -> list[Record]:
        """Have the host, a separate process, do a pickled job. Return the records of the results.

        There is one for each of the job's rules for choosing the final subgroups, or a single one
        if the job could not run. `data` returns the pickled table. It is called only if
        `data_identity`, the table's digest, differs from that of the last job.
        """
        table = None if data_identity == self._data_identity else data()
        host = self._host = self._host or self._start()
        assert host.stdin is not None
        assert host.stdout is not None
        try:
            pickle.dump((job, table), host.stdin)
            host.stdin.flush()
            self._data_identity = data_identity
            while True:
                kind, content = pickle.load(host.stdout)
                if kind == "outcome":
                    return list(content)
                log.info("%s", content)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            return [Record("error", f"Its host process died (exit code {host.returncode}).")]

    def close(self) -> None:
        """End the subprocess that does the runs, if there is one, and close its pipes."""
        host = self._host
        self._host = self._data_identity = None
        if host:
            host.terminate()
            try:
                host.wait(2)
            except subprocess.TimeoutExpired:
                host.kill()
                host.wait()
            for pipe in (host.stdin, host.stdout):
                with contextlib.suppress(OSError):
                    assert pipe is not None
                    pipe.close()

    @staticmethod
    def _start() -> subprocess.Popen[bytes]:
        """Start the subprocess that does the runs, with one thread for each numeric library."""
        # A plain subprocess, since a Dask worker may have no multiprocessing child. -P keeps the
        # current folder off the path, where a user's own `benchmarks` would shadow ours.
        command = [sys.executable, "-P", "-c", "from benchmarks.running.host import main; main()"]
        environment = {**os.environ, **{f"{name}_NUM_THREADS": "1" for name in _ONE_THREAD}}
        # Dask's nanny sets this. It makes glibc return each freed array to the system, which
        # slows a heuristic in Python and not the built-in searches.
        environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )


def run_on_worker(job: bytes, data_identity: str, data: bytes) -> list[Record]:
    """Run a pickled job on a Dask worker, and return the records of its results.

    It runs in a subprocess that the calling thread keeps. `data` is the pickled table, and
    `data_identity` its digest.
    """
    if not hasattr(_of_thread, "sandbox"):
        _of_thread.sandbox = Sandbox()
    return list(_of_thread.sandbox.run(job, data_identity, lambda: data))
