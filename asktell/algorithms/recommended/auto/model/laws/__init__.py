"""Power laws through a sweep, for hundreds of variables. Begin with `power_laws.py`."""
