"""mcts-plus: a tree search whose roll-outs climb towards what the answer still lacks."""
