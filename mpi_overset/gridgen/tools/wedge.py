"""Recognise an axisymmetric wedge: grids that are one plane of nodes, repeated at a few angles about an axis.

mesh/spans.py only asks whether a whole grid is a thin wedge, whereas a box needs the place of the axis, every plane and
the conditions on the sides, for a sector of any width, even if only some of the blocks are revolved.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...case.flow_schema import Boundary
from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import FACES, Block
from ...mesh.boundary_types import REPEATING_TYPES, WALL_TYPES
from ...mesh.geometry import unit

TOLERANCE = 1e-4  # of a block's size: a text file with few digits must pass
THIN = np.radians(20.01)  # a sector this narrow can only be a wedge; a wider one may be a patch of a 3-D system

Labels = Mapping[str, Boundary]  # a block's conditions, by face


@dataclass(frozen=True)
class Wedge:
    origin: Array  # a point on the axis
    axis: Array
    spokes: Array  # [planes, 3]: in each plane, the vector from the axis to a node of unit radius; anticlockwise
    sides: tuple[Boundary, Boundary]  # the conditions on the first and the last plane
    warning: str = ""

    def flattened(self, xyz: Array) -> Array:
        """Each point's distance along the axis, its radius, and 0."""
        along, outward = _split(xyz, self.origin, self.axis)
        radius = np.linalg.norm(outward, axis=-1)
        return np.stack([along, radius, 0 * radius], axis=-1)

    def meridian(self, block: Block) -> Block:
        """A block in those coordinates; one plane of it, if it is revolved."""
        for index in range(3):
            if _sector(block, index, self.origin, self.axis):
                return Block(block.name, self.flattened(block.xyz.take([0], index)))
        return Block(block.name, self.flattened(block.xyz))

    def revolved(self, along: Array, radii: Array) -> Array:
        return self.origin + along[:, None, None, None] * self.axis + radii[:, None, None] * self.spokes


@dataclass(frozen=True)
class _Sector:
    """A block that is revolved along one of its indices."""

    block: Block
    index: int
    spokes: Array  # anticlockwise
    faces: tuple[str, str]  # at the first and the last of them


