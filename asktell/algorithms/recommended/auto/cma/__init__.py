"""CMA-ES with a quick model that ranks its candidates. Begin with `surrogate_cma.py`."""
