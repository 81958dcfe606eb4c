"""What every algorithm is built on: the budget, the pool and the stages of a search."""
