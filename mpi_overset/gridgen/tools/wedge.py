"""Recognise an axisymmetric wedge: grids that are one plane of nodes, repeated at a few angles about an axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...case.flow_schema import Boundary
from ...core.arrays import Array
from ...core.errors import InputError
from ...mesh.block import FACES, Block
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
        index = next((index for index in range(3) if _sector(block, index, self.origin, self.axis)), None)
        return Block(block.name, self.flattened(block.xyz if index is None else block.xyz.take([0], index)))

    def revolved(self, along: Array, radii: Array) -> Array:
        return self.origin + along[:, None, None, None] * self.axis + radii[:, None, None] * self.spokes


@dataclass(frozen=True)
class _Sector:
    """A block that is revolved along one of its indices."""

    block: Block
    index: int
    spokes: Array  # anticlockwise
    faces: tuple[str, str]  # at the first and the last of them


def find_wedge(blocks: Sequence[tuple[Block, Labels]], origin: str) -> Wedge | None:
    """The wedge that these blocks make; None if a Cartesian box suits them."""
    line = next(filter(None, (_axis_of(block, labels) for block, labels in blocks)), None)
    if line is None:
        return None
    sectors = [
        (sector, labels) for block, labels in blocks for index in range(3) if (sector := _sector(block, index, *line))
    ]
    first = sectors[0][0].spokes
    middle = unit(first[(len(first) - 1) // 2] + first[len(first) // 2])

    def angles(vectors: Array) -> Array:
        return np.arctan2(vectors @ np.cross(line[1], middle), vectors @ middle)

    ends = np.array([np.unwrap(angles(sector.spokes))[[0, -1]] for sector, _ in sectors])
    low, high = ends[:, 0].min(), ends[:, 1].max()
    slack = min(0.01 * (high - low), 1e-3)
    sides: tuple[list[Boundary], list[Boundary]] = [], []
    for (sector, labels), own in zip(sectors, ends, strict=True):
        for end, face in enumerate(sector.faces):
            if abs(own[end] - (low, high)[end]) < slack and _is_side(labels.get(face)):
                sides[end].append(labels[face])
    is_thin = high - low < THIN
    if not all(sides) and (not is_thin or len(sectors) < len(blocks)):
        return None
    # Sides with no label are taken for symmetry planes only on a wedge of a few cells that lies along the wind.
    if not all(sides) and (line[1][0] < 1 - 1e-9 or len(first) > 9):
        sector = sectors[0][0]
        faces = ", ".join(FACES[2 * sector.index : 2 * sector.index + 2])
        raise InputError(
            f"{origin}: block '{sector.block.name}' is a wedge, and a box round it takes the conditions of its sides. "
            f"Add {{block: {sector.block.name}, face: [{faces}], type: symmetry}} to 'boundaries', and the like for "
            "every wedge"
        )
    mirror = Boundary(block=("",), face=("kmin",), type="symmetry")
    first_side, last_side = (own[0] if own else mirror for own in sides)

    spokes = _all_spokes([sector for sector, _ in sectors], ends, angles, slack)
    wedge = Wedge(*line, spokes, (first_side, last_side))
    if high - low > 2 * np.pi - slack or _is_cartesian(wedge):
        return None
    for block, labels in blocks:
        outward = _split(block.xyz[:, :, [0, -1]], *line)[1]
        radius = np.linalg.norm(outward, axis=-1)
        beyond = (np.abs(angles(outward) - (low + high) / 2) - (high - low) / 2) * radius
        is_outside = beyond.max() > 10 * TOLERANCE * radius.max() and high - low < np.pi
        is_narrower = any(
            sector.block is block and _is_side(labels.get(face)) and abs(own[end] - (low, high)[end]) >= slack
            for (sector, _), own in zip(sectors, ends, strict=True)
            for end, face in enumerate(sector.faces)
        )
        if not is_thin and (is_outside or is_narrower):
            return None
        if is_outside or is_narrower:
            raise InputError(
                f"{origin}: no box fits these grids: they make a wedge of {np.degrees(high - low):.4g} degrees, and "
                f"block '{block.name}' has other side planes. Revolve every grid between the same two planes"
            )
    return replace(wedge, warning=_short_wall(wedge, sectors, ends, slack) if is_thin else "")


def _short_wall(wedge: Wedge, sectors: Sequence[tuple[_Sector, Labels]], ends: Array, slack: float) -> str:
    """A warning if a body's grid ends short of the wedge's sides, and no other grid goes on from there."""
    extents = np.array([wedge.meridian(sector.block).bounds for sector, _ in sectors])
    for (sector, labels), own, extent in zip(sectors, ends, extents, strict=True):
        if all(label.type != "wall" for label in labels.values()):
            continue
        is_beside = np.abs(extents - extent).max(axis=(1, 2)) <= 0.1 * np.ptp(extent, axis=0).max()
        if np.ptp(ends[is_beside]) < np.ptp(ends) - slack and not any(face in labels for face in sector.faces):
            return (
                f"this box is a wedge of {np.degrees(np.ptp(ends)):.4g} degrees, but block '{sector.block.name}' spans "
                f"{np.degrees(np.ptp(own)):.4g}, so its wall is open at the sides. Revolve every grid between the same "
                "two planes"
            )
    return ""


def _is_side(label: Boundary | None) -> bool:
    return label is not None and label.type in ("symmetry", "periodic")


def _is_cartesian(wedge: Wedge) -> bool:
    """A half or a quarter model on the coordinate planes, which a Cartesian box can stop at."""
    normals = unit(np.cross(wedge.axis, wedge.spokes[[0, -1]]))
    is_mirrored = all(side.type == "symmetry" and not side.extra_plane for side in wedge.sides)
    is_square = abs(normals[0] @ normals[1]) < 1e-9 or normals[0] @ normals[1] < -1 + 1e-9
    return is_mirrored and is_square and bool((np.abs(normals).max(axis=1) > 1 - 1e-9).all())


def _all_spokes(sectors: Sequence[_Sector], ends: Array, angles: Callable[[Array], Array], slack: float) -> Array:
    """Those of the finest block that spans the whole wedge; or, if none does, of all the blocks together."""
    spans = np.ptp(ends, axis=1)
    whole = [sector.spokes for sector, span in zip(sectors, spans, strict=True) if span > np.ptp(ends) - slack]
    if whole:
        return max(whole, key=len)
    spokes = np.concatenate([sector.spokes for sector in sectors])
    spokes = spokes[np.argsort(angles(spokes))]
    return spokes[np.append(True, np.diff(angles(spokes)) > slack)]


def _split(xyz: Array, origin: Array, axis: Array) -> tuple[Array, Array]:
    """The distance along the axis, and the vector out from it."""
    along = (xyz - origin) @ axis
    return along, xyz - origin - along[..., None] * axis


def _axis_of(block: Block, labels: Labels) -> tuple[Array, Array] | None:
    """A point on the axis that a block is revolved about, and its direction: where two of its planes meet."""
    size = float(np.ptp(block.bounds, axis=0).max())
    for index, count in enumerate(block.shape):
        has_side = any(_is_side(labels.get(face)) for face in FACES[2 * index : 2 * index + 2])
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
    radius, spokes = np.linalg.norm(outward, axis=1), []
    if radius.max() <= tolerance:
        return None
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
