"""Defaults that the command line shows before it has imported anything else."""

DEFAULT_ALGORITHM = "mcts-plus"
DEFAULT_MEMORY_MB = 2048
COMPARED = ("mcts-plus", "mcts", "beam", "sdmap", "ssdp", "misere", "best-interval")
MAX_LENGTH, TOP, THETA, SET_SIZE = 5, 50, 0.5, 5
