"""Checks of values, sections of a config, and limits."""
