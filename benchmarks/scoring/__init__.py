"""Judging runs: splits, metrics and statistics."""
