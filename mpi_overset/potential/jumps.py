"""What the wake's circulations do to the potential: jumps where a sheet is crossed, and vortices in the far field."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.jit import helper, inline, kernel
from ..core.vector import Vector, cross, dot, length, row, sub, triple
from .cells import column
from .mirrors import images
from .wake import Wake

GROUP = 8  # panels under one bounding box


class Jumps(NamedTuple):
    """Each entry adds `weight` times a strip's circulation at a place."""

    place: Array
    strip: Array
    weight: Array

    def add_to(self, values: Array, circulation: Array) -> None:
        _add_jumps(self, circulation, values)

    def moved(self, places: Array) -> "Jumps":
        """To other places, with one entry for each place and strip."""
        strips = self.strip.max(initial=0) + 1
        keys, which = np.unique(places[self.place].astype(np.int64) * strips + self.strip, return_inverse=True)
        return Jumps(keys // strips, keys % strips, np.bincount(which, self.weight).astype(float))

    @staticmethod
    def join(*pieces: "Jumps") -> "Jumps":
        return Jumps(*map(np.concatenate, zip(*pieces, strict=True)))


@kernel
def _add_jumps(jumps: Jumps, circulation: Array, values: Array) -> None:
    for n in range(len(jumps.place)):
        values[jumps.place[n]] += jumps.weight[n] * circulation[jumps.strip[n]]


def crossings(wake: Wake, points: Array, starts: Array, ends: Array) -> Jumps:
    """What must be added to the potential at each end, less that at its start, to make their true difference.

    `starts` and `ends` pick from `points` [3, n]; a place is a place in those two.
    """
    lows, highs = wake.panels.min(axis=(1, 2)), wake.panels.max(axis=(1, 2))
    groups = np.arange(0, len(lows), GROUP)
    if not len(groups):
        return Jumps(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    boxes = np.hstack([np.minimum.reduceat(lows, groups), np.maximum.reduceat(highs, groups)])
    boxes = np.vstack([np.hstack([lows, highs]), boxes, [*lows.min(axis=0), *highs.max(axis=0)]])
    quads = np.ascontiguousarray(wake.panels).reshape(-1, 3)
    found = np.empty((len(starts) // 16 + 16, 3), np.int64)
    count = _find_crossings(points, starts, ends, quads, boxes, found)
    if count > len(found):
        found = np.empty((count, 3), np.int64)
        _find_crossings(points, starts, ends, quads, boxes, found)
    place, panel, sign = found[:count].T
    return Jumps(place.copy(), wake.strip[panel], -sign.astype(float))


@inline
def _meets(boxes: Array, n: int, p: Vector, q: Vector) -> bool:
    apart = False
    for m in (2, 1, 0):
        apart = apart or max(p[m], q[m]) < boxes[n, m] or min(p[m], q[m]) > boxes[n, 3 + m]
    return not apart


@helper
def _pierces(p: Vector, q: Vector, a: Vector, b: Vector, c: Vector) -> int:
    """1 if the segment passes through the triangle along its normal, and -1 against. None slips between two."""
    a, b, c, step = sub(a, p), sub(b, p), sub(c, p), sub(q, p)
    sides = triple(step, a, b), triple(step, b, c), triple(step, c, a)
    if min(sides) > 0:
        sign = 1
    elif max(sides) < 0:
        sign = -1
    else:
        return 0
    normal = cross(sub(b, a), sub(c, a))
    return sign if (dot(normal, a) > 0) != (dot(normal, sub(a, step)) > 0) else 0


@kernel
def _find_crossings(points: Array, starts: Array, ends: Array, quads: Array, boxes: Array, found: Array) -> int:
    """Count them, and put the segment, the panel and the sign of as many as fit in `found`.

    `boxes` bound each panel, then each group of panels, and last the whole wake.
    """
    count, panels = 0, len(quads) // 6
    for n in range(len(starts)):
        p, q = column(points, 0, starts[n]), column(points, 0, ends[n])
        if not _meets(boxes, len(boxes) - 1, p, q):
            continue
        for first in range(0, panels, GROUP):
            if not _meets(boxes, panels + first // GROUP, p, q):
                continue
            for panel in range(first, min(first + GROUP, panels)):
                if not _meets(boxes, panel, p, q):
                    continue
                sign = 0
                for at in (6 * panel, 6 * panel + 2):  # a panel is two quadrilaterals, each of two triangles
                    sign += _pierces(p, q, row(quads, at), row(quads, at + 2), row(quads, at + 3))
                    sign += _pierces(p, q, row(quads, at), row(quads, at + 3), row(quads, at + 1))
                if sign and count < len(found):
                    found[count, 0], found[count, 1], found[count, 2] = n, panel, sign
                count += sign != 0
    return count


def far_potentials(wake: Wake, points: Array, mach: float) -> Array:
    """[strips, points]: of each strip's horseshoe vortex and its images, by Prandtl and Glauert's rule."""
    stretch = np.array([(1 - mach**2) ** -0.5, 1, 1])
    found = np.zeros((len(wake.sheet), len(points)), np.float32)
    for each in images(wake.mirrors, points):
        _add_solid_angles(each * stretch, (wake.horseshoes * stretch).reshape(-1, 3), wake.strip, found)
    return found


@kernel
def _add_solid_angles(points: Array, corners: Array, strips: Array, found: Array) -> None:
    """Over 4 pi, of strips that run to infinity along x; by Van Oosterom and Strackee's formula."""
    for panel, strip in enumerate(strips):
        for n in range(len(points)):
            a, b = sub(row(corners, 2 * panel), row(points, n)), sub(row(corners, 2 * panel + 1), row(points, n))
            below = (length(a) + a[0]) * (length(b) + b[0]) + a[1] * b[1] + a[2] * b[2]
            found[strip, n] += math.atan2(cross(a, b)[0], below) / (2 * math.pi)


@kernel
def superpose(potentials: Array, circulation: Array) -> Array:
    """circulation @ potentials, summed in one order whichever points a rank holds."""
    total = np.zeros(potentials.shape[1])
    for strip in range(len(potentials)):
        for n in range(len(total)):
            total[n] += potentials[strip, n] * circulation[strip]
    return total
