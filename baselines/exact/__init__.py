"""Branch and bound over all intervals."""
