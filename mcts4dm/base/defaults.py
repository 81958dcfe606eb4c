"""Defaults that the command line shows before it has imported anything else."""

DEFAULT_ALGORITHM = "mcts-plus"
DEFAULT_MEMORY_MB = 2048
COMPARED = ("mcts-plus", "mcts", "beam", "sdmap", "ssdp", "misere", "best-interval")
