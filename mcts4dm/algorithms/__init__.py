"""The paper's search, and our two that build on it. The competitors are in `baselines`."""
