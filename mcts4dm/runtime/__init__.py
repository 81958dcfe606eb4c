"""The helpers of a search: its traits, the pacing of its budget, and what it has found."""
