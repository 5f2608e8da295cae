"""The noise of a p-i-n photodiode with a FET amplifier (Komine and Nakagawa, 2004), in A²."""

import math

import numpy as np
from numpy.typing import NDArray

_CHARGE = 1.602176634e-19  # C
_BOLTZMANN = 1.380649e-23  # J/K
_TEMPERATURE = 295.0  # K
_I2, _I3 = 0.562, 0.0868  # noise bandwidth factors
_OPEN_LOOP_GAIN = 10.0
_CAPACITANCE = 112e-12 / 1e-4  # F/m²
_CHANNEL_NOISE_FACTOR = 1.5
_TRANSCONDUCTANCE = 30e-3  # S


def shot_noise(
    signal_current: NDArray[np.float64], background_current: float, bandwidth: float
) -> NDArray[np.float64]:
    return 2 * _CHARGE * (signal_current + _I2 * background_current) * bandwidth


def thermal_noise(detector_area: float, bandwidth: float) -> float:
    """That of the feedback resistor, and of the FET's channel."""
    energy, capacitance = _BOLTZMANN * _TEMPERATURE, _CAPACITANCE * detector_area
    resistor = 8 * math.pi * energy / _OPEN_LOOP_GAIN * capacitance * _I2 * bandwidth**2
    channel = 16 * math.pi**2 * energy * _CHANNEL_NOISE_FACTOR / _TRANSCONDUCTANCE
    return resistor + channel * capacitance**2 * _I3 * bandwidth**3
