"""Tables with hidden patterns, and their ground truth."""

from generator.table import Generated, generate

__all__ = ["Generated", "generate"]
