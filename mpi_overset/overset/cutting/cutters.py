"""The bodies that cut a block, and the part that each of their facets plays for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .burial import with_buried_facets
from .facet_queries import choose
from .inside import classify_each
from .sight import EXPOSED, FLOW, JUNCTION, SOLID, Cutter
from .walls import CLOSED, OPEN, Walls


class Roles(NamedTuple):
    """What each facet is to one block, while one body is tested."""

    visible: Array  # it is part of that body
    solid: Array  # it has a solid behind it, as far as the case lets it cut this block
    cutting: Array  # and it is neither the block's own wall nor a version of that
    own: Array  # it is the block's own wall
    matched: Array  # it is a wall of the block, or of one joined to it node for node
    exposure: Array  # EXPOSED, BURIED or JUNCTION


class Cutters:
    def __init__(self, walls: Walls):
        self.walls = walls
        self._exposures: dict[tuple[int, bytes], Array] = {}

    def for_block(self, block: int, overlaps_itself: bool, box: Array) -> list[Roles]:
        """The bodies that may cut those of a block's points that lie in a box [6].

        A block is not cut by its own walls, nor by another grid's version of them.
        """
        walls = self.walls
        rules = walls.rules[block]
        family = walls.component == walls.grid.components[block]
        own = walls.twins(family, family & (walls.block == block), rules.wall_angle) if overlaps_itself else family
        solid = np.isin(walls.block, list(rules.cut_by))
        # Another body may lie along the block's wall by chance. It is spared only point by point, and not by facets.
        body_of = walls.bodies[walls.facets.sheet]
        akin = ~family & np.isin(body_of, np.append(body_of[own], CLOSED))
        cutting = solid & ~own & ~walls.twins(akin, own, rules.wall_angle, wholly=True)
        found = []
        for body, visible in self._bodies_near(box):
            if (cutting & visible).any():
                exposure = self._exposure(body, solid)
                found.append(Roles(visible, solid & visible, cutting & visible, own, family, exposure))
        return found

    def without(self, spared: Array) -> list[Roles]:
        """For points that belong to no block: all the bodies near the `spared` facets, which do not cut."""
        bounds, nothing = self.walls.facets.bounds[spared], np.zeros_like(spared)
        return [
            Roles(visible, visible & ~spared, visible & ~spared, nothing, nothing, self._exposure(body, ~nothing))
            for body, visible in self._bodies_near(np.append(bounds[:, :3].min(axis=0), bounds[:, 3:].max(axis=0)))
            if (visible & ~spared).any()
        ]

    def classify(self, bodies: Sequence[Roles], points: Array) -> Array:
        """FLOW, SOLID or ON_WALL for each point."""
        verdicts = np.full(len(points), FLOW, np.int8)
        for roles in bodies:
            ask = np.flatnonzero(verdicts != SOLID)
            found = classify_each(self.cutter(roles), points[ask])
            verdicts[ask] = np.where(found == FLOW, verdicts[ask], found)
        return verdicts

    def cutter(self, roles: Roles) -> Cutter:
        """A body in the form that the kernels take."""
        walls, cutting = self.walls, roles.cutting
        junctions, sheet, touching = walls.junctions, walls.facets.sheet, walls.surface.touching
        closed = walls.closed_sheets & (np.bincount(sheet, ~roles.solid | roles.own) == 0)
        where_cutting_ends = touching(cutting) & (walls.rim | touching(~cutting))
        is_in_body = np.bincount(sheet, roles.visible) > 0
        bounds = walls.facets.boxes[walls.facets.roots[:-1]][is_in_body]
        box = np.append(bounds[:, :3].min(axis=0), bounds[:, 3:].max(axis=0))
        encloses = OPEN not in walls.bodies[is_in_body]
        return Cutter(
            facets=walls.facets,
            visible=choose(roles.visible),
            opaque=choose(roles.solid | roles.own),
            cutting=choose(cutting),
            open=choose(cutting & ~closed[sheet]),
            leaky=choose(roles.visible & (where_cutting_ends | (junctions.is_at_one & ~cutting))),
            own=choose(roles.own),
            exposed=choose(roles.visible & (roles.exposure == EXPOSED)),
            cracked=choose(roles.visible & junctions.is_cracked),
            matched=roles.matched,
            closed=closed,
            exposure=roles.exposure,
            junctions=junctions,
            box=(box if encloses else np.repeat([-np.inf, np.inf], 3))[None],
            is_watertight=bool(encloses and not walls.on_planes[is_in_body].any() and roles.solid[roles.visible].all()),
            cosine=walls.cosine,
            span=walls.span,
        )

    def _bodies_near(self, box: Array) -> list[tuple[int, Array]]:
        """Each body whose solid may reach into a box, and its facets."""
        facets, bodies = self.walls.facets, self.walls.bodies
        boxes, found = facets.boxes[facets.roots[:-1]], []
        for body in np.unique(bodies).tolist():
            sheets = bodies == body
            if body == CLOSED:
                sheets &= ((boxes[:, :3] <= box[3:6]) & (boxes[:, 3:] >= box[:3])).all(axis=1)
            elif body != OPEN:
                sheets &= (boxes[sheets, :3].min(axis=0) <= box[3:6]).all()
                sheets &= (boxes[bodies == body, 3:].max(axis=0) >= box[:3]).all()
            if sheets.any():
                found.append((body, sheets[facets.sheet]))
        return found

    def _exposure(self, body: int, solid: Array) -> Array:
        """Whether each of a body's facets is EXPOSED, BURIED or at a JUNCTION, if only the `solid` ones can bury."""
        walls = self.walls
        visible = walls.bodies[walls.facets.sheet] == body
        key = body, np.packbits(solid[visible]).tobytes()
        if key not in self._exposures:
            exposure = np.where(walls.junctions.is_at_one, JUNCTION, EXPOSED).astype(np.int8)
            if body != CLOSED:
                nothing = np.zeros_like(solid)
                cutter = self.cutter(Roles(visible, solid & visible, solid & visible, nothing, nothing, exposure))
                exposure = with_buried_facets(cutter, walls.surface.vertices, walls.areas)
            self._exposures[key] = exposure
        return self._exposures[key]
