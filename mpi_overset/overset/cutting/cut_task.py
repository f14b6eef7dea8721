"""One block's hole cutting, as a task that any rank can run."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..context import ConnectivityContext
from ..store import Stored
from . import holes, manual, symmetry
from .cutters import Roles
from .surface import boxes_meeting
from .walls import Walls


def probed_facets(walls: Walls, roles: Roles) -> Array:
    """The facets to look for inside a block's cells."""
    return roles.cutting & ~roles.matched & ~walls.surface.touching(~roles.cutting)


@dataclass(frozen=True)
class Cut:
    """Gives the holes that walls and manual cutters make in a block, as packed bits."""

    block: int
    overlaps_itself: bool  # its component grid does
    gaps: Array  # [n, 6] boxes round the narrow gaps in the walls

    def __call__(self, context: ConnectivityContext) -> Stored:
        walls, mesh = context.walls, context.mesh(self.block)
        box = mesh.pyramid.boxes[-1]
        bodies = context.cutters.for_block(self.block, self.overlaps_itself, box)
        by_hand = [
            (manual.surface_quads(walls.grid, cutter), cutter.boxes, cutter.pose)
            for cutter in context.plan.manual
            if self.block in cutter.cuts
        ]
        planes = []
        if context.rules[self.block].cut_by:
            planes = symmetry.cutting_planes(walls.grid, walls.planes, self.block)
        if not (bodies or by_hand or planes):
            return Stored((np.packbits(np.zeros(mesh.sizes.size, bool)),))
        on_boundary = self._on_boundary(context)
        gaps = self.gaps[boxes_meeting(self.gaps, box)]

        def compute() -> tuple[Array]:
            blank = np.zeros(mesh.sizes.shape, bool)
            for roles in bodies:
                cutter, probed = context.cutters.cutter(roles), probed_facets(walls, roles)
                blank |= holes.cut(cutter, mesh, on_boundary, gaps, probed, walls.surface.vertices)
            for quads, boxes, pose in by_hand:
                blank |= manual.cut(quads, boxes, mesh.xyz, pose)
            for plane in planes:
                blank |= symmetry.beyond(plane, mesh.xyz)
            return (np.packbits(blank),)

        if context.store.folder is None:
            return Stored(compute())
        # The stored result is used again if all that it was computed from is the same.
        inputs = [context.digest(self.block), np.packbits(on_boundary), gaps, walls.span]
        of_facets = walls.facets.corners, walls.facets.slack, walls.junctions.edges, walls.junctions.crack
        for roles in bodies:
            inputs += [values[roles.visible | roles.own] for values in (*of_facets, *roles)]
        for quads, boxes, pose in by_hand:
            inputs += [quads.corners, *boxes, pose.matrix]
        inputs += [np.append(plane.normal, [plane.height, plane.tolerance]) for plane in planes]
        return context.store.fetch("holes", inputs, compute)

    def _on_boundary(self, context: ConnectivityContext) -> Array:
        """The block's points that may touch another grid's wall."""
        lattice = context.lattice
        if lattice.pad:  # on cells, they are the outer layer
            on_boundary = np.ones(lattice.shape(self.block), bool)
            on_boundary[lattice.inner] = False
            return on_boundary
        on_boundary = np.zeros(lattice.shape(self.block), bool)
        for patch in context.walls.grid.patches:
            if patch.region.block == self.block and patch.kind != "overset":
                on_boundary[patch.region.nodes()] = True
        return on_boundary
