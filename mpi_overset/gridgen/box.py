"""Boxes: uniform in a core, and stretched from there to a far field if they have one.

A box is Cartesian, unless it sizes itself round axisymmetric wedges. It is then a wedge between the same planes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..case.flow_schema import Boundary, Point
from ..case.grid_schema import BoxGrid
from ..core.arrays import Array
from ..core.errors import InputError, suggest
from ..mesh.block import FACES, Block
from ..mesh.boundary_types import REPEATING_TYPES
from .tools.generated import MAIN, Generated, Surroundings, boundary, refuse_huge
from .tools.near_body import labelled_blocks, outer_size
from .tools.spacing import growing, growing_cells, scaled
from .tools.wedge import Labels, Wedge, find_wedge

MARGIN = 4  # cells of the core beyond the near-body grids
FAR_FIELD = {2: 60.0, 3: 12.0}  # by dimensions, in sizes of the core
# A path may multiply the nodes of the core by so much, or make them so many, before it is warned of or refused.
LARGE_PATH, ABSURD_PATH = (8, 500_000), (20, 20_000_000)
JMIN = FACES.index("jmin")  # of a wedge, the face toward the axis


@dataclass(frozen=True)
class _Core:
    """The part of a box whose cells are uniform."""

    lo: Array
    hi: Array
    spacing: float | None
    mirrored: Sequence[int] = ()  # the faces that lie on a symmetry plane

    @property
    def points(self) -> float:
        assert self.spacing is not None
        return math.prod((1 + (self.hi - self.lo) / self.spacing).tolist())

    def holding(self, points: Array, is_wedge: bool) -> "_Core":
        """With these points and a margin inside it. It never grows past a symmetry plane, or across a 2-D grid."""
        assert self.spacing is not None
        sizes, margin = self.hi - self.lo, MARGIN * self.spacing
        grows = np.array([True, False, False]) if is_wedge else sizes > 1e-9 * sizes.max()
        is_open = ~np.isin(range(6), self.mirrored).reshape(3, 2).T & grows
        lo = np.where(is_open[0], np.vstack([self.lo, points - margin]).min(axis=0), self.lo)
        hi = np.where(is_open[1], np.vstack([self.hi, points + margin]).max(axis=0), self.hi)
        return replace(self, lo=lo, hi=hi)

    def has_in_face(self, sheet: Array, face: int) -> bool:
        """Whether a sheet of nodes lies in the plane of one of the core's faces."""
        axis = face // 2
        plane = self.hi[axis] if face % 2 else self.lo[axis]
        return bool(np.abs(sheet[..., axis] - plane).max() <= 1e-9 * np.abs(sheet).max())


def generate(spec: BoxGrid, surroundings: Surroundings) -> Generated:
    resolution = surroundings.resolution
    spacing = spec.spacing / resolution if spec.spacing else None
    if spec.min is not None and spec.max is not None:
        core = _Core(np.array(spec.min), np.array(spec.max), spacing)
        return _cartesian(spec, core, spec.far_field or 0, resolution)

    # With no corners given, the box takes its size and spacing from the near-body grids.
    labelled = labelled_blocks(surroundings)
    blocks = _near_body_blocks(spec, surroundings, labelled)
    mirrors = [
        _face_nodes(block, face)
        for block, labels in labelled
        for face, label in labels.items()
        if label.type == "symmetry"
    ]
    surrounded = [(block, labels) for block, labels in labelled if block in blocks]
    wedge = find_wedge(labelled, spec.origin)
    if wedge:  # the core is then sized in the meridian plane
        blocks = [wedge.meridian(block) for block in blocks]
        mirrors = [wedge.flattened(sheet) for sheet in mirrors]
    is_viscous = surroundings.unit_reynolds > 0
    spacing = spacing or min(outer_size(block, is_viscous) for block in blocks) / spec.resolution
    core = _core_round(blocks, mirrors, spacing)
    path = surroundings.swept(surrounded) if surroundings.swept else None
    core, holds, path_warning = _along_path(spec, core, path, is_wedge=wedge is not None)
    far_field = _far_field_distance(spec, core, is_wedge=wedge is not None)
    if wedge:
        made, warning = _wedge(spec, core, far_field, resolution, wedge), wedge.warning
    else:
        made, warning = _cartesian(spec, core, far_field, resolution), _passed_side_warning(surrounded, core)
    return replace(made, warning="; ".join(filter(None, [warning, path_warning])), holds=holds)


