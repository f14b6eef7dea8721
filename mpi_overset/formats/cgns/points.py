"""From a PointRange or a PointList, at any GridLocation, to rectangles on a zone's faces. Indices count from 0.

A face or a cell has the indices of its lowest node. A direction in which the zone has one node has no faces of its own.
"""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import Index, Region, in_plane, rectangles, show_index
from ..metadata import region_between
from .tree import Node

Masks = dict[int, Array]  # for some of a zone's six faces, which of their cells are meant
_FRINGE_DEPTH = 4  # layers of receivers that no fringe round a boundary is likely to have


@dataclass(frozen=True)
class PointSet:
    points: Array  # [n, 3]; of a range, its two corners
    is_range: bool
    location: str = "Vertex"
    normal: int | None = None  # the axis of InwardNormalIndex

    @classmethod
    def of(cls, node: Node, ending: str = "") -> "PointSet | None":
        """A node's own points; or its donor's, if `ending` is 'Donor'."""

        def wanted(label: str) -> list[Node]:
            return [each for each in node.children(label) if each.name.endswith("Donor") == bool(ending)]

        ranges = wanted("IndexRange_t")
        lists = [each for each in wanted("IndexArray_t") if each.name not in ("InwardNormalList", "CellListDonor")]
        given = next((each for each in ranges + lists if " data" in each.group and each.size), None)
        if given is None:
            return None
        normal = None if ending else node.named("InwardNormalIndex")
        axes = np.flatnonzero(normal.values()).tolist() if normal else []
        points = given.integers() - 1
        is_range = given in ranges
        points = points.reshape(2, -1) if is_range else np.atleast_2d(points)
        location = node.text_of("GridLocation_t")
        return cls(
            points=np.pad(points, ((0, 0), (0, 3 - points.shape[1]))),
            is_range=is_range,
            location="Vertex" if location in ("", "Null", "GridLocationNull") else location,
            normal=axes[0] if len(axes) == 1 else None,
        )

    def listed(self) -> Array:
        """Every point [n, 3]; those of a range with the first index fastest."""
        if not self.is_range:
            return self.points
        runs = [np.arange(a, b + 1) if a <= b else np.arange(a, b - 1, -1) for a, b in self.points.T.tolist()]
        return np.stack([each.ravel(order="F") for each in np.meshgrid(*runs, indexing="ij")], axis=1)

    def counts_nodes(self, shape: Index) -> bool:
        """Whether this is a range of faces that runs on to a last node, and so can only be a range of nodes."""
        lo, hi = self.points.min(axis=0), self.points.max(axis=0)
        return self.is_range and self.location != "Vertex" and bool(((lo < hi) & (hi + 1 == shape)).any())

    def refuse_outside(self, shape: Index, block: int, origin: str) -> None:
        outside = ((self.points < 0) | (self.points >= shape)).any(axis=1)
        if outside.any():
            raise InputError(
                f"{origin}: the point {show_index(self.points[outside][0])} is outside block {block + 1}, which has "
                f"{' x '.join(map(str, shape))} nodes"
            )


@dataclass(frozen=True)
class Faces:
    regions: list[Region] = field(default_factory=list)
    choices: list[list[Region]] = field(default_factory=list)  # of each of these, the file means one and does not say
    note: str = ""  # what was not understood


def faces_of(given: PointSet, shapes: list[Index], block: int, origin: str) -> Faces:
    shape = shapes[block]
    given.refuse_outside(shape, block, origin)
    if given.location == "Vertex" and given.is_range:
        start, end = given.points.tolist()
        if sum(a == b and size > 1 for a, b, size in zip(start, end, shape, strict=True)) > 1:
            return Faces(note="its range is an edge or a corner, and holds no face")
        return Faces([region_between(shapes, block, start, end, origin)])
    if given.location == "Vertex":
        masks, stray = _between_nodes(given.points, shape)
        note = f"{len(stray):,} of its nodes, such as {show_index(stray[0])}, bound no face" if len(stray) else ""
        return Faces(regions_of(masks, block, shape), note=note)
    if given.location.endswith(("FaceCenter", "CellCenter")) or (given.location == "EdgeCenter" and 1 in shape):
        return _at_centres(given, block, shape)
    return Faces(note=f"its GridLocation, {given.location}, names no faces")


