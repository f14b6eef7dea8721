"""Motions that are known beforehand, relative to a parent or the ground. All is in solver units and radians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .attitude import gimbal, rotation_about
from .state import GROUND, BodyState, displaced

ROUND_OFF = 1e-9  # in a table: in radians, or of the size of the path
LONGEST_PERIOD = 1.5  # of the time that a table covers
SLIGHT = 0.05  # a motion beside the greatest of its kind, or an angle in radians beside a translation


@dataclass(frozen=True, eq=False)
class Sine:
    amplitude: Array
    period: float = math.inf
    phase: float = 0.0

    def at(self, time: float) -> tuple[Array, Array]:
        """The value and its rate."""
        frequency = math.tau / self.period
        angle = frequency * time + self.phase
        return self.amplitude * math.sin(angle), self.amplitude * (frequency * math.cos(angle))


NO_SINE = Sine(np.zeros(3))


def turn_period(spin: Array) -> float:
    return math.tau / math.hypot(*spin) if spin.any() else math.inf


@dataclass(frozen=True, eq=False)
class Formula:
    """A constant velocity and spin, and an oscillation. The spin carries the axis of `rotate` round with the body."""

    centre: Array
    velocity: Array
    spin: Array
    translate: Sine = NO_SINE
    rotate: Sine = NO_SINE

    def at(self, time: float) -> BodyState:
        (offset, offset_rate), (swing, swing_rate) = self.translate.at(time), self.rotate.at(time)
        spun = rotation_about(self.spin * time)
        return displaced(
            self.centre,
            self.velocity * time + offset,
            spun @ rotation_about(swing),
            self.velocity + offset_rate,
            self.spin + spun @ swing_rate,
        )

    def shortest_period(self) -> float:
        return min(turn_period(self.spin), self.translate.period, self.rotate.period)


class Tabulated:
    """A cubic spline through poses. Its not-a-knot ends keep a line, a parabola and a cubic as they are."""

    def __init__(self, centre: Array, times: Array, poses: Array):
        """`poses` [rows, 6] are the centre's displacement and the attitude angles."""
        from scipy.interpolate import CubicSpline

        self.centre, self.times, self.poses = centre, times, poses
        self.spline = CubicSpline(times, poses)

    def at(self, time: float) -> BodyState:
        pose, rates = self.spline(time), self.spline(time, 1)
        rotation, axes = gimbal(pose[3:])
        return displaced(self.centre, pose[:3], rotation, rates[:3], axes @ rates[3:])

    def nonzero(self) -> Array:
        """Which of the six columns hold more than round-off."""
        return np.abs(self.poses).max(axis=0) > self._round_off()

    def ranges(self) -> Array:
        """Of the six columns, to judge their details by. A column that only jitters gets more than its own."""
        own = np.ptp(self.poses, axis=0)
        own[own <= self._round_off()] = 0
        moves = own[:3].any()
        least = SLIGHT * np.repeat([own[:3].max(), max(own[3:].max(), SLIGHT if moves else 0.0)], 3)
        return np.where(own > 0, np.maximum(own, least), np.inf)

    def shortest_period(self) -> float:
        """That of a sine with a column's range and greatest rate, or of a whole turn at that rate.

        It is infinite for a table that holds under two thirds of that, as a line or a parabola does.
        """
        amplitudes = np.minimum(self.ranges() / 2, np.repeat([np.inf, 1.0], 3))
        rates = np.abs(self._rates()).max(axis=0)
        varying = np.isfinite(self.ranges())
        period = float((math.tau * amplitudes[varying] / rates[varying]).min(initial=math.inf))
        return period if period < LONGEST_PERIOD * np.ptp(self.times) else math.inf

    def greatest_speed(self) -> float:
        return float(np.linalg.norm(self._rates()[:, :3], axis=1).max())

    def _rates(self) -> Array:
        """At the rows, and midway between them."""
        return np.asarray(self.spline(np.union1d(self.times, (self.times[1:] + self.times[:-1]) / 2), 1))

    def _round_off(self) -> Array:
        size = np.abs(self.poses[:, :3]).max() + np.abs(self.centre).max()
        return ROUND_OFF * np.repeat([size, 1.0], 3)


Prescribed = Formula | Tabulated


def state_of_chain(chain: Sequence[Prescribed], time: float) -> BodyState:
    """Of the last of some bodies, each of which carries the next."""
    state = GROUND
    for law in chain:
        state = state.carrying(law.at(time))
    return state
