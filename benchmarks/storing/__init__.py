"""What is kept of runs: their records and keys, the store, and the table of all runs."""
