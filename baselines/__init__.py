"""The competitors of MCTS4DM, on its kernels. `mcts4dm.start` runs them by name."""
