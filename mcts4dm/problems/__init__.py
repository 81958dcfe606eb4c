"""A task in the form that algorithms work on."""
