"""The `mcts4dm` command."""

import atexit
import gc


def main() -> None:
    # Importing, and loading kernels and records, makes millions of objects and no garbage.
    # Collecting as often as Python does, and again at exit, would be a quarter of a short command.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    from benchmarks.cli.app import run

    run()
