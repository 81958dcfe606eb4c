"""From the run table to figures, tables, statistics and a page."""
