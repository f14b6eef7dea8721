"""Find where block faces meet node for node, and where they collapse to a line or a point."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.jit import inline, kernel
from ..core.vector import Vector, add, cross, dot, length, node, row, sub
from .block import Block, Index, Region, in_plane, index3, rectangles, starts
from .pairs import close_pairs

TOLERANCE = 0.02  # of the smallest spacing at a face
ROUND_OFF = 2.5e-7  # of a coordinate: two roundings to single precision

# The eight ways to lay one quadrilateral on another: whether to swap its axes, and then the sign of each.
_ORIENTATIONS = list(itertools.product((False, True), (1, -1), (1, -1)))


@dataclass(frozen=True)
class Interface:
    """Region `a` lies on region `b`; a step along axis m of a's block is `signs[m]` along `axes[m]` of b's."""

    a: Region
    b: Region
    axes: Index
    signs: Index
    # Across a rotational period, the rotation matrix that takes b's vectors to a's side.
    turn: tuple[tuple[float, ...], ...] | None = None

    def reversed(self) -> "Interface":
        """The same interface, seen from side b."""
        axes = index3(np.argsort(self.axes))
        signs = index3(self.signs[m] for m in axes)
        transposed = None if self.turn is None else tuple(zip(*self.turn, strict=True))
        return Interface(self.b, self.a, axes, signs, transposed)

    @property
    def transform(self) -> list[int]:
        """The axes and signs as the Transform of a CGNS interface."""
        return [sign * (axis + 1) for axis, sign in zip(self.axes, self.signs, strict=True)]

    def align(self, sheet: Array) -> Array:
        """View a 2-D sheet of b's nodes or cells in a's order."""
        first, second = in_plane(self.a.face)
        if self.axes[first] > self.axes[second]:
            sheet = sheet.swapaxes(0, 1)
        return sheet[:: self.signs[first], :: self.signs[second]]


Sheet = Callable[[Region, int], Array]  # gives a region's nodes, so many planes in


class _Quads:
    """The cell faces, here called quads, of some whole block faces. They are numbered in one list."""

    def __init__(self, faces: Sequence[Region], handedness: Sequence[int], sheet: Sheet, slack: float):
        self.faces = faces
        self.shapes = [(face.window[0].stop, face.window[1].stop) for face in faces]
        self.starts = starts(self.shapes)
        self._sheet = sheet
        self.count = self.starts[-1]
        self.centres = np.empty((self.count, 3))
        self.outward = np.empty((self.count, 3), np.float32)
        self.tolerance = np.empty(self.count)
        self.collapsed = np.empty(self.count, bool)
        for n, face in enumerate(faces):
            own = slice(self.starts[n], self.starts[n + 1])
            measures = _measure(sheet, face, handedness[face.block], slack)
            self.centres[own], self.outward[own], self.tolerance[own], self.collapsed[own] = measures

    def view(self, values: Array, face: int) -> Array:
        """One face's part of an array over all the quads, in 2-D."""
        return values[self.starts[face] : self.starts[face + 1]].reshape(self.shapes[face])

    def face_of(self, quads: Array) -> Array:
        """The place in `faces` of each numbered quad."""
        return np.searchsorted(self.starts, quads, side="right") - 1

    def locate(self, quads: Array) -> tuple[Array, Array]:
        """The face of each numbered quad, and its index [n, 2] there."""
        face = self.face_of(quads)
        widths = np.array(self.shapes)[face, 1]
        return face, np.stack(np.divmod(quads - self.starts[face], widths), axis=1)

    def corners(self, quads: Array) -> Array:
        """The nodes [n, 2, 2, 3] of quads that all lie on one face."""
        face = int(self.face_of(quads[0]))
        a, b = np.divmod(quads - self.starts[face], self.shapes[face][1])
        nodes = self._sheet(self.faces[face], 0)
        return np.ascontiguousarray(nodes[a[:, None, None] + [[0], [1]], b[:, None, None] + [0, 1]])


def match(
    blocks: Sequence[Block],
    handedness: Sequence[int],
    among: Sequence[Region] | None = None,
    sheet: Sheet | None = None,
    slack: float = 0.0,
) -> tuple[list[Interface], list[Region]]:
    """The matched interfaces, each once, and the collapsed regions; on all faces, or only `among` some regions.

    A `sheet` gives other nodes than the blocks' own. With `slack`, nodes may lie apart by that fraction of a quad.
    """
    if among is None:
        among = [Region.on_face(n, block.shape, face) for n, block in enumerate(blocks) for face in range(6)]
    numbers = {key: n for n, key in enumerate(sorted({(region.block, region.face) for region in among}))}
    faces = [Region.on_face(block, blocks[block].shape, face) for block, face in numbers]
    quads = _Quads(faces, handedness, sheet or _sheets_of(blocks), slack)

    collapsed = [
        Region.on_face(face.block, blocks[face.block].shape, face.face, window)
        for n, face in enumerate(faces)
        for window in rectangles(quads.view(quads.collapsed, n))
    ]
    is_wanted = np.zeros(quads.count, bool)
    for region in among:
        quads.view(is_wanted, numbers[region.block, region.face])[region.window] = True
    ours, theirs, orientation = _coincident_quads(quads, np.flatnonzero(is_wanted & ~quads.collapsed))
    interfaces = _gather_interfaces(blocks, quads, ours, theirs, orientation)
    return sorted(interfaces, key=lambda interface: interface.a), collapsed


