"""What a subgroup is unusual in. `base.py` has the interface, and each other file one kind."""
