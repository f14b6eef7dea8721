"""A nacelle in one block: i runs round the cowl's section, j away from it, and k round the axis.

Inside the duct the j lines end on the axis. In a flow-through nacelle the block closes on itself there; in a powered
one, its two ends are the exhaust and the fan face.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import NacelleGrid, WingGrid
from ..case.options import plain
from ..core.arrays import Array
from ..core.errors import InputError, suggest
from .generated import Generated, Surroundings, place, refuse_huge, revolve
from .outlines import sections
from .outlines.attempts import first_unfolded
from .outlines.ogrid import Outline, Piece, Rays, even_angles
from .tools.cowl import Meridian, meridians
from .tools.planform import WING_AROUND, Planform
from .tools.spacing import cell_count, from_first_step, growing, growing_cells

# At resolution 1; lengths are in highlight radii.
AROUND, OUTWARD, AZIMUTHS = 112, 20, 40
REACH = 1.6
OVERLAP = 5.5  # the least reach, in cells of the wing's grid
FEWEST_LAYERS = 12  # room for the fringe, however coarse
WALL_STEP = 0.03
FAR_STEP = 0.15  # in the core of the far block
FAN, EXHAUST = 0.3, 0.9  # where they lie by default, along the length
FAR_FIELD = 15.0  # lengths


@dataclass(frozen=True)
class Footprint:
    """What the wing's grid must resolve."""

    station: float
    radius: float  # of the nacelle's grid
    step: float  # a span step that matches its outer cells, at resolution 1
    distance: float  # of its furthest point from the wing's mid-chord, in chords
    reach: float  # of the nacelle's grid from its wall, in the nacelle's own units


def _extent(shapes: list[Meridian]) -> tuple[float, float, float, float]:
    """The front, the rear, the greatest radius and the mean radius of the highlight."""
    outer = np.concatenate([shape.outer for shape in shapes])
    return (
        outer.real.min(),
        outer.real.max(),
        outer.imag.max(),
        float(np.mean([shape.outer[0].imag for shape in shapes])),
    )


def footprint(spec: NacelleGrid, wing: WingGrid, resolution: float) -> Footprint:
    """`resolution` is the wing's."""
    front, rear, radius, highlight = (spec.scale * length for length in _extent(meridians(spec)))
    chord = Planform.of(wing).at(spec.station or 0)[0]
    along = max(abs(0.5 + spec.ahead), abs(0.5 + spec.ahead - (rear - front))) + abs(spec.translate[0]) / chord
    below = abs(spec.drop + radius - spec.translate[2] / chord) + radius
    wing_cell = 2 * np.pi * np.hypot(along, below) / (WING_AROUND * resolution)
    reach = max(REACH * highlight, OVERLAP * wing_cell)
    step = min(0.6 * 2 * np.pi * (radius + reach) / AZIMUTHS / spec.resolution, reach / OVERLAP * resolution)
    return Footprint(
        (spec.station or 0) + spec.translate[1],
        chord * (radius + reach),
        chord * step,
        float(np.hypot(along + reach, below)),
        reach / spec.scale,
    )


def generate(spec: NacelleGrid, surroundings: Surroundings) -> Generated:
    return first_unfolded(functools.partial(_build, spec, surroundings), spec.origin)