def _gather_interfaces(
    blocks: Sequence[Block], quads: _Quads, ours: Array, theirs: Array, orientation: Array
) -> list[Interface]:
    """Pairs of quads that have the same two faces, orientation and index offset belong to one interface."""
    face_a, index_a = quads.locate(ours)
    face_b, index_b = quads.locate(theirs)
    swap_and_signs = np.array(_ORIENTATIONS, int)[orientation]
    swap, signs = swap_and_signs[:, :1], swap_and_signs[:, 1:]
    offset = np.where(swap, index_b[:, ::-1], index_b) - signs * index_a
    keys = np.column_stack([face_a, face_b, orientation, offset])

    def precedence(members: Array) -> tuple[bool, int]:
        """Where overlapping blocks put over two faces in one place, a block's own seam wins, then the larger match."""
        first = members[0]
        return quads.faces[face_a[first]].block != quads.faces[face_b[first]].block, -len(members)

    is_free = np.ones(quads.count, bool)
    interfaces = []
    for group in sorted(_equal_rows(keys), key=precedence):
        members = group[is_free[ours[group]] & is_free[theirs[group]]]
        if not len(members):
            continue
        is_free[ours[members]] = is_free[theirs[members]] = False
        a, b, way, *shift = keys[members[0]]
        mask = np.zeros(quads.shapes[a], bool)
        mask[tuple(index_a[members].T)] = True
        for window in rectangles(mask):
            interfaces.append(_interface(blocks, quads.faces[a], quads.faces[b], window, way, shift))
    return interfaces


def _equal_rows(keys: Array) -> list[Array]:
    """The row numbers of a table, in groups of equal rows. The groups are in the order of their keys."""
    if not len(keys):
        return []
    order = np.lexsort(keys.T[::-1])
    changes = np.diff(keys[order], axis=0).any(axis=1)
    return np.split(order, np.flatnonzero(changes) + 1)


def _sheets_of(blocks: Sequence[Block]) -> Sheet:
    return lambda region, depth: blocks[region.block].xyz[region.nodes(depth)]


def tolerances(blocks: Sequence[Block], region: Region) -> Array:
    """For each face of a region, how far another's nodes may lie from its own and still match."""
    _, _, tolerance, _ = _measure(_sheets_of(blocks), region, handedness=1, slack=0.0)
    return tolerance


def _measure(sheet: Sheet, face: Region, handedness: int, slack: float) -> tuple[Array, Array, Array, Array]:
    outward = -face.inward * handedness * (-1) ** face.axis  # the sign that turns a quad's normal out of the block
    return _measure_quads(np.ascontiguousarray(sheet(face, 0)), np.ascontiguousarray(sheet(face, 1)), outward, slack)


@inline
def _quad(sheet: Array, a: int, b: int) -> tuple[Vector, Vector, Vector, Vector]:
    return row(sheet[a], b), row(sheet[a + 1], b), row(sheet[a], b + 1), row(sheet[a + 1], b + 1)


@inline
def _longer(p: Vector, q: Vector, r: Vector, s: Vector) -> float:
    """The length of the longer of the edges pq and rs."""
    return max(length(sub(p, q)), length(sub(r, s)))


