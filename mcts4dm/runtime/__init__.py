"""What every algorithm runs on: its base class, and the spending of its budget."""
