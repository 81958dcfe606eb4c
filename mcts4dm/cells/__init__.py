"""What cells mean, for the readers and for descriptions that meet new rows."""
