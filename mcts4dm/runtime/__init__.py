"""What algorithms run on: the Problem that they search, their base classes, and their budgets."""
