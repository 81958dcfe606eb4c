"""In every process that a test starts, using something deprecated is an error in our own code."""

import warnings

OURS = r"(mcts4dm|baselines|generator|benchmarks)(\.|$)"

for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.filterwarnings("error", category=category, module=OURS)
