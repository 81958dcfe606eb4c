"""Reading tables. `load` is the one way in."""
