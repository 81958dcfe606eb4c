"""Reading users' Python code, and telling whether it has changed.

A stored run may be reused only while the code that made it is the same. So a run's key covers a
user's file (`userfile.py`), the user's modules that it imports (`own_modules.py`), and functions
and values in memory (`pickling.py`). The data files that the code reads are known only once it has
run, and are noted in the run's record (`inputs.py`).
"""
