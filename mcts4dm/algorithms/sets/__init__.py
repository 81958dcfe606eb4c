"""mcts-set: a short list in which every subgroup and every condition earns its place."""
