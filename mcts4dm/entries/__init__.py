"""Entries: the four kinds of thing that can be compared in an experiment.

An entry is an algorithm with its settings. `entry.py` has the interface, and `registry.py` finds an
entry by its name, file or function. Every kind starts a `Search`, so all are measured alike.

- A built-in algorithm: `builtin.py`.
- A heuristic in Python: `python.py`. `heuristic.py` drives its generator, and `metered.py` charges
what it scores to the budget.
- A program in any language: `program.py` reads its TOML file, and `program_search.py` runs it by
way of `process.py` and `launcher.py`, on the files that `export.py` writes.
- A list of rules: `rules.py`. Programs and lists share `sources.py` and `rule_reader.py`.
"""
