"""Entries that are no Python: a program in any language, and a list of rules."""
