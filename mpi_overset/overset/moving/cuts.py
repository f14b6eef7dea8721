"""The holes of frames whose walls are apart. A frame cuts its own blocks once, and another's in its own axes."""

import functools
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...core.vector import node
from ...mesh.pose import Pose
from ..blanking import cutting_gaps, narrow_boxes
from ..carry import carry_box, carry_point
from ..cutting import holes, manual
from ..cutting.cut_task import Cut, probed_facets
from ..cutting.cutter import Cutter
from ..cutting.facet_queries import boxes_meet, touches
from ..cutting.inside import classify_each
from ..cutting.sight import FLOW
from ..cutting.surface import Facets, box_round
from ..cutting.walls import OPEN
from ..donors import pyramid
from ..donors.pyramid import STACK, box_number, point_range, push, push_children
from ..donors.search import SearchMesh
from ..donors.search_plan import widened_bounds
from ..donors.trilinear import CORNERS
from ..rules import ManualCutter
from .contexts import FrameContext
from .frames import Placement, carried_bounds, key_of, meeting_pairs
from .layout import Layout

_FAR = 1e30  # stands for infinity in a box that is carried
_EVERYWHERE = np.repeat([-_FAR, _FAR], 3)


class _Body(NamedTuple):
    cutter: Cutter
    probed: Array


class Cuts:
    def __init__(self, layout: Layout):
        self._layout = layout
        given = layout.given
        self._gaps = [narrow_boxes(cutting_gaps(context)) for context in layout.contexts]
        self._bodies: dict[tuple[int, frozenset[int]], list[_Body]] = {}
        self._last: dict[tuple[int, int, bytes], Array] = {}

        self._block_bounds = np.stack(widened_bounds(given), axis=1)
        reaches = {frame: _reach(context) for frame, context in enumerate(layout.contexts)}
        self._cutting = np.array([frame for frame, box in reaches.items() if box is not None], int)
        self._reaches = np.array([reaches[frame] for frame in self._cutting]).reshape(-1, 2, 3)

        blocks = range(len(given.grid.blocks))
        found = layout.share([functools.partial(self._own_cut, block) for block in blocks], layout.owners)
        sizes = np.diff(given.lattice.starts)
        self.own = np.concatenate([np.unpackbits(found[block], count=sizes[block]) for block in blocks]).view(bool)

    def at(self, placement: Placement) -> Array:
        """A flag for every point. A cut is kept from the last call if its two frames lie as they did then."""
        layout, frames = self._layout, self._layout.frames
        blocks = carried_bounds(self._block_bounds, placement.matrices[frames[: len(self._block_bounds)]])
        near = meeting_pairs(blocks, carried_bounds(self._reaches, placement.matrices[self._cutting]))
        near[:, 1] = self._cutting[near[:, 1]]
        poses = {}
        for block, frame in near[frames[near[:, 0]] != near[:, 1]].tolist():
            pose = placement.between(frames[block], frame)
            poses[block, frame, key_of(pose)] = pose
        new = [key for key in poses if key not in self._last]
        jobs = [functools.partial(self._cut, *key[:2], poses[key]) for key in new]
        known = self._last | dict(zip(new, layout.share(jobs, [layout.owners[key[0]] for key in new]), strict=True))
        self._last = {key: known[key] for key in poses}

        flags = self.own.copy()
        for points in self._last.values():
            flags[points] = True
        return flags

    def _own_cut(self, block: int) -> Array:
        layout = self._layout
        grid, frame = layout.given.grid, layout.frames[block]
        overlaps_itself = grid.components[block] in layout.overlap.self_overlapping(grid)
        return Cut(block, overlaps_itself, self._gaps[frame])(layout.contexts[frame]).arrays[0]

    def _cut(self, block: int, frame: int, pose: Pose) -> Array:
        """The numbers of a block's points that another frame blanks. `pose` carries them into that frame's axes."""
        context, mesh = self._layout.contexts[frame], self._layout.given.mesh(block)
        found = [np.zeros(0, np.int64)]
        for cutter, probed in self._bodies_for(block, frame):
            if _is_clear(cutter, mesh, pose):
                continue
            if part := _part_in(mesh, pose, cutter.box[0].clip(-_FAR, _FAR)):
                near = SearchMesh(part.xyz, part.sizes, pyramid.build(part.xyz, part.sizes), part.cells)
                vertices = context.walls.surface.vertices
                blank = holes.cut(cutter, near, part.is_outer, self._gaps[frame], probed, vertices)
                found.append(part.points[blank])
        for by_hand in context.plan.manual:
            if block in by_hand.cuts and (part := _part_in(mesh, pose, _manual_reach(context, by_hand))):
                quads = manual.surface_quads(context.walls.grid, by_hand)
                found.append(part.points[manual.cut(quads, by_hand.boxes, part.xyz)])
        return np.concatenate(found) + context.lattice.starts[block]

    def _bodies_for(self, block: int, frame: int) -> list[_Body]:
        """A frame's walls are all foreign to the blocks of the others, so those differ only in what may cut them."""
        context = self._layout.contexts[frame]
        key = frame, context.rules[block].cut_by
        if key not in self._bodies:
            bodies = context.cutters.for_block(block, False, _EVERYWHERE) if len(context.walls.block) else []
            self._bodies[key] = [
                _Body(context.cutters.cutter(roles), probed_facets(context.walls, roles)) for roles in bodies
            ]
        return self._bodies[key]


