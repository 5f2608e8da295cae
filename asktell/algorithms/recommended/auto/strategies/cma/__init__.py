"""CMA-ES with a quick model that ranks its candidates. Begin with `restarts.py`."""
