"""The statistics behind tests and intervals. They work on plain arrays.

shuffles.py      randomisation tests, and a bound for p-values below their reach
means.py         a test of two means that a different spread or skew does not mislead
dependence.py    the correction for groups of dependent rows
confounding.py   regions that bias a slope
distribution.py  the weighted KL divergence of a subgroup, and its test
holm.py          the correction for several tests
intervals.py     confidence intervals
sampling.py      samples of a tall table that keep its rare rows
"""
