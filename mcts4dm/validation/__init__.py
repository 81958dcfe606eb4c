"""Keeping rows from the search, and judging its subgroups on them."""
