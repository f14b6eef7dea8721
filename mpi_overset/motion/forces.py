"""Forces on a free body besides those of the flow and gravity, such as ejectors and thrust. All is in solver units."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .attitude import cross
from .state import BodyState


@dataclass(frozen=True, eq=False)
class AppliedForce:
    force: Array
    point: Array  # where it acts, as the grid has the body
    moment: Array
    axes: str  # "body", "parent" or "ground": what the force and the moment turn with
    by_time: Array  # rows of (time, factor); none if it does not depend on time
    by_stroke: Array  # rows of (stroke, factor), likewise

    def acts(self, time: float, next_row: int) -> bool:
        """`next_row` is the first row of `by_stroke` that the stroke has never reached."""
        is_spent = next_row == len(self.by_stroke)
        return not is_spent and (not len(self.by_time) or self.by_time[0, 0] <= time <= self.by_time[-1, 0])

    def stroke(self, body: BodyState, parent: BodyState) -> float:
        """How far the point has moved along the force, from where the parent would have carried it."""
        here, start = (state.pose.rotation @ self.point + state.pose.shift for state in (body, parent))
        return float((here - start) @ self._turned(self.force, body, parent)) / math.hypot(*self.force)

    def load(self, time: float, next_row: int, body: BodyState, parent: BodyState) -> tuple[Array, Array]:
        """While it acts: the force, and the moment about the body's centre, along the ground's axes."""
        factor = float(np.interp(time, *self.by_time.T)) if len(self.by_time) else 1.0
        if len(self.by_stroke):
            factor *= self._stroke_factor(self.stroke(body, parent), next_row)
        force, couple = (factor * self._turned(vector, body, parent) for vector in (self.force, self.moment))
        arm = body.pose.rotation @ self.point + body.pose.shift - body.centre
        return force, couple + cross(arm, force)

    def _stroke_factor(self, stroke: float, next_row: int) -> float:
        """Past the next row the line goes straight on, so the integrator meets no corner before it stops there."""
        (a, at_a), (b, at_b) = self.by_stroke[next_row - 1 : next_row + 1].tolist()
        if stroke < a:
            return float(np.interp(stroke, *self.by_stroke.T))
        return at_a + (at_b - at_a) * (stroke - a) / (b - a)

    def _turned(self, vector: Array, body: BodyState, parent: BodyState) -> Array:
        if self.axes == "ground":
            return vector
        return (body if self.axes == "body" else parent).pose.rotation @ vector
