"""`python -m mcts4dm` is the `mcts4dm` command."""

import os
import sys
from importlib import metadata

if __name__ == "__main__":
    if sys.path[0] == os.getcwd():  # where a user's own `benchmarks` would shadow ours
        del sys.path[0]
    metadata.entry_points(group="console_scripts")["mcts4dm"].load()()