@kernel
def _measure_quads(outer: Array, inner: Array, outward: int, slack: float) -> tuple[Array, Array, Array, Array]:
    """Each quad's centre, outward unit normal and matching tolerance, and whether it has collapsed.

    `outer` holds a face's nodes, and `inner` those of the next plane in.
    """
    width = outer.shape[1] - 1
    count = (len(outer) - 1) * width
    centres, normals = np.empty((count, 3)), np.empty((count, 3))
    tolerance = np.empty(count)
    collapsed = np.empty(count, np.bool_)
    for n in range(count):
        x, y = _quad(outer, n // width, n % width), _quad(inner, n // width, n % width)
        vector = cross(sub(x[3], x[0]), sub(x[2], x[1]))
        corner_sum = add(add(x[0], x[1]), add(x[2], x[3]))
        area = 0.5 * length(vector)
        inner_area = 0.5 * length(cross(sub(y[3], y[0]), sub(y[2], y[1])))
        round_off = 0.0
        for m in range(3):
            centres[n, m] = 0.25 * corner_sum[m]
            normals[n, m] = outward * vector[m] / (2 * area + 1e-300)
            round_off = max(round_off, ROUND_OFF * max(abs(x[0][m]), abs(x[1][m]), abs(x[2][m]), abs(x[3][m])))
        # The longer of two opposite edges, so that a triangle beside an axis keeps a spacing.
        along, across = _longer(x[1], x[0], x[3], x[2]), _longer(x[2], x[0], x[3], x[1])
        depth = max(_longer(x[0], y[0], x[1], y[1]), _longer(x[2], y[2], x[3], y[3]))
        spacing = min(along, across, depth)
        collapsed[n] = area <= max(1e-5 * inner_area, min(round_off * max(along, across), 0.05 * inner_area))
        tolerance[n] = max(TOLERANCE * spacing, min(round_off, 0.3 * spacing), slack * min(along, across))
    return centres, normals, tolerance, collapsed


def _coincident_quads(quads: _Quads, among: Array) -> tuple[Array, Array, Array]:
    """Quads that coincide and face each other, the lower number first, with the orientation that aligns them."""
    pairs = among[close_pairs(quads.centres[among], quads.tolerance[among])]
    face_each_other = np.einsum("nm,nm->n", *quads.outward[pairs]) < 0
    pairs = pairs[:, face_each_other]
    orientation = np.full(pairs.shape[1], -1)
    for members in _equal_rows(quads.face_of(pairs).T):
        ours, theirs = pairs[:, members]
        tolerance = np.minimum(quads.tolerance[ours], quads.tolerance[theirs])
        orientation[members] = _best_orientations(quads.corners(ours), quads.corners(theirs), tolerance)
    fits = orientation >= 0
    return pairs[0, fits], pairs[1, fits], orientation[fits]


@kernel
def _best_orientations(ours: Array, theirs: Array, tolerance: Array) -> Array:
    """For pairs of quads [n, 2, 2, 3]: which of _ORIENTATIONS lays one on the other within tolerance, or -1.

    The three bits of that number say: swap the axes, reverse the first, reverse the second.
    """
    best = np.empty(len(ours), np.int64)
    for n in range(len(ours)):
        best[n] = -1
        least_gap = tolerance[n] ** 2 * (1 + 1e-12)  # gaps are squared
        for orientation in range(8):
            gap = 0.0
            for corner in range(4):
                mirrored = corner ^ orientation
                a, b = (mirrored >> 1) & 1, mirrored & 1
                partner = node(theirs, n, b, a) if orientation >> 2 else node(theirs, n, a, b)
                offset = sub(node(ours, n, corner >> 1, corner & 1), partner)
                gap = max(gap, dot(offset, offset))
            if gap < least_gap:
                best[n] = orientation
                least_gap = gap
    return best


def _interface(
    blocks: Sequence[Block],
    face_a: Region,
    face_b: Region,
    window: tuple[slice, slice],
    orientation: int,
    shift: list[int],
) -> Interface:
    """The interface under a window of face a. Along each axis, quad n of a meets quad sign * n + shift of b."""
    swap, *directions = _ORIENTATIONS[orientation]
    spans = []
    for span, direction, offset in zip(window, directions, shift, strict=True):
        ends = direction * span.start + offset, direction * (span.stop - 1) + offset
        spans.append(slice(min(ends), max(ends) + 1))
    window_b = (spans[1], spans[0]) if swap else (spans[0], spans[1])
    along_b = in_plane(face_b.face)[::-1] if swap else in_plane(face_b.face)

    axes, signs = [0] * 3, [0] * 3
    axes[face_a.axis] = face_b.axis
    signs[face_a.axis] = -face_a.inward * face_b.inward
    for n, axis in enumerate(in_plane(face_a.face)):
        axes[axis] = along_b[n]
        signs[axis] = directions[n]
    a = Region.on_face(face_a.block, blocks[face_a.block].shape, face_a.face, window)
    b = Region.on_face(face_b.block, blocks[face_b.block].shape, face_b.face, window_b)
    return Interface(a, b, index3(axes), index3(signs))


def restrict(interface: Interface, blocks: Sequence[Block], window: tuple[slice, slice]) -> Interface:
    """The part of an interface under `window`, which is counted from the corner of region a."""

    def indices(side: Region) -> Array:
        return np.moveaxis(np.mgrid[side.window], 0, -1)

    def bounding(side: Region, quads: Array) -> Region:
        lo, hi = quads.min(axis=(0, 1)), quads.max(axis=(0, 1)) + 1
        spans = slice(lo[0], hi[0]), slice(lo[1], hi[1])
        return Region.on_face(side.block, blocks[side.block].shape, side.face, spans)

    a = bounding(interface.a, indices(interface.a)[window])
    b = bounding(interface.b, interface.align(indices(interface.b))[window])
    return Interface(a, b, interface.axes, interface.signs)
