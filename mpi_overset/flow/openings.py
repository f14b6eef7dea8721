"""One-dimensional isentropic flow through an opening."""

import math
from collections.abc import Mapping
from typing import Any

from .gas import FreeStream


def greatest_velocity_ratio(given: Mapping[str, Any], free: FreeStream) -> float:
    """That of a jet expanded into a vacuum."""
    half = 0.5 * (free.gamma - 1)
    return math.sqrt(given.get("total_temperature", 1.0) * (1 + half * free.mach**2) / half) / free.mach


def flow_function(mach: Any, gamma: float) -> Any:
    """The mass flux over the total density and speed of sound."""
    return mach * (1 + 0.5 * (gamma - 1) * mach**2) ** (-0.5 * (gamma + 1) / (gamma - 1))


def mach_for(flow: float, gamma: float) -> float:
    """The subsonic inverse of `flow_function`; 1 where the flow would choke."""
    low, high = 0.0, 1.0
    for _ in range(52):  # bisection, to the last bit
        middle = 0.5 * (low + high)
        if flow_function(middle, gamma) < flow:
            low = middle
        else:
            high = middle
    return low
