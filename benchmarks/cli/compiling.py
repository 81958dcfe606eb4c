"""`mcts4dm compile`."""

import time

from mcts4dm.base.log import log
from mcts4dm.output.progress import counting


def compile_kernels() -> None:
    """Compile every kernel now, on all cores, so that no later command has to."""
    from benchmarks.cli.precompile import compile_everything, stages
    from mcts4dm.compiling.cache import cache_root

    began = time.monotonic()
    with counting("Kernels", len(stages())) as advance:
        compile_everything(advance)
    log.info("All kernels are ready after %.0f s, in %s.", time.monotonic() - began, cache_root())
