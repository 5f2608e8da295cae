"""Gaussian processes that fit themselves to each output. Begin with `model.py`."""
