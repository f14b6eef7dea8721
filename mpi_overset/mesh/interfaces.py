"""Find where block faces meet node for node, and where they collapse to a line or a point."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .block import Array, Block, Index, Region, in_plane, index3, rectangles, starts
from .geometry import face_vectors, unit

TOLERANCE = 0.02  # of the smallest spacing at a face
ROUND_OFF = 2.5e-7  # of a coordinate: two roundings to single precision
QUERIES = 50_000  # faces whose neighbours are looked up at a time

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
        return sheet(faces[n], 0)[a[:, None, None] + [[0], [1]], b[:, None, None] + [0, 1]]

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


def _quad_corners(sheet: Array) -> Array:
    corners = [sheet[:-1, :-1], sheet[:-1, 1:], sheet[1:, :-1], sheet[1:, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 2, 2, 3)


def _sheets_of(blocks: Sequence[Block]) -> Sheet:
    return lambda region, depth: blocks[region.block].xyz[region.nodes(depth)]


def tolerances(blocks: Sequence[Block], region: Region) -> Array:
    """For each face of a region, how far another's nodes may lie from its own and still match."""
    return _describe(_sheets_of(blocks), region, 1, 0.0)[2]


def _describe(sheet: Sheet, face: Region, handedness: int, slack: float) -> tuple[Array, Array, Array, Array]:
    outer, inner = _quad_corners(nodes := sheet(face, 0)), _quad_corners(sheet(face, 1))
    outward = -face.inward * handedness * face_vectors(np.expand_dims(nodes, face.axis), face.axis).reshape(-1, 3)
    area = np.linalg.norm(outward, axis=1)
    # The longer of two opposite edges, so that a triangle beside an axis keeps a spacing.
    widths = [np.linalg.norm(np.diff(outer, axis=axis), axis=3).max(axis=(1, 2)) for axis in (1, 2)]
    depth = np.linalg.norm(inner - outer, axis=3).max(axis=(1, 2))
    spacing = np.minimum(np.minimum(*widths), depth)
    round_off = ROUND_OFF * np.abs(outer).max(axis=(1, 2, 3))
    inner_area = 0.5 * np.linalg.norm(
        np.cross(inner[:, 1, 1] - inner[:, 0, 0], inner[:, 0, 1] - inner[:, 1, 0]), axis=1
    )
    noise = np.minimum(round_off * np.maximum(*widths), 0.05 * inner_area)
    collapsed = area <= np.maximum(1e-5 * inner_area, noise)
    tolerance = np.maximum(TOLERANCE * spacing, np.minimum(round_off, 0.3 * spacing))
    return outer.mean(axis=(1, 2)), unit(outward), np.maximum(tolerance, slack * np.minimum(*widths)), collapsed


def _pair(quads: _Quads, usable: Array, first: Array, corners: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    """Quads that coincide and face each other, the lower number first, with the turn that aligns them."""
    from scipy.spatial import cKDTree

    tree, found = cKDTree(quads.centres[usable], balanced_tree=False), [np.zeros((2, 0), int)]
    for start in range(0, len(usable), QUERIES):
        asked = usable[start : start + QUERIES]
        # Several neighbours, because overlapping grids may put more than two faces in one place.
        distance, near = tree.query(quads.centres[asked], k=6, distance_upper_bound=2 * quads.tolerance[asked].max())
        later = near > start + np.arange(len(asked))[:, None]
        mine, rank = np.nonzero((distance <= quads.tolerance[asked, None]) & later)
        pairs = np.stack([asked[mine], usable[near[mine, rank]]])
        found.append(pairs[:, np.einsum("nm,nm->n", *quads.outward[pairs]) < 0])
    pairs = np.concatenate(found, axis=1)
    faces = np.searchsorted(first, pairs, side="right")
    order, turn = np.lexsort(faces), np.full(pairs.shape[1], -1)
    for members in np.split(order, np.flatnonzero(np.diff(faces[:, order]).any(axis=0)) + 1) if len(order) else ():
        a, b = map(corners, pairs[:, members])
        turned = ((b.swapaxes(1, 2) if swap else b)[:, ::s0, ::s1] for swap, s0, s1 in _TURNS)
        gaps = np.array([((a - other) ** 2).sum(axis=3).max(axis=(1, 2)) for other in turned])
        fits = gaps.min(axis=0) <= quads.tolerance[pairs[:, members]].min(axis=0) ** 2
        turn[members[fits]] = gaps.argmin(axis=0)[fits]
    return pairs[0, turn >= 0], pairs[1, turn >= 0], turn[turn >= 0]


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
