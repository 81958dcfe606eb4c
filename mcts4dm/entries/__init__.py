"""Whatever can enter a comparison. `entry.py` has the interface, and `registry.py` finds one."""
