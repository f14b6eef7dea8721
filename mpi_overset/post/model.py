"""How much of a configuration its grid holds: all of it, a half, a quarter, a sector or a 2-D section."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import outward_vectors, unit
from ..mesh.grid import Grid, Patch
from ..mesh.spans import Span

FLAT = 1e-3  # of a plane's size; also the sine below which two directions are one
# The coefficients that a mirror image cancels, by the body axis that is normal to the mirror.
SIDEWAYS, UPWARD = ("cy", "c_roll", "c_yaw"), ("cl", "cm", "c_roll")


class Model(NamedTuple):
    part: str  # whole, half, quarter, sector or section
    cancelled: tuple[str, ...] = ()  # the coefficients that the rest of the configuration would bring to zero
    sides: tuple[float, ...] = ()  # where planes of symmetry cross the span, measured toward the right wing tip
    has_ground: bool = False  # a plane of symmetry lies clear of the body, and not across the span

    def span(self, nodes: Array, free: FreeStream) -> float:
        """From tip to tip of the bodies with these nodes, and their image; zero if they have no two free tips."""
        stations = nodes @ free.body_axes[1]
        if self.part == "whole" and not self.sides:
            return float(np.ptp(stations))
        return 2 * float(np.abs(stations - self.sides[0]).max()) if self.cancelled == SIDEWAYS else 0.0


class Mirror(NamedTuple):
    normal: Array  # out of the flow
    height: float
    tolerance: float


def model_of(grid: Grid, spans: Sequence[Span], free: FreeStream) -> Model:
    if any(span.is_wedge for span in spans) or any(face.turn is not None for face in grid.periodic):
        return Model("sector")
    _, right, up = free.body_axes
    mirrors = _mirrors(grid, [p for p in grid.patches_of("symmetry") if not any(s.holds(p.region) for s in spans)])
    sides = tuple(float(one.height * one.normal @ right) for one in mirrors if _is_along(one.normal, right))
    has_ground = any(not _is_along(one.normal, right) and not _cuts_a_wall(grid, one) for one in mirrors)
    # Two planes that face each other are the sides of a channel. One under the body, and clear of it, is the ground.
    mirrors = [one for one in mirrors if not any(one.normal @ other.normal < FLAT - 1 for other in mirrors)]
    mirrors = [one for one in mirrors if _is_along(one.normal, right) or _cuts_a_wall(grid, one)]
    sideways = any(_is_along(mirror.normal, right) for mirror in mirrors)
    upward = any(_is_along(mirror.normal, up) for mirror in mirrors)
    cancelled = tuple(dict.fromkeys((SIDEWAYS if sideways else ()) + (UPWARD if upward else ())))
    if not mirrors:
        return Model("section" if spans else "whole", (), sides, has_ground)
    if len(mirrors) == 1:
        return Model("half", cancelled, sides, has_ground)
    return Model("quarter", cancelled) if sideways and upward and len(mirrors) == 2 else Model("sector")


def _is_along(a: Array, b: Array) -> bool:
    return bool(np.linalg.norm(np.cross(a, b)) < FLAT)


def _mirrors(grid: Grid, patches: Sequence[Patch]) -> list[Mirror]:
    """The distinct flat planes that some patches lie in."""
    found: list[Mirror] = []
    for patch in patches:
        region = patch.region
        xyz = grid.blocks[region.block].xyz
        nodes = xyz[region.nodes()].reshape(-1, 3)
        normal = unit(outward_vectors(xyz, region, grid.handedness[region.block]).sum(axis=(0, 1)))
        heights, tolerance = nodes @ normal, FLAT * float(np.ptp(nodes, axis=0).max())
        is_known = any(normal @ known.normal > 1 - FLAT**2 for known in found)
        if normal.any() and np.ptp(heights) <= tolerance and not is_known:
            found.append(Mirror(normal, float(heights.mean()), float(np.ptp(heights)) + FLAT * tolerance))
    return found


def _cuts_a_wall(grid: Grid, mirror: Mirror) -> bool:
    for patch in grid.patches_of(*WALL_TYPES):
        heights = grid.blocks[patch.region.block].xyz[patch.region.nodes()] @ mirror.normal
        if heights.max() >= mirror.height - mirror.tolerance:
            return True
    return False
