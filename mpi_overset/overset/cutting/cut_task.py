"""One block's hole cutting, as a task that any rank can run."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..context import ConnectivityContext
from ..store import Stored
from . import holes, manual, symmetry


@dataclass(frozen=True)
class Cut:
    """Gives the holes that walls and manual cutters make in a block, as packed bits."""

    block: int
    overlaps_itself: bool
    gaps: Array

    def __call__(self, context: ConnectivityContext) -> Stored:
        walls, mesh = context.walls, context.mesh(self.block)
        box = mesh.pyramid.boxes[-1]
        bodies = context.cutters.for_block(self.block, self.overlaps_itself, box)
        drawn = [
            (manual.surface_quads(walls.grid, cutter), cutter.boxes)
            for cutter in context.plan.manual
            if self.block in cutter.cuts
        ]
        planes = (
            symmetry.cutting_planes(walls.grid, walls.planes, self.block) if context.rules[self.block].cut_by else []
        )
        if not (bodies or drawn or planes):
            return Stored((np.packbits(np.zeros(mesh.sizes.size, bool)),))
        bounded = self._bounded(context)
        gaps = self.gaps[((self.gaps[:, :3] <= box[3:6]) & (self.gaps[:, 3:] >= box[:3])).all(axis=1)]

        def compute() -> tuple[Array]:
            blank = np.zeros(mesh.sizes.shape, bool)
            for roles in bodies:
                probing = roles.cutting & ~roles.matched & ~walls.surface.touching(~roles.cutting)
                blank |= holes.cut(context.cutters.cutter(roles), mesh, bounded, gaps, probing, walls.surface.vertices)
            for quads, boxes in drawn:
                blank |= manual.cut(quads, boxes, mesh.xyz)
            for plane in planes:
                blank |= symmetry.beyond(plane, mesh.xyz)
            return (np.packbits(blank),)

        of_facets = walls.facets.corners, walls.facets.slack, walls.junctions.edges, walls.junctions.crack
        seen = [values[roles.visible | roles.own] for roles in bodies for values in (*of_facets, *roles)]
        by_hand = [value for quads, boxes in drawn for value in (quads.corners, *boxes)]
        by_hand += [np.append(plane.normal, plane[1:3]) for plane in planes]
        inputs = [context.digest(self.block), np.packbits(bounded), gaps, walls.span, *seen, *by_hand]
        return context.store.fetch("holes", inputs, compute)

    def _bounded(self, context: ConnectivityContext) -> Array:
        """The block's points that may touch another grid's wall."""
        lattice = context.lattice
        bounded = np.full(lattice.shape(self.block), bool(lattice.pad))  # the outer layer only stands for cells
        bounded[lattice.inner] = False
        for patch in [] if lattice.pad else context.walls.grid.patches:
            if patch.region.block == self.block and patch.kind != "overset":
                bounded[patch.region.nodes()] = True
        return bounded
