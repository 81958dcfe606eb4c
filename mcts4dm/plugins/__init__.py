"""Finding an algorithm by its name or its file, and running a user's as one of ours."""
