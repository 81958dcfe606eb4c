"""What runs a search: its traits, its budget, its findings, its answer and the referee."""