class _Fan:
    """All the sectors about one axis, with their angles measured from the middle of the first."""

    def __init__(self, blocks: Sequence[tuple[Block, Labels]], point: Array, axis: Array):
        self.point = point
        self.axis = axis
        self.labels = dict(blocks)
        found = (_sector(block, index, point, axis) for block, _ in blocks for index in range(3))
        self.sectors = [sector for sector in found if sector]
        spokes = self.sectors[0].spokes
        self._middle = unit(spokes[(len(spokes) - 1) // 2] + spokes[len(spokes) // 2])
        # [sectors, 2]: the angles of each one's first and last plane
        self.ends = np.array([np.unwrap(self.angles(sector.spokes))[[0, -1]] for sector in self.sectors])
        self.low = self.ends[:, 0].min()
        self.high = self.ends[:, 1].max()
        self.width = self.high - self.low
        self.slack = min(0.01 * self.width, 1e-3)  # angles closer than this are the same

    def angles(self, vectors: Array) -> Array:
        return np.arctan2(vectors @ np.cross(self.axis, self._middle), vectors @ self._middle)

    def labelled_sides(self, end: int) -> Iterator[tuple[Block, Boundary, bool]]:
        """The sectors' first (0) or last (1) planes that are labelled as sides, and whether each is the fan's own."""
        outermost = self.high if end else self.low
        for sector, ends in zip(self.sectors, self.ends, strict=True):
            label = self.labels[sector.block].get(sector.faces[end])
            if label and label.type in REPEATING_TYPES:
                yield sector.block, label, abs(ends[end] - outermost) < self.slack

    def side(self, end: int) -> Boundary | None:
        """The condition on the fan's first (0) or last (1) plane."""
        return next((label for _, label, is_outermost in self.labelled_sides(end) if is_outermost), None)

    def spokes(self) -> Array:
        """Those of the finest block that spans the whole fan; or, if none does, of all the blocks together."""
        is_whole = np.ptp(self.ends, axis=1) > np.ptp(self.ends) - self.slack
        if is_whole.any():
            return max((self.sectors[n].spokes for n in np.flatnonzero(is_whole)), key=len)
        spokes = np.concatenate([sector.spokes for sector in self.sectors])
        spokes = spokes[np.argsort(self.angles(spokes))]
        return spokes[np.append(True, np.diff(self.angles(spokes)) > self.slack)]

    def fits(self, block: Block) -> bool:
        """Whether a block stays between the fan's sides, and has no side of its own short of them."""
        outward = _split(block.xyz[:, :, [0, -1]], self.point, self.axis)[1]
        radius = np.linalg.norm(outward, axis=-1)
        beyond = (np.abs(self.angles(outward) - (self.low + self.high) / 2) - self.width / 2) * radius
        if beyond.max() > 10 * TOLERANCE * radius.max() and self.width < np.pi:
            return False
        sides = [*self.labelled_sides(0), *self.labelled_sides(1)]
        return all(is_outermost for owner, _, is_outermost in sides if owner is block)


def find_wedge(blocks: Sequence[tuple[Block, Labels]], origin: str) -> Wedge | None:
    """The wedge that these blocks make; None if a Cartesian box suits them."""
    line = next(filter(None, (_axis_of(block, labels) for block, labels in blocks)), None)
    if line is None:
        return None
    fan = _Fan(blocks, *line)
    is_thin = fan.width < THIN
    first_side, last_side = fan.side(0), fan.side(1)
    if first_side is None or last_side is None:
        if not is_thin or len(fan.sectors) < len(blocks):
            return None
        _require_implied_symmetry(fan, origin)
    mirror = Boundary(block=("",), face=("kmin",), type="symmetry")
    wedge = Wedge(fan.point, fan.axis, fan.spokes(), (first_side or mirror, last_side or mirror))
    if fan.width > 2 * np.pi - fan.slack or _is_cartesian(wedge):
        return None

    misfit = next((block for block, _ in blocks if not fan.fits(block)), None)
    if not is_thin:
        return None if misfit else wedge
    if misfit:
        raise InputError(
            f"{origin}: no box fits these grids: they make a wedge of {np.degrees(fan.width):.4g} degrees, and "
            f"block '{misfit.name}' has other side planes. Revolve every grid between the same two planes"
        )
    return replace(wedge, warning=_open_wall_warning(wedge, fan))


def _require_implied_symmetry(fan: _Fan, origin: str) -> None:
    """Sides with no label are taken for symmetry planes only on a wedge of a few cells that lies along the wind."""
    sector = fan.sectors[0]
    if fan.axis[0] < 1 - 1e-9 or len(sector.spokes) > 9:
        faces = ", ".join(FACES[2 * sector.index : 2 * sector.index + 2])
        raise InputError(
            f"{origin}: block '{sector.block.name}' is a wedge, and a box round it takes the conditions of its sides. "
            f"Add {{block: {sector.block.name}, face: [{faces}], type: symmetry}} to 'boundaries', and the like for "
            "every wedge"
        )


def _open_wall_warning(wedge: Wedge, fan: _Fan) -> str:
    """A warning if a body's grid ends short of the wedge's sides, and no other grid goes on from there."""
    extents = np.array([wedge.meridian(sector.block).bounds for sector in fan.sectors])
    for sector, ends, extent in zip(fan.sectors, fan.ends, extents, strict=True):
        labels = fan.labels[sector.block]
        has_wall = any(label.type in WALL_TYPES for label in labels.values())
        if not has_wall or any(face in labels for face in sector.faces):
            continue
        is_beside = np.abs(extents - extent).max(axis=(1, 2)) <= 0.1 * np.ptp(extent, axis=0).max()
        if np.ptp(fan.ends[is_beside]) < np.ptp(fan.ends) - fan.slack:
            return (
                f"this box is a wedge of {np.degrees(np.ptp(fan.ends)):.4g} degrees, but block '{sector.block.name}' "
                f"spans {np.degrees(np.ptp(ends)):.4g}, so its wall is open at the sides. Revolve every grid between "
                "the same two planes"
            )
    return ""


def _is_cartesian(wedge: Wedge) -> bool:
    """A half or a quarter model on the coordinate planes, which a Cartesian box can stop at."""
    normals = unit(np.cross(wedge.axis, wedge.spokes[[0, -1]]))
    is_mirrored = all(side.type == "symmetry" and not side.extra_plane for side in wedge.sides)
    is_square = abs(normals[0] @ normals[1]) < 1e-9 or normals[0] @ normals[1] < -1 + 1e-9
    return is_mirrored and is_square and bool((np.abs(normals).max(axis=1) > 1 - 1e-9).all())


def _split(xyz: Array, origin: Array, axis: Array) -> tuple[Array, Array]:
    """The distance along the axis, and the vector out from it."""
    along = (xyz - origin) @ axis
    return along, xyz - origin - along[..., None] * axis


def _axis_of(block: Block, labels: Labels) -> tuple[Array, Array] | None:
    """A point on the axis that a block is revolved about, and its direction: where two of its planes meet."""
    size = float(np.ptp(block.bounds, axis=0).max())
    for index, count in enumerate(block.shape):
        faces = FACES[2 * index : 2 * index + 2]
        has_side = any(face in labels and labels[face].type in REPEATING_TYPES for face in faces)
        if 1 in block.shape or not (has_side or count <= 5):
            continue
        planes = [block.xyz.take(n, index).reshape(-1, 3) for n in (0, 2 if count == 3 else count // 2)]
        centres = np.array([plane.mean(axis=0) for plane in planes])
        normals = np.array([np.linalg.eigh(np.cov(plane.T))[1][:, 0] for plane in planes])
        if np.linalg.norm(np.cross(*normals)) < TOLERANCE:
            continue
        axis = unit(np.cross(*normals))
        axis = unit(np.where(np.abs(axis) < 1e-6, 0, axis) * np.sign(axis[np.abs(axis).argmax()]))  # drop round-off
        origin = np.linalg.solve([*normals, axis], [*(normals * centres).sum(axis=1), 0])
        origin = np.where(np.abs(origin) < 0.1 * TOLERANCE * size, 0, origin)
        if _sector(block, index, origin, axis):
            return origin, axis
    return None


def _sector(block: Block, index: int, origin: Array, axis: Array) -> _Sector | None:
    """The block as a sector, if its planes along this index are copies of one another about the axis."""
    count = block.shape[index]
    if 1 in block.shape:
        return None
    tolerance = TOLERANCE * max(float(np.ptp(block.bounds, axis=0).max()), 0.1 * float(np.abs(block.bounds).max()))
    along, outward = _split(block.xyz.take(count // 2, index).reshape(-1, 3), origin, axis)
    radius = np.linalg.norm(outward, axis=1)
    if radius.max() <= tolerance:
        return None
    spokes = []
    for n in range(count):
        own_along, own_outward = _split(block.xyz.take(n, index).reshape(-1, 3), origin, axis)
        spoke = radius @ own_outward / (radius @ radius)
        misfit = max(np.abs(own_along - along).max(), np.abs(own_outward - radius[:, None] * spoke).max())
        # Some wedges are made by moving a plane sideways and not by turning it, so a spoke may be a little long.
        if misfit > tolerance or abs(np.linalg.norm(spoke) - 1) > 0.05:
            return None
        spokes.append(spoke)
    turn = np.cross(spokes[0], spokes[1]) @ axis
    if abs(turn) < 1e-7:
        return None
    faces = FACES[2 * index], FACES[2 * index + 1]
    if turn > 0:
        return _Sector(block, index, np.array(spokes), faces)
    return _Sector(block, index, np.array(spokes[::-1]), (faces[1], faces[0]))
