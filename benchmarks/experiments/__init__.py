"""What to run: the file format, its grids, the plan with its keys, and the built-in studies.

An experiment file is read into the typed models of `spec.py`. In it, a list of values is a *grid*,
each of whose values is tried. `study.py` expands the file into *cases* (a dataset with one choice
of the task) and *entries* (an algorithm with one choice of its settings). Each case, entry, budget,
seed and fold together make a `Run` of `plan.py`, which `benchmarks.running` carries out.
"""
