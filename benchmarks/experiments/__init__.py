"""What to run: the file format, its grids, the plan with its keys, and the built-in studies."""
