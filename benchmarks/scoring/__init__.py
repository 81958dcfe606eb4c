"""Scoring runs: metrics, and the statistics that compare algorithms."""
