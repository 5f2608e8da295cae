"""Searches that go where the model leads. Begin with `local_search.py`."""