def _build(spec: NacelleGrid, surroundings: Surroundings, edge_angle: float) -> Generated:
    shapes, resolution = meridians(spec), surroundings.resolution
    front, rear, radius, highlight = _extent(shapes)
    wing = _wing_of(spec, surroundings)
    reach = footprint(spec, wing, resolution / spec.resolution * wing.resolution).reach if wing else REACH * highlight
    ends = [
        x if x is not None else front + share * (rear - front)
        for x, share in ((spec.fan_x, FAN), (spec.exhaust_x, EXHAUST))
    ]
    outward = max(OUTWARD * resolution, FEWEST_LAYERS) * (reach / REACH / highlight) ** 0.4
    around, azimuths = cell_count(AROUND * resolution, 8), cell_count(AZIMUTHS * resolution, 8)
    refuse_huge(spec.origin, around, outward + 1, azimuths)
    if wing is None and not spec.near_body:
        refuse_huge(spec.origin, *_far_counts(rear - front, radius, highlight, resolution), azimuths)
    layers = cell_count(outward, 2) + 1
    outlines = [_outline(spec, shape, ends[0], ends[1], edge_angle) for shape in shapes]
    counts = [max(len(t) - 1, 2) for t in even_angles(outlines[0], around)]
    counts = [count + count % 2 for count in counts]
    grids = _meridian_grids(
        [Rays.of(each, even_angles(each, counts)) for each in outlines],
        reach,
        layers,
        WALL_STEP * highlight / resolution,
    )

    # Rays run from the trailing edge over the cowl, and back through the duct. Start them at the exhaust instead.
    fan, exhaust, lip = counts[0] + counts[1], sum(counts[:3]), counts[0]
    z = np.stack([_straighten(grid, lip, fan, exhaust) for grid in grids], axis=2)
    z = np.concatenate([z[exhaust:-1], z[: (exhaust if spec.fan is None else fan) + 1]])
    angles = np.linspace(0, 2 * np.pi, azimuths + 1)
    xyz = _full_turn(_round_the_axis(z, [shape.angle for shape in shapes], angles), angles)
    blocks, boundaries = {"": xyz}, [Boundary(block=("",), face=("jmin",), type="wall", name=spec.name)]

    chord, nose, _ = Planform.of(wing).at(spec.station or 0) if wing else (1.0, 0j, 0.0)
    scale = spec.scale * (chord * wing.scale if wing else 1)
    if spec.fan is not None and spec.exhaust is not None:
        mouth = xyz[len(z) - 1 - counts[1], 0]
        area = np.pi * np.mean(mouth[:-1, 1] ** 2 + mouth[:-1, 2] ** 2) * scale**2
        drawn = plain(spec.fan) | ({"capture_area": float(area)} if spec.fan.capture_ratio else {})
        boundaries.append(Boundary(block=("",), face=("imax",), type="outflow", name=f"{spec.name} fan", **drawn))
        boundaries.append(
            Boundary(block=("",), face=("imin",), type="inflow", name=f"{spec.name} exhaust", **plain(spec.exhaust))
        )
    if wing is None:
        if not spec.near_body:
            blocks["far"] = _far_block(front, rear, radius, highlight, angles, resolution)
            boundaries.append(Boundary(block=("far",), face=("imin", "imax", "jmax"), type="farfield"))
        return Generated(blocks, boundaries)
    xyz = place(xyz - [front, 0, 0], replace(spec, translate=(0, 0, 0)))
    xyz = chord * (xyz - [spec.ahead, 0, spec.drop + xyz[:, 0, :, 2].max()]) + [nose.real, spec.station, nose.imag]
    return Generated({"": place(xyz + spec.translate, wing)}, boundaries, is_placed=True)


def _wing_of(spec: NacelleGrid, surroundings: Surroundings) -> WingGrid | None:
    wings = {other.name: other for other in surroundings.specs if isinstance(other, WingGrid)}
    if spec.wing is None:
        return None
    if spec.wing not in wings:
        cure = suggest(spec.wing, wings) if wings else "add one"
        raise InputError(f"{spec.origin}: there is no generated wing '{spec.wing}'; {cure}")
    wing = wings[spec.wing]
    root, tip = wing.sections[0].span, wing.sections[-1].span
    if not root <= (spec.station or 0) <= tip:
        raise InputError(f"{spec.origin}: station {spec.station:g} is off the wing, which spans {root:g} to {tip:g}")
    return wing


def _outline(spec: NacelleGrid, shape: Meridian, fan_x: float, exhaust_x: float, edge_angle: float) -> Outline:
    """The cowl; the inlet; the duct between the engine's faces; and the nozzle."""
    points = np.concatenate([shape.outer[::-1], shape.inner[1:]])
    sides = sections.through(points, len(shape.outer) - 1, cautious=edge_angle > 0)
    outer, inner = sections.mended(sides, edge_angle, spec.origin)
    t = np.linspace(0, 1, 20001)
    x = np.maximum.accumulate(inner(t).real)
    if not x[200] < fan_x < exhaust_x < x[-100]:
        raise InputError(
            f"{spec.origin}: fan_x and then exhaust_x must lie inside the duct, between {x[200]:.4g} and {x[-100]:.4g}"
        )

    def between(start: float, stop: float) -> Piece:
        return lambda u: inner(start + (stop - start) * u)

    fan, exhaust = np.interp([fan_x, exhaust_x], x, t)
    return [lambda u: outer(1 - u), between(0, fan), between(fan, exhaust), between(exhaust, 1)]


