"""ScorerSetup runs: splits, metrics and statistics."""
