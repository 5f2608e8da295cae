"""Ways to propose designs from the history. Begin with `strategy.py`."""
