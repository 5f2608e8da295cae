"""The default algorithm. Begin with `policy.py`, which says which strategy goes next."""

from .algorithm import Auto

__all__ = ["Auto"]
