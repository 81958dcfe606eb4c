"""Compiled building blocks that every algorithm shares. None of this is public."""
