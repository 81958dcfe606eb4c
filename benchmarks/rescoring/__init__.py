"""Metrics that are computed once the runs are stored, without searching again."""
