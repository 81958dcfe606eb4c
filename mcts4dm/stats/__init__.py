"""Confidence intervals, randomisation tests, the hold-out test and repeated rows."""
