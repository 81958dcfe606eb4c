"""Values as Python objects: their types, their order, and how a mined column was read."""
