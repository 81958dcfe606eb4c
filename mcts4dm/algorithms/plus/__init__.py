"""mcts-plus: a broad start, and then climbs towards what the answer still lacks."""
