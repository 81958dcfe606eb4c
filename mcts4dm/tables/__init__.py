"""From a table as read to a Dataset, and the named datasets. `load` is the one way in."""
