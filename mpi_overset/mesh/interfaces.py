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

# The eight ways to lay one quadrilateral on another: swap its axes, then reverse either.
_TURNS = list(itertools.product((False, True), (1, -1), (1, -1)))


@dataclass(frozen=True)
class Interface:
    """Region `a` lies on region `b`; a step along axis m of a's block is `signs[m]` along `axes[m]` of b's."""

    a: Region
    b: Region
    axes: Index
    signs: Index
    turn: tuple[tuple[float, ...], ...] | None = None  # across a rotational period, takes b's vectors to a's side

    def reversed(self) -> "Interface":
        axes = index3(np.argsort(self.axes))
        return Interface(
            self.b, self.a, axes, index3(self.signs[m] for m in axes), self.turn and tuple(zip(*self.turn, strict=True))
        )

    @property
    def transform(self) -> list[int]:
        """As CGNS writes it."""
        return [sign * (axis + 1) for axis, sign in zip(self.axes, self.signs, strict=True)]

    def align(self, sheet: Array) -> Array:
        """View a 2-D sheet of b's nodes or cells in a's order."""
        first, second = in_plane(self.a.face)
        if self.axes[first] > self.axes[second]:
            sheet = sheet.swapaxes(0, 1)
        return sheet[:: self.signs[first], :: self.signs[second]]


Sheet = Callable[[Region, int], Array]  # a region's nodes, so many planes in


@dataclass(frozen=True)
class _Quads:
    """Every boundary face of every block, in one list."""

    centres: Array
    outward: Array
    tolerance: Array
    collapsed: Array


def match(
    blocks: Sequence[Block],
    handedness: Sequence[int],
    among: Sequence[Region] | None = None,
    sheet: Sheet | None = None,
    slack: float = 0.0,
) -> tuple[list[Interface], list[Region]]:
    """The matched interfaces, each once, and the collapsed regions; on all faces, or only `among` some regions.

    With `slack`, nodes may also lie apart by that share of a face's width.
    """
    sheet = sheet or _sheets_of(blocks)
    wanted = itertools.product(range(len(blocks)), range(6)) if among is None else {(r.block, r.face) for r in among}
    numbers = {key: n for n, key in enumerate(sorted(wanted))}
    faces = [Region.on_face(block, blocks[block].shape, face) for block, face in numbers]
    shapes = [(face.window[0].stop, face.window[1].stop) for face in faces]
    first = starts(shapes)
    count = first[-1]
    quads = _Quads(np.empty((count, 3)), np.empty((count, 3), np.float32), np.empty(count), np.empty(count, bool))
    for n, face in enumerate(faces):
        for column, values in zip(
            vars(quads).values(), _describe(sheet, face, handedness[face.block], slack), strict=True
        ):
            column[first[n] : first[n + 1]] = values

    def corners(numbers: Array) -> Array:
        """Of quads that lie on one face."""
        n = int(np.searchsorted(first, numbers[0], side="right")) - 1
        a, b = np.divmod(numbers - first[n], shapes[n][1])
        return np.ascontiguousarray(sheet(faces[n], 0)[a[:, None, None] + [[0], [1]], b[:, None, None] + [0, 1]])

    collapsed = [
        Region.on_face(face.block, blocks[face.block].shape, face.face, window)
        for n, face in enumerate(faces)
        for window in rectangles(quads.collapsed[first[n] : first[n + 1]].reshape(shapes[n]))
    ]

    # Pairs that share their faces, their turn and their index offset belong to one interface.
    usable = np.full(first[-1], among is None)
    for region in among or ():
        n = numbers[region.block, region.face]
        usable[first[n] : first[n + 1]].reshape(shapes[n])[region.window] = True
    ours, theirs, turn = _pair(quads, np.flatnonzero(usable & ~quads.collapsed), first, corners)
    widths = np.array(shapes)[:, 1]
    face_a, face_b = (np.searchsorted(first, quad, side="right") - 1 for quad in (ours, theirs))
    at_a = np.stack(np.divmod(ours - first[face_a], widths[face_a]), axis=1)
    at_b = np.stack(np.divmod(theirs - first[face_b], widths[face_b]), axis=1)
    turns = np.array(_TURNS, int)[turn]
    offset = np.where(turns[:, :1], at_b[:, ::-1], at_b) - turns[:, 1:] * at_a
    keys = np.column_stack([face_a, face_b, turn, offset])
    order = np.lexsort(keys.T[::-1])
    groups = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1) if len(order) else []
    interfaces = []
    # Where overlapping blocks put more than two faces in one place, a block's own seam wins, and then the larger match.
    for members in sorted(
        groups, key=lambda own: (faces[face_a[own[0]]].block != faces[face_b[own[0]]].block, -len(own))
    ):
        members = members[usable[ours[members]] & usable[theirs[members]]]
        if not len(members):
            continue
        usable[ours[members]] = usable[theirs[members]] = False
        fa, fb, way, *shift = keys[members[0]]
        mask = np.zeros(shapes[fa], bool)
        mask[tuple(at_a[members].T)] = True
        interfaces += [_interface(blocks, faces[fa], faces[fb], window, way, shift) for window in rectangles(mask)]
    return sorted(interfaces, key=lambda interface: interface.a), collapsed


