"""Models of the outputs and of failures. Begin with `surrogate.py`."""
