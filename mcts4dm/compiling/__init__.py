"""Everything that knows about numba's compiler and its cache."""