def _reach(context: FrameContext) -> Array | None:
    """The box [6] round all that a frame may blank; None if it has nothing that cuts."""
    walls = context.walls
    boxes = [_manual_reach(context, cutter) for cutter in context.plan.manual]
    if len(walls.block):
        boxes.append(_EVERYWHERE if OPEN in walls.bodies else box_round(walls.sheet_boxes))
    return box_round(np.array(boxes)) if boxes else None


def _manual_reach(context: FrameContext, cutter: ManualCutter) -> Array:
    boxes = list(cutter.boxes)
    if cutter.surfaces:
        boxes.append(manual.reach_of(manual.surface_quads(context.walls.grid, cutter)))
    return box_round(np.reshape(boxes, (-1, 6))).clip(-_FAR, _FAR)


def _is_clear(cutter: Cutter, mesh: SearchMesh, pose: Pose) -> bool:
    """Whether a block lies well inside walls that enclose nothing, as a tunnel's do. Its points are then spared."""
    if np.isfinite(cutter.box).all():
        return False
    box = np.empty((1, 6))
    if _may_touch(cutter.facets, cutter.visible, mesh.pyramid.boxes, pose.matrix, box):
        return False
    return bool((classify_each(cutter, np.where(CORNERS, box[0, 3:], box[0, :3])) == FLOW).all())


@kernel
def _may_touch(facets: Facets, chosen: Array, boxes: Array, matrix: Array, box: Array) -> bool:
    """Of the last of the `boxes`, which is carried into `box`."""
    carry_box(boxes, len(boxes) - 1, matrix, box)
    return touches(facets, chosen, box[0])


class _Part(NamedTuple):
    """An index range of a block's points, carried into other axes."""

    xyz: Array
    sizes: Array
    cells: Array
    points: Array  # their numbers within the block
    is_outer: Array  # whether each is of the block's outer layer


def _part_in(mesh: SearchMesh, pose: Pose, box: Array) -> _Part | None:
    """The least range that has all the cells which `pose` carries into a box."""
    lo, hi = _range_in(mesh, pose.matrix, box)
    if (hi <= lo).any():
        return None
    part = _carried_range(mesh, pose.matrix, lo, hi)
    part.xyz.flags.writeable = False  # as all meshes are, so that one compiled cutter serves
    return part


@kernel
def _range_in(mesh: SearchMesh, matrix: Array, box: Array) -> tuple[Array, Array]:
    """The lowest and the highest point. Only the boxes that could widen the range are looked into."""
    tiles = mesh.pyramid
    least, most = np.full(3, 1 << 60), np.zeros(3, np.int64)
    stack, carried = np.empty((STACK, 4), np.int64), np.empty((1, 6))
    top = push(stack, 0, len(tiles.shapes) - 1, 0, 0, 0)
    while top:
        top -= 1
        level, i, j, k = stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3]
        lo, hi = point_range(mesh.xyz, level, i, j, k)
        would_widen = False
        for m in range(3):
            would_widen |= lo[m] < least[m] or hi[m] > most[m]
        if not would_widen:
            continue
        carry_box(tiles.boxes, box_number(tiles, level, i, j, k), matrix, carried)
        if not boxes_meet(carried[0], box):
            continue
        if level > holes.TILE_LEVEL:
            top = push_children(tiles, stack, top, level, i, j, k)
            continue
        for m in range(3):
            least[m], most[m] = min(least[m], lo[m]), max(most[m], hi[m])
    return least, most


@kernel
def _carried_range(mesh: SearchMesh, matrix: Array, lo: Array, hi: Array) -> _Part:
    shape = hi[0] - lo[0] + 1, hi[1] - lo[1] + 1, hi[2] - lo[2] + 1
    ni, nj, nk = mesh.sizes.shape
    xyz, sizes = np.empty((*shape, 3)), np.ones(shape, np.float32)
    points, is_outer = np.empty(shape, np.int64), np.empty(shape, np.bool_)
    for a in range(shape[0]):
        for b in range(shape[1]):
            for c in range(shape[2]):
                i, j, k = lo[0] + a, lo[1] + b, lo[2] + c
                xyz[a, b, c, 0], xyz[a, b, c, 1], xyz[a, b, c, 2] = carry_point(matrix, node(mesh.xyz, i, j, k))
                points[a, b, c] = (i * nj + j) * nk + k
                is_outer[a, b, c] = i == 0 or j == 0 or k == 0 or i == ni - 1 or j == nj - 1 or k == nk - 1
    cells = np.zeros((2, 3), np.int64)
    cells[1, 0], cells[1, 1], cells[1, 2] = shape[0] - 1, shape[1] - 1, shape[2] - 1
    return _Part(xyz, sizes, cells, points, is_outer)