def _sheets_of(blocks: Sequence[Block]) -> Sheet:
    return lambda region, depth: blocks[region.block].xyz[region.nodes(depth)]


def tolerances(blocks: Sequence[Block], region: Region) -> Array:
    """For each face of a region, how far another's nodes may lie from its own and still match."""
    return _describe(_sheets_of(blocks), region, 1, 0.0)[2]


def _describe(sheet: Sheet, face: Region, handedness: int, slack: float) -> tuple[Array, Array, Array, Array]:
    outward = -face.inward * handedness * (-1) ** face.axis
    return _describe_quads(np.ascontiguousarray(sheet(face, 0)), np.ascontiguousarray(sheet(face, 1)), outward, slack)


@inline
def _quad(sheet: Array, a: int, b: int) -> tuple[Vector, Vector, Vector, Vector]:
    return row(sheet[a], b), row(sheet[a + 1], b), row(sheet[a], b + 1), row(sheet[a + 1], b + 1)


@inline
def _longer(p: Vector, q: Vector, r: Vector, s: Vector) -> float:
    return max(length(sub(p, q)), length(sub(r, s)))


@kernel
def _describe_quads(outer: Array, inner: Array, outward: int, slack: float) -> tuple[Array, Array, Array, Array]:
    """The columns of _Quads, from a face's nodes and those of the next plane in."""
    width = outer.shape[1] - 1
    count = (len(outer) - 1) * width
    centres, normals, tolerance, collapsed = (
        np.empty((count, 3)),
        np.empty((count, 3)),
        np.empty(count),
        np.empty(count, np.bool_),
    )
    for n in range(count):
        x, y = _quad(outer, n // width, n % width), _quad(inner, n // width, n % width)
        vector, middle = cross(sub(x[3], x[0]), sub(x[2], x[1])), add(add(x[0], x[1]), add(x[2], x[3]))
        area, inner_area = 0.5 * length(vector), 0.5 * length(cross(sub(y[3], y[0]), sub(y[2], y[1])))
        round_off = 0.0
        for m in range(3):
            centres[n, m], normals[n, m] = 0.25 * middle[m], outward * vector[m] / (2 * area + 1e-300)
            round_off = max(round_off, ROUND_OFF * max(abs(x[0][m]), abs(x[1][m]), abs(x[2][m]), abs(x[3][m])))
        # The longer of two opposite edges, so that a triangle beside an axis keeps a spacing.
        along, across = _longer(x[1], x[0], x[3], x[2]), _longer(x[2], x[0], x[3], x[1])
        spacing = min(along, across, max(_longer(x[0], y[0], x[1], y[1]), _longer(x[2], y[2], x[3], y[3])))
        collapsed[n] = area <= max(1e-5 * inner_area, min(round_off * max(along, across), 0.05 * inner_area))
        tolerance[n] = max(TOLERANCE * spacing, min(round_off, 0.3 * spacing), slack * min(along, across))
    return centres, normals, tolerance, collapsed


def _pair(quads: _Quads, usable: Array, first: Array, corners: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    """Quads that coincide and face each other, the lower number first, with the turn that aligns them."""
    pairs = usable[close_pairs(quads.centres[usable], quads.tolerance[usable])]
    pairs = pairs[:, np.einsum("nm,nm->n", *quads.outward[pairs]) < 0]
    faces = np.searchsorted(first, pairs, side="right")
    order, turn = np.lexsort(faces), np.full(pairs.shape[1], -1)
    for members in np.split(order, np.flatnonzero(np.diff(faces[:, order]).any(axis=0)) + 1) if len(order) else ():
        ours, theirs = map(corners, pairs[:, members])
        turn[members] = _best_turns(ours, theirs, quads.tolerance[pairs[:, members]].min(axis=0))
    return pairs[0, turn >= 0], pairs[1, turn >= 0], turn[turn >= 0]


@kernel
def _best_turns(ours: Array, theirs: Array, tolerance: Array) -> Array:
    """For pairs of quads [n, 2, 2, 3], the number among _TURNS that lays one on the other within tolerance, or -1."""
    turns = np.empty(len(ours), np.int64)
    for n in range(len(ours)):
        turns[n], least = -1, tolerance[n] ** 2 * (1 + 1e-12)
        for turn in range(8):
            gap = 0.0
            for corner in range(4):
                a, b = (corner ^ turn) >> 1 & 1, (corner ^ turn) & 1
                miss = sub(
                    node(ours, n, corner >> 1, corner & 1),
                    node(theirs, n, b, a) if turn >> 2 else node(theirs, n, a, b),
                )
                gap = max(gap, dot(miss, miss))
            if gap < least:
                turns[n], least = turn, gap
    return turns


def _interface(
    blocks: Sequence[Block], face_a: Region, face_b: Region, window: tuple[slice, slice], turn: int, shift: list[int]
) -> Interface:
    swap, *directions = _TURNS[turn]
    spans = []
    for span, direction, offset in zip(window, directions, shift, strict=True):
        ends = direction * span.start + offset, direction * (span.stop - 1) + offset
        spans.append(slice(min(ends), max(ends) + 1))
    axes, signs = [face_b.axis] * 3, [-face_a.inward * face_b.inward] * 3
    for n, axis in enumerate(in_plane(face_a.face)):
        axes[axis], signs[axis] = in_plane(face_b.face)[n ^ swap], directions[n]
    a = Region.on_face(face_a.block, blocks[face_a.block].shape, face_a.face, window)
    b = Region.on_face(face_b.block, blocks[face_b.block].shape, face_b.face, (spans[swap], spans[1 - swap]))
    return Interface(a, b, index3(axes), index3(signs))


def restrict(interface: Interface, blocks: Sequence[Block], window: tuple[slice, slice]) -> Interface:
    """The part of an interface under `window`, which is counted from the corner of region a."""
    regions = []
    for side in (interface.a, interface.b):
        cells = np.moveaxis(np.mgrid[side.window], 0, -1)
        part = (cells if side is interface.a else interface.align(cells))[window].reshape(-1, 2)
        lo, hi = part.min(axis=0), part.max(axis=0) + 1
        spans = slice(lo[0], hi[0]), slice(lo[1], hi[1])
        regions.append(Region.on_face(side.block, blocks[side.block].shape, side.face, spans))
    return Interface(regions[0], regions[1], interface.axes, interface.signs)
