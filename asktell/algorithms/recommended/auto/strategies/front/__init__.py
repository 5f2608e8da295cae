"""Several objectives. Begin with `front_search.py`."""
