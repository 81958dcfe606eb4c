"""What a row is worth, and how a subgroup is summed up: one file a kind of target."""
