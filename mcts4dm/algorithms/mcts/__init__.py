"""MCTS4DM as Bosc et al. describe it: select, expand, roll out, update."""
