"""Air in SI units, and the U.S. Standard Atmosphere of 1976 up to 86 km."""

import math

GAS_CONSTANT = 8314.32 / 28.9644  # J/(kg K)
LOWEST, HIGHEST = -5000.0, 86000.0  # metres above sea level

_GRAVITY, _EARTH_RADIUS = 9.80665, 6356766.0
_SEA_LEVEL = 288.15, 101325.0
# The geopotential height of each layer's top, and its temperature gradient in K/m.
_LAYERS = (11e3, -6.5e-3), (20e3, 0), (32e3, 1e-3), (47e3, 2.8e-3), (51e3, 0), (71e3, -2.8e-3), (math.inf, -2e-3)


def standard_air(altitude: float) -> tuple[float, float]:
    """The temperature and the pressure at a geometric altitude."""
    height = _EARTH_RADIUS * altitude / (_EARTH_RADIUS + altitude)
    (temperature, pressure), base = _SEA_LEVEL, 0.0
    for top, gradient in _LAYERS:
        rise = min(height, top) - base
        above = temperature + gradient * rise
        if gradient:
            pressure *= (temperature / above) ** (_GRAVITY / (GAS_CONSTANT * gradient))
        else:
            pressure *= math.exp(-_GRAVITY * rise / (GAS_CONSTANT * temperature))
        temperature, base = above, top
        if height <= top:
            break
    return temperature, pressure


def sound_speed(temperature: float, gamma: float) -> float:
    return math.sqrt(gamma * GAS_CONSTANT * temperature)


def viscosity(temperature: float) -> float:
    """Sutherland's law, in Pa s."""
    return 1.458e-6 * temperature**1.5 / (temperature + 110.4)