def _along_path(
    spec: BoxGrid, core: _Core, path: Array | None, is_wedge: bool
) -> tuple[_Core, tuple[Point, ...] | None, str]:
    """The core that holds the moving grids' path too; the points that stand for that path; and any warning."""
    assert core.spacing is not None
    if spec.holds is not None:
        grown = core.holding(np.reshape(spec.holds, (-1, 3)), is_wedge)
        needed = grown if path is None else grown.holding(path, is_wedge)
        if max(*(grown.lo - needed.lo), *(needed.hi - grown.hi)) <= MARGIN * core.spacing:
            return grown, None, ""
        warning = (
            "the moving grids may leave this box's fine core, which 'holds' fixes, and meet orphans there. Without "
            "'holds' it follows their whole path, but it is then another grid, which no checkpoint of this one fits"
        )
        return grown, None, warning
    if path is None:
        return core, None, ""

    digits = 1 - math.floor(math.log10(core.spacing))  # short numbers, as the user may have to copy them
    lo, hi = ((round(x, digits) + 0.0, round(y, digits) + 0.0, round(z, digits) + 0.0) for x, y, z in path.tolist())
    grown = core.holding(np.array([lo, hi]), is_wedge)
    points, growth = grown.points, grown.points / core.points
    problem = (
        f"to hold the moving grids' path, from {list(lo)} to {list(hi)}, this box has {points:.3g} points in its core, "
        f"{growth:.3g} times as many as without. List '{(*spec.names, spec.name)[0]}' in a body's 'blocks', so that it "
        "flies along; or shorten solver.time; or give the bounds of the path yourself, in the box's 'holds'"
    )
    if growth > ABSURD_PATH[0] and points > ABSURD_PATH[1]:
        raise InputError(f"{spec.origin}: {problem.replace(' has ', ' would have ', 1)}")
    return grown, (lo, hi), problem if growth > LARGE_PATH[0] and points > LARGE_PATH[1] else ""


def _face_nodes(block: Block, face: str) -> Array:
    axis, is_max = divmod(FACES.index(face), 2)
    return block.xyz.take(-1 if is_max else 0, axis)


def _far_field_distance(spec: BoxGrid, core: _Core, is_wedge: bool) -> float:
    """How far an automatic box stretches beyond its core; 0 for no far field."""
    if spec.far_field is not None:
        return spec.far_field
    if spec.around:
        return 0.0
    size = core.hi - core.lo
    dimensions = 3 if is_wedge else int((size > 1e-9 * size.max()).sum())
    return FAR_FIELD[dimensions] * float(size.max())


def _passed_side_warning(blocks: Sequence[tuple[Block, Labels]], core: _Core) -> str:
    """A warning if a Cartesian box goes on through a plane where the flow of a near-body grid ends."""
    for block, labels in blocks:
        for face in FACES:
            if face not in labels or labels[face].type not in REPEATING_TYPES:
                continue
            if not any(core.has_in_face(_face_nodes(block, face), side) for side in core.mirrored):
                return (
                    f"this box is Cartesian, and goes on through the {labels[face].type} face {face} of block "
                    f"'{block.name}'. It stops only at symmetry planes of constant x, y or z, and is a wedge only if "
                    "every grid is revolved between the same two planes. A grid in text needs 7 digits to show that"
                )
    return ""