def _meridian_grids(fans: list[Rays], reach: float, layers: int, first: float) -> list[Array]:
    """Cut each ray at the reach, or at the axis. The same rays end on the axis in every meridian."""
    samples = reach * np.linspace(0, 1.2, 61) ** 2
    to_axis = []
    for rays in fans:
        radii = rays.at_distances(samples)[:-1].imag
        to_axis.append([np.interp(0, np.maximum.accumulate(-line), samples, right=np.inf) for line in radii])
    on_axis = np.max(to_axis, axis=0) <= 1.05 * reach
    grids = []
    for rays, distances in zip(fans, np.array(to_axis), strict=True):
        lengths = np.where(on_axis, distances, np.minimum(reach, 0.93 * distances))
        z = rays.at_distances(lengths[:, None] * from_first_step(layers, np.minimum(first / lengths, 1 / (layers - 1))))
        z[:, -1] -= 1j * z[:, -1].imag * np.append(on_axis, on_axis[0])
        grids.append(z)
    return grids


def _straighten(z: Array, lip: int, fan: int, exhaust: int) -> Array:
    """Make the rays radial between the engine's faces, so that those are flat; and nearly so beside them."""
    keep = np.interp(np.arange(len(z)), [lip, fan, exhaust, len(z) - 1], [1, 0, 0, 1])
    ending = np.flatnonzero(z[:, -1].imag == 0)
    keep[np.setdiff1d(np.arange(len(z)), ending)] = 1
    bend = z.real - z.real[:, :1]
    for edge, side in ((fan, slice(lip, fan)), (exhaust, slice(exhaust + 1, None))):
        bend[side] -= (1 - keep[side, None]) * (z.real[edge] - z.real[edge, 0])
    bend[fan : exhaust + 1] = 0
    return z.real[:, :1] + bend + 1j * z.imag


def _round_the_axis(z: Array, given: list[float], angles: Array) -> Array:
    """Interpolate meridians [i, j, n] to all angles. Contours on one side alone are mirrored to the other."""
    from scipy.interpolate import CubicSpline

    if len(given) == 1:
        return z
    order = list(range(len(given)))
    if given[-1] <= np.pi:
        order += [n for n in reversed(order) if 0 < given[n] < np.pi]
        given = given + [2 * np.pi - given[n] for n in order[len(given) :]]
    return CubicSpline([*given, given[0] + 2 * np.pi], z[:, :, [*order, 0]], axis=2, bc_type="periodic")(angles)


def _far_counts(length: float, radius: float, highlight: float, resolution: float) -> tuple[float, float]:
    """About how many nodes `_far_block` has along the axis and out from it."""
    step, reach = FAR_STEP * highlight / resolution, REACH * highlight
    outward = growing_cells(step, FAR_FIELD * length, 1.2 ** (1 / resolution))
    return (1.5 * length + 2 * reach) / step + 2 * outward, (radius + reach) / step + outward


def _far_block(front: float, rear: float, radius: float, highlight: float, angles: Array, resolution: float) -> Array:
    """A cylinder whose core matches the outer cells of the nacelle's own block, and reaches on along the jet."""
    step, reach, length = FAR_STEP * highlight / resolution, REACH * highlight, rear - front
    outward = growing(step, FAR_FIELD * length, 1.2 ** (1 / resolution))
    x, r = (
        np.arange(front - reach - 4 * step, rear + reach + length / 2, step),
        np.arange(0, radius + reach + 5 * step, step),
    )
    x, r = np.concatenate([x[0] - outward[::-1], x, x[-1] + outward]), np.append(r, r[-1] + outward)
    return _full_turn((x[:, None] + 1j * r)[:, :, None], angles)


def _full_turn(z: Array, angles: Array) -> Array:
    """Revolve, and close the seam exactly."""
    xyz = revolve(z, angles)
    xyz[:, :, -1] = xyz[:, :, 0]
    return xyz
