"""Trials into and out of a study: CSV, result files, import and carry."""
