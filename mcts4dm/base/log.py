"""Notes for the user. The command line prints them."""

import logging

log = logging.getLogger("mcts4dm")
