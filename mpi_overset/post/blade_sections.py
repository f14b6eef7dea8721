"""Sections of a rotor's blade, scaled as measurements are: by the speed at which each meets the undisturbed air."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..motion.state import BodyState
from . import sections
from .rotor import is_revolved, longest_blade


@dataclass(frozen=True)
class Hub:
    """Of a rotor, as it now lies and moves."""

    state: BodyState
    axis: Array  # the way that it spins
    thrust: Array  # the axis, or its opposite
    reference_speed: float  # which the walls' Cp and friction are scaled by


@dataclass(frozen=True)
class Blade:
    hub: Hub
    axes: Array  # rows: aft, outward, and along the thrust. They are left-handed if it spins against its thrust

    @classmethod
    def among(cls, hub: Hub, centres: Array, vectors: Array) -> tuple["Blade", Array] | None:
        """One blade of a surface with these faces, and a flag for each face of that one. None for a spinner."""
        offsets = centres - hub.state.centre
        if is_revolved(offsets, vectors, hub.axis):
            return None
        span, is_own = longest_blade(offsets, vectors, hub.axis)
        return cls(hub, np.array([np.cross(span, hub.axis), span, hub.thrust])), is_own

    def local(self, points: Array) -> Array:
        return (points - self.hub.state.centre) @ self.axes.T

    def cut(
        self,
        surface: str,
        radius: float,
        corners: Array,
        vectors: Array,
        cp: Array,
        free: FreeStream,
        friction: sections.FaceFriction | None,
    ) -> sections.Section | None:
        """As `sections.cut`, in the blade's axes. Lift and drag are across and along that wind, which has no inflow."""
        state = self.hub.state
        wind = free.mach * free.wind_axes[0] - state.velocity_at(state.centre + radius * self.axes[1])
        aft, _, up = self.axes @ wind
        speed = math.hypot(aft, up)
        if not speed:
            return None
        scale = (self.hub.reference_speed / speed) ** 2
        if friction:
            friction = replace(friction, cf=scale * friction.cf @ self.axes.T, forward=friction.forward @ self.axes.T)
        stream = FreeStream(speed, math.degrees(math.atan2(up, aft)))
        section = sections.cut(
            surface, radius, self.local(corners), vectors @ self.axes.T, scale * cp, stream, friction
        )
        return replace(section, mach=speed) if section else None
