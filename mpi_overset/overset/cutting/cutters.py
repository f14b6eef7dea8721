"""The bodies that cut a block, and the part that each of their facets plays for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .burial import with_buried_facets
from .cutter import EXPOSED, JUNCTION, Cutter
from .facet_queries import choose
from .inside import classify_each
from .sight import FLOW, SOLID
from .surface import box_round, boxes_meeting
from .walls import CLOSED, OPEN, Walls


class Roles(NamedTuple):
    """What each facet is to one block, while one body is tested."""

    visible: Array  # it is part of that body
    solid: Array  # it has a solid behind it, as far as the case lets it cut this block
    cutting: Array  # and it is neither the block's own wall nor a version of that
    own: Array  # it is the block's own wall
    matched: Array  # it is a wall of the block, or of another block of its component grid
    exposure: Array  # EXPOSED, BURIED or JUNCTION


class Cutters:
    """Finds the bodies that cut each block. Which facets are buried is worked out once for a body, and kept."""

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
        own = welded = family
        if overlaps_itself:  # then one part of the component grid may cut another
            # A block that is only patched to this one may belong to another body, so its walls are foreign.
            welded = family & (walls.matched_group[walls.block] == walls.matched_group[block])
            own = walls.twins(welded, family & (walls.block == block), rules.wall_angle)
        solid = np.isin(walls.block, list(rules.cut_by))
        # Another body may lie along the block's wall by chance. It is spared only point by point, and not by facets.
        body_of = walls.bodies[walls.facets.sheet]
        may_be_version = ~welded & np.isin(body_of, np.append(body_of[own], CLOSED))
        cutting = solid & ~own & ~walls.twins(may_be_version, own, rules.wall_angle, wholly=True)
        return [
            Roles(
                visible=visible,
                solid=solid & visible,
                cutting=cutting & visible,
                own=own,
                matched=family,
                exposure=self._exposure(body, solid),
            )
            for body, visible in self._bodies_near(box)
            if (cutting & visible).any()
        ]

    def without(self, spared: Array) -> list[Roles]:
        """For points that belong to no block: all the bodies near the `spared` facets, which do not cut."""
        return [
            _for_no_block(visible, visible & ~spared, self._exposure(body, np.ones_like(spared)))
            for body, visible in self._bodies_near(box_round(self.walls.facets.bounds[spared]))
            if (visible & ~spared).any()
        ]

    def classify(self, bodies: Sequence[Roles], points: Array) -> Array:
        """FLOW, SOLID, ON_WALL or IN_SLIVER for each point."""
        verdicts = np.full(len(points), FLOW, np.int8)
        for roles in bodies:
            ask = np.flatnonzero(verdicts != SOLID)
            found = classify_each(self.cutter(roles), points[ask])
            verdicts[ask] = np.where(found == FLOW, verdicts[ask], found)
        return verdicts

    def cutter(self, roles: Roles) -> Cutter:
        """A body in the form that the kernels take."""
        walls, cutting = self.walls, roles.cutting
        junctions, sheet = walls.junctions, walls.facets.sheet
        closed = walls.closed_sheets & ~walls.sheets_with(~roles.solid | roles.own)
        is_open = cutting & ~closed[sheet]
        touching = walls.surface.touching
        where_cutting_ends = touching(cutting) & (walls.rim | touching(~cutting))
        is_in_body = walls.sheets_with(roles.visible)
        encloses = OPEN not in walls.bodies[is_in_body]
        box = box_round(walls.sheet_boxes[is_in_body]) if encloses else np.repeat([-np.inf, np.inf], 3)
        # Each kind of cutter is compiled apart, so the lesser kind is used only where all the cutters can be of it.
        is_all_closed = walls.closed_sheets.all() and not is_open.any()
        return Cutter(
            facets=walls.facets,
            visible=choose(roles.visible),
            opaque=choose(roles.solid | roles.own),
            cutting=choose(cutting),
            open=choose(is_open),
            leaky=choose(roles.visible & (where_cutting_ends | (junctions.is_at_junction & ~cutting))),
            own=choose(roles.own),
            exposed=choose(roles.visible & (roles.exposure == EXPOSED)),
            cracked=choose(roles.visible & junctions.is_cracked),
            matched=roles.matched,
            closed=closed,
            exposure=roles.exposure,
            junctions=junctions,
            box=box[None],
            is_watertight=bool(encloses and not walls.on_planes[is_in_body].any() and roles.solid[roles.visible].all()),
            cosine=walls.cosine,
            span=walls.span,
            may_be_open=None if is_all_closed else True,
        )

    def _bodies_near(self, box: Array) -> list[tuple[int, Array]]:
        """Each body whose solid may reach into a box, and its facets."""
        walls = self.walls
        found = []
        for body in np.unique(walls.bodies).tolist():
            sheets = walls.bodies == body
            if body == CLOSED:
                sheets &= boxes_meeting(walls.sheet_boxes, box)
            elif body != OPEN:
                sheets &= boxes_meeting(box_round(walls.sheet_boxes[sheets])[None], box)
            if sheets.any():
                found.append((body, sheets[walls.facets.sheet]))
        return found

    def _exposure(self, body: int, solid: Array) -> Array:
        """Whether each of a body's facets is EXPOSED, BURIED or at a JUNCTION, if only the `solid` ones can bury."""
        walls = self.walls
        visible = walls.bodies[walls.facets.sheet] == body
        key = body, np.packbits(solid[visible]).tobytes()
        if key not in self._exposures:
            exposure = np.where(walls.junctions.is_at_junction, JUNCTION, EXPOSED).astype(np.int8)
            if body != CLOSED:
                cutter = self.cutter(_for_no_block(visible, solid & visible, exposure))
                exposure = with_buried_facets(cutter, walls.surface.vertices, walls.areas)
            self._exposures[key] = exposure
        return self._exposures[key]


def _for_no_block(visible: Array, solid: Array, exposure: Array) -> Roles:
    nothing = np.zeros_like(visible)
    return Roles(visible=visible, solid=solid, cutting=solid, own=nothing, matched=nothing, exposure=exposure)
