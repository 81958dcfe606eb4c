"""Reading users' Python code, and telling whether it has changed."""
