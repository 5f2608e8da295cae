"""The best design by a model. Begin with `subproblem.py`."""
