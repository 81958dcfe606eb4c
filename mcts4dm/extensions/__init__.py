"""Finding and running other people's code."""
