"""SD-Map and SD-Map*, on an FP-tree."""
