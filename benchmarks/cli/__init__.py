"""The `mcts4dm` command. What is slow to import is imported by the command that needs it."""

import atexit
import gc
import os


def main() -> None:
    """Run the `mcts4dm` command, after setting the process up for a quick start."""
    # Importing, and loading kernels and records, makes millions of objects and no garbage.
    # Collecting as often as Python does, and again at exit, would be a quarter of a short command.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    # No search calls BLAS on more than a small matrix, and starting its threads takes a while.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from benchmarks.cli.app import run

    run()