def regions_of(masks: Masks, block: int, shape: Index) -> list[Region]:
    found = []
    for face, mask in sorted(masks.items()):
        for window in rectangles(mask):
            region = Region.on_face(block, shape, face, window)
            i, j, k = (min(end, size - 1) for end, size in zip(region.hi, shape, strict=True))
            found.append(Region(block, face, region.lo, (i, j, k)))
    return found


def empty_mask(shape: Index, face: int) -> Array:
    """In 2-D a face is a line, which counts as one cell wide."""
    return np.zeros([max(shape[axis] - 1, 1) for axis in in_plane(face)], bool)


def window_of(region: Region) -> tuple[slice, ...]:
    """A region's place in the mask of its face."""
    return tuple(slice(span.start, max(span.stop, span.start + 1)) for span in region.window)


def _faces(shape: Index) -> list[int]:
    return [face for face in range(6) if shape[face // 2] > 1]


def _whole_cells(nodes: Array) -> Array:
    """The cells of a sheet whose corners are all marked."""
    if nodes.shape[0] > 1:
        nodes = nodes[:-1] & nodes[1:]
    if nodes.shape[1] > 1:
        nodes = nodes[:, :-1] & nodes[:, 1:]
    return nodes


def _between_nodes(points: Array, shape: Index) -> tuple[Masks, Array]:
    """The faces whose corners are all listed, and the nodes that are corners of none."""
    masks = {}
    used = np.zeros(len(points), bool)
    # A block one cell thick has all its nodes on its two sides. To list both sides is not to list the rim as well.
    thin = next((axis for axis in (2, 1, 0) if shape[axis] == 2), None)
    on_sides = used.copy()
    for face in sorted(_faces(shape), key=lambda face: face // 2 != thin):
        along = list(in_plane(face))
        own = np.flatnonzero(points[:, face // 2] == (shape[face // 2] - 1) * (face % 2))
        places = tuple(points[own][:, along].T)
        listed, taken = np.zeros((2, shape[along[0]], shape[along[1]]), bool)
        listed[places] = True
        taken[places] = on_sides[own]
        masks[face] = _whole_cells(listed) & ~_whole_cells(taken)
        round_nodes = np.pad(masks[face], [(1, 1) if shape[axis] > 1 else (0, 1) for axis in along])
        used[own] |= ~_whole_cells(~round_nodes)[places]
        if face // 2 == thin:
            on_sides = used.copy()
    return masks, points[~used]


def _at_centres(given: PointSet, block: int, shape: Index) -> Faces:
    """The faces that a set of face centres or cell centres names."""
    points, counts = np.unique(given.listed(), axis=0, return_counts=True)
    axis = "IJK".index(given.location[0]) if given.location[0] in "IJK" else None
    by_cells = given.location == "CellCenter"
    note = ""
    named = given.normal if axis is None else axis
    across = [] if by_cells else _last_layer_of_cells(points, shape, named)
    if across:
        by_cells = True
        axis = across[0]
        note = f"its faces are numbered as the last cells along {'ijk'[axis]} are, and are taken as {'ijk'[axis]}max"
    possible = _possible_faces(points, shape, by_cells)
    if axis is not None:
        possible[:, np.arange(6) // 2 != axis] = False
    elif given.normal is not None:
        along_normal = possible & (np.arange(6) // 2 == given.normal)
        possible = np.where(along_normal.any(axis=1, keepdims=True), along_normal, possible)
    stray = points[~possible.any(axis=1)]
    if len(stray):
        note = f"{len(stray):,} of its points, such as {show_index(stray[0])}, are not on the zone's boundary"
    chosen = _choose(points, counts, possible, shape)
    undecided = possible.any(axis=1) & ~chosen.any(axis=1)
    choices = _choices(points[undecided], possible[undecided], block, shape)
    masks = {face: _mask(points[chosen[:, face]], shape, face) for face in _faces(shape)}
    return Faces(regions_of(masks, block, shape), choices, note)


def _choices(points: Array, possible: Array, block: int, shape: Index) -> list[list[Region]]:
    """For each strip along an edge of the zone, the rectangles that it would be on each of its possible faces."""
    choices = []
    left = np.ones(len(points), bool)
    # A strip's end at a corner could lie on a third face too, but goes with the rest of the strip.
    for options in sorted(np.unique(possible, axis=0), key=np.count_nonzero):
        own = left & possible[:, options].all(axis=1)
        left &= ~own
        if own.any():
            masks = {face: _mask(points[own], shape, face) for face in np.flatnonzero(options).tolist()}
            choices.append(regions_of(masks, block, shape))
    return choices


def _mask(points: Array, shape: Index, face: int) -> Array:
    mask = empty_mask(shape, face)
    mask[tuple(points[:, list(in_plane(face))].T)] = True
    return mask


def _possible_faces(points: Array, shape: Index, by_cells: bool) -> Array:
    """[n, 6]: on which of the zone's faces each point could lie."""
    cells = np.maximum(np.subtract(shape, 1), 1)
    possible = np.zeros((len(points), 6), bool)
    for face in _faces(shape):
        axis = face // 2
        along = list(in_plane(face))
        last = cells[axis] - 1 if by_cells else cells[axis]
        plane = last if face % 2 else 0
        possible[:, face] = (points[:, axis] == plane) & (points[:, along] < cells[along]).all(axis=1)
    return possible


def _last_layer_of_cells(points: Array, shape: Index, named: int | None) -> list[int]:
    """The axes along which some tools number a last face as they do the cell beside it, one short of the standard."""
    axes = [axis for axis in range(3) if shape[axis] > 2 and (points[:, axis] == shape[axis] - 2).all()]
    if named is not None:
        return [axis for axis in axes if axis == named]
    # By the standard they may be one strip of another face. The sides of a block one cell thick are not given so.
    for axis, size in enumerate(shape):
        if size > 2 and np.isin(points[:, axis], (0, size - 1)).all():
            return []
    return axes


def _choose(points: Array, counts: Array, possible: Array, shape: Index) -> Array:
    """[n, 6]: the faces that each point is on. At an edge of the zone, two faces have the same indices.

    There a point goes with its neighbour away from the edge. It goes to none if it has no such neighbour.
    """
    chosen = possible & (possible.sum(axis=1, keepdims=True) == 1)
    masks = {face: _mask(points[possible[:, face]], shape, face) for face in _faces(shape)}
    for n in np.flatnonzero(possible.sum(axis=1) > 1):
        faces = np.flatnonzero(possible[n]).tolist()
        support = {}  # for each face that holds the neighbour, along how many axes that lies away from the edge
        for face in faces:
            step = np.zeros(3, int)
            for other in faces:
                if other // 2 != face // 2 and shape[other // 2] > 2:
                    step[other // 2] = -1 if other % 2 else 1
            if masks[face][tuple((points[n] + step)[list(in_plane(face))])]:
                support[face] = np.count_nonzero(step)
        ranked = sorted(support, key=lambda face: -support[face])
        for place, face in enumerate(ranked):
            chosen[n, face] = place < counts[n] or support[face] == support[ranked[0]]
    return chosen


def receiving_faces(receivers: list[PointSet], shape: Index) -> Masks:
    """The faces of a zone that lie wholly among the receivers of its overset connections."""
    marks: dict[bool, Array] = {}  # over the nodes, and over the cells
    for given in receivers:
        on_nodes = given.location == "Vertex"
        sizes = np.array(shape) if on_nodes else np.maximum(np.subtract(shape, 1), 1)
        marked = marks.setdefault(on_nodes, np.zeros(sizes, bool))
        points = np.minimum(given.points, sizes - 1)
        if given.is_range:
            marked[tuple(map(slice, points.min(axis=0), points.max(axis=0) + 1))] = True
        else:
            marked[tuple(points.T)] = True
    masks = {face: empty_mask(shape, face) for face in _faces(shape)}
    for on_nodes, marked in marks.items():
        for face in masks:
            layers = np.moveaxis(marked, face // 2, 0)[:: -1 if face % 2 else 1]
            outer = layers[0]
            deep = np.logical_and.reduce(layers[:_FRINGE_DEPTH])
            if on_nodes:
                outer, deep = _whole_cells(outer), _whole_cells(deep)
            # The fringe of one face shows as a strip on the faces beside it, and runs far inward from those.
            masks[face] |= outer if outer.all() and shape[face // 2] > 2 else outer & ~deep
    return masks
