"""Statistics of finished runs, with no I/O."""
