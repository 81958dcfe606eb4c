"""The learners of lists, whose answer is a list of their own."""
