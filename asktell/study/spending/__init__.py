"""Where a study's simulations went, for `status`, `check` and the report. It needs no NumPy."""
