"""What every layer uses, and that imports nothing of ours."""
