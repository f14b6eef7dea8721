"""Closing an open trailing edge, and keeping the two sides of a thin one apart."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..tools.spacing import arc_lengths
from .ogrid import Piece

Sides = tuple[Piece, Piece]  # the upper and the lower, each from the nose to the trailing edge
REAR = 0.6  # the fraction of each side that `tapered` and `parted` may move
WEDGE_LENGTH = 0.02  # of a side: ahead of this, `parted` asks for no more thickness


def thinned(sides: Sides) -> Sides:
    """With the gap taken out of the whole rear of the section. The sides cross if the tail is thinner than that."""
    (nose, top), (_, bottom) = (side(np.array([0.0, 1.0])) for side in sides)

    def moved(side: Piece, end: complex, t: Array) -> Array:
        z = side(t)
        return z + ((top + bottom) / 2 - end) * ((z - nose) / (end - nose)).real.clip(0) ** 4

    return (lambda t: moved(sides[0], top, t)), (lambda t: moved(sides[1], bottom, t))


def tapered(sides: Sides) -> Sides:
    """With the gap closed by taking out a fraction of the local thickness, so that the sides cannot cross.

    The taper is the longest that moves neither side much further than its end must move.
    """
    tail = _Tail.of(sides)
    for power in np.geomspace(3, 1e6, 80):
        shift = tail.half_thickness * (1 - tail.distance / tail.distance[-1]) ** power
        if np.abs(shift).max() <= 1.05 * abs(shift[0]):
            break
    return tail.widened(-shift)


def parted(sides: Sides, angle: float) -> Sides:
    """With a cusp opened to a wedge of this angle, in radians, wherever it is thinner than that."""
    tail = _Tail.of(sides)
    least = 0.5 * angle * np.minimum(tail.distance, WEDGE_LENGTH * tail.distance[-1] / REAR)
    lacking = (least - tail.across).clip(0)
    lacking[[0, -1]] = 0
    return tail.widened(lacking * tail.normal)


def deepest_crossing(sides: Sides) -> tuple[float, complex]:
    """How far the upper side dips below the lower in the rear, and where."""
    tail = _Tail.of(sides)
    worst = tail.across.argmin()
    return -2 * float(tail.across[worst]), complex(tail.camber[worst])


@dataclass(frozen=True)
class _Tail:
    """The rear of a section, sampled at equal distances along both sides from their ends."""

    sides: Sides
    distance: Array
    parameters: tuple[Array, Array]  # of the samples on each side, falling from 1
    camber: Array
    half_thickness: Array  # complex, from the camber line to the upper side

    @classmethod
    def of(cls, sides: Sides) -> "_Tail":
        crowded = np.linspace(0, 1, 2001) ** 3
        lengths = [arc_lengths(side(1 - crowded)) for side in sides]
        distance = REAR * min(own[-1] for own in lengths) * crowded
        above, below = (1 - np.interp(distance, own, crowded) for own in lengths)
        upper, lower = sides[0](above), sides[1](below)
        return cls(sides, distance, (above, below), (upper + lower) / 2, (upper - lower) / 2)

    @property
    def normal(self) -> Array:
        """Of the camber line, toward the upper side."""
        return -1j * np.exp(1j * np.angle(np.gradient(self.camber)))

    @property
    def across(self) -> Array:
        """Half the thickness along that normal; negative where the sides have crossed."""
        return (self.half_thickness * self.normal.conj()).real

    def widened(self, shift: Array) -> Sides:
        """The sides, with the upper moved by `shift` at each sample and the lower by its opposite."""
        upper, lower = self.sides
        above, below = self.parameters
        return (
            lambda t: upper(t) + np.interp(t, above[::-1], shift[::-1]),
            lambda t: lower(t) - np.interp(t, below[::-1], shift[::-1]),
        )