def _cartesian(spec: BoxGrid, core: _Core, far_field: float, resolution: float) -> Generated:
    counts = _counts(spec, core, resolution)
    far = [face for face in range(6) if far_field and face not in core.mirrored and counts[face // 2] > 1]
    lines = _lines(spec, core, counts, dict.fromkeys(far, far_field), resolution)
    xyz = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    return Generated({MAIN: xyz}, _boundaries(far, core.mirrored))


def _wedge(spec: BoxGrid, core: _Core, far_field: float, resolution: float, wedge: Wedge) -> Generated:
    """i runs along the axis, j out from it, and k round it. `core` is in x and radius."""
    assert core.spacing is not None
    mirrored = [face for face in core.mirrored if face < 4]
    if JMIN not in mirrored and core.lo[1] < 3 * MARGIN * core.spacing:  # too near the axis to stretch toward it
        core = replace(core, lo=core.lo * [1, 0, 1])
    far = [face for face in range(4) if far_field and face not in mirrored]
    stretches = dict.fromkeys(far, far_field)
    if JMIN in far and core.lo[1] < 2 * far_field:  # the box goes down to the axis, and has no far field there
        far.remove(JMIN)
        if core.lo[1]:
            stretches[JMIN] = core.lo[1]
        else:
            del stretches[JMIN]
    counts = [*_counts(spec, core, resolution)[:2], len(wedge.spokes)]
    along, radii, _ = _lines(spec, core, counts, stretches, resolution)
    boundaries = _boundaries(far, mirrored)
    for face, side in zip(("kmin", "kmax"), wedge.sides, strict=True):
        boundaries.append(boundary(side.type, face, extra_plane=side.extra_plane))
    return Generated({MAIN: wedge.revolved(along, radii)}, boundaries)


def _boundaries(far: Sequence[int], mirrored: Sequence[int]) -> list[Boundary]:
    far_fields = [boundary("farfield", FACES[face]) for face in far]
    return far_fields + [boundary("symmetry", FACES[face]) for face in mirrored]


def _counts(spec: BoxGrid, core: _Core, resolution: float) -> list[int]:
    """The core's nodes along each axis."""
    if not core.spacing and spec.points:
        return [scaled(n, resolution) for n in spec.points]
    sizes = core.hi - core.lo
    counts = 1 + np.where(sizes > 0, 4 * np.ceil(sizes / core.spacing / 4 - 1e-9), 0)
    refuse_huge(spec.origin, *counts)
    return [int(count) for count in counts]


def _lines(
    spec: BoxGrid, core: _Core, counts: list[int], stretches: dict[int, float], resolution: float
) -> list[Array]:
    """The coordinates along each axis. `stretches` says how far to go on beyond each face of the core."""
    ratio = spec.growth ** (1 / resolution)
    steps = (core.hi - core.lo) / (np.array(counts) - 1)
    totals = np.array(counts, float)
    for face, distance in stretches.items():
        totals[face // 2] += growing_cells(steps[face // 2], distance, ratio)
    refuse_huge(spec.origin, *totals)
    lines = [np.linspace(*ends) for ends in zip(core.lo, core.hi, counts, strict=True)]
    for face, distance in stretches.items():
        axis, is_max = divmod(face, 2)
        line = lines[axis]
        outward = growing(steps[axis], distance, ratio)
        lines[axis] = np.append(line, line[-1] + outward) if is_max else np.append(line[0] - outward[::-1], line)
    return lines


def _core_round(blocks: Sequence[Block], mirrors: Sequence[Array], spacing: float) -> _Core:
    """The blocks' bounds with a margin, except at a symmetry plane and across a 2-D grid."""
    lo = np.min([block.bounds[0] for block in blocks], axis=0)
    hi = np.max([block.bounds[1] for block in blocks], axis=0)
    tight = _Core(lo, hi, spacing)
    mirrored = [face for face in range(6) if any(tight.has_in_face(sheet, face) for sheet in mirrors)]
    is_flat = hi - lo <= 1e-9 * (hi - lo).max()
    for axis in np.flatnonzero(~is_flat):
        if 2 * axis not in mirrored:
            lo[axis] -= MARGIN * spacing
        if 2 * axis + 1 not in mirrored:
            hi[axis] += MARGIN * spacing
    return _Core(lo, hi, spacing, mirrored)


def _near_body_blocks(spec: BoxGrid, surroundings: Surroundings, labelled: list[tuple[Block, Labels]]) -> list[Block]:
    """The blocks to surround: those named, or else all that have no far field."""
    names = {}  # a block answers to its generator's name, and to its own
    for grid, grid_blocks, _ in surroundings.others:
        for block in grid_blocks:
            names[block] = getattr(grid, "name", ""), block.name
    known = [name for pair in names.values() for name in pair if name]
    for name in spec.around:
        if name not in known:
            raise InputError(f"{spec.origin}: around: there is no grid or block '{name}'; {suggest(name, known)}")
    if spec.around:
        blocks = [block for block, _ in labelled if set(names[block]) & set(spec.around)]
    else:
        blocks = [block for block, labels in labelled if all(each.type != "farfield" for each in labels.values())]
    if not blocks:
        raise InputError(f"{spec.origin}: there is no near-body grid to size this box from; give 'min' and 'max'")
    return blocks
