"""The algorithms of the five papers, to subclass. See docs/variants.md."""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "FlowerPollination": "fpa",
    "HEGMPA": "hegmpa",
    "HybridFlowerPollination": "hfpa",
    "MarinePredators": "mpa",
    "ModifiedFlowerPollination": "mfpa",
    "MouthBroodingFish": "mbf",
    "NonlinearMarinePredators": "nmpa",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .fpa import FlowerPollination as FlowerPollination
    from .hegmpa import HEGMPA as HEGMPA
    from .hfpa import HybridFlowerPollination as HybridFlowerPollination
    from .mbf import MouthBroodingFish as MouthBroodingFish
    from .mfpa import ModifiedFlowerPollination as ModifiedFlowerPollination
    from .mpa import MarinePredators as MarinePredators
    from .nmpa import NonlinearMarinePredators as NonlinearMarinePredators
else:
    # On first use, so that one algorithm does not load the SciPy that another needs.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
