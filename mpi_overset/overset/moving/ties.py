"""What keeps frames from being cut one by one, even where their walls do not meet."""

import numpy as np

from ...mesh.planar import span_direction
from ..blanking import cutting_gaps
from ..cutting.symmetry import beyond, flat_planes, pierces
from ..cutting.walls import OPEN
from .frames import Placement, carried_bounds
from .layout import Layout


class Ties:
    def __init__(self, layout: Layout):
        self._layout = layout
        grid, frames = layout.given.grid, layout.frames
        with_walls = [context for context in layout.contexts if len(context.walls.block)]
        # A wall that ends in the open may end inside another frame's solid, and one open wall may hide another's back.
        has_wide_gap = any(not gap.narrow for context in with_walls for gap in cutting_gaps(context))
        open_frames = sum(OPEN in context.walls.bodies for context in with_walls)
        is_split = any(len({frames[each.block] for each in cutter.surfaces}) > 1 for cutter in layout.given.plan.manual)
        self._always = has_wide_gap or open_frames > 1 or is_split or bool(layout.given.plan.images)

        span = span_direction(grid.blocks)
        self._planes = [
            (frame, plane)
            for frame, context in enumerate(layout.contexts)
            for plane in flat_planes(context.walls.grid)
            if span is None or abs(plane.normal @ span) < 0.5  # a 2-D motion stays between the ends of the span
        ]
        self._bounds = np.array([block.bounds for block in grid.blocks])

    def hold_at(self, placement: Placement) -> bool:
        return self._always or self._is_plane_pierced(placement)

    def _is_plane_pierced(self, placement: Placement) -> bool:
        """Whether a block reaches through the symmetry plane of another frame."""
        if not self._planes:
            return False
        blocks = self._layout.given.grid.blocks
        frames = self._layout.frames[: len(blocks)]
        bounds = carried_bounds(self._bounds, placement.matrices[frames])
        for frame, plane in self._planes:
            moved = plane.moved(placement.poses[frame])
            furthest = np.where(moved.normal > 0, bounds[:, 1], bounds[:, 0])
            for block in np.flatnonzero(beyond(moved, furthest) & (frames != frame)).tolist():
                if pierces(plane.moved(placement.between(frame, frames[block])), blocks[block]):
                    return True
        return False
