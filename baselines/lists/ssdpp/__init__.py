"""SSD++, and the code lengths that it minimises."""
