"""Searching with skipped cases and cheaper fidelities. Begin with `partial_search.py`."""
