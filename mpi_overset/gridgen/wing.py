"""A half wing in one O-H block: i runs round the sections, j outward, and k along the span.

The tip is rounded off onto its camber line. Beyond it the grid goes on round a slit, whose two sides match.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import NacelleGrid, WingGrid
from ..core.arrays import Array
from . import nacelle
from .generated import Generated, Surroundings, refuse_huge
from .outlines.attempts import first_unfolded
from .outlines.ogrid import Rays, UnmappableError, even_angles
from .outlines.sections import Section
from .tools.planform import WING_AROUND, Planform
from .tools.spacing import by_size, cell_count, cells_along, growing, growing_cells

# At resolution 1; lengths are in local chords.
WALL_STEP = 0.35  # the first cell's height over its length
ROOT_STEP, TIP_STEP, LONGEST_STEP = 0.08, 0.02, 0.25
GROWTH = 0.2  # of a step, from one cell to the next
TIP_CELLS = 4


def generate(spec: WingGrid, surroundings: Surroundings) -> Generated:
    planform, resolution = Planform.of(spec), surroundings.resolution
    around = cell_count(WING_AROUND * resolution, 16)
    engines = [
        nacelle.footprint(other, spec, resolution)
        for other in surroundings.specs
        if isinstance(other, NacelleGrid) and other.wing == spec.name
    ]
    log_radii = _log_radii(spec, around, max((engine.distance for engine in engines), default=0.0))
    closing = np.linspace(0, np.pi / 2.4, max(2, round(TIP_CELLS * resolution)) + 1)[1:]
    tip, tip_chord = planform.span[-1], planform.chord[-1]
    extent = (spec.reach or spec.far_field) * planform.mean_chord
    growth = 1 + GROWTH / max(resolution, 1) if spec.reach else (1 + 2 * GROWTH) ** (1 / resolution)

    # The stations depend a little on the tip's thickness, which is known only once it has a grid.
    steps = _span_steps(planform, tip, engines, resolution, spec.reach)
    planes = sum(cells_along(y, size)[-1] for y, size in steps) + len(closing)
    refuse_huge(
        spec.origin, around, len(log_radii), planes + growing_cells(0.1 * tip_chord / len(closing), extent, growth)
    )

    profiles = [
        own if own.shape or own.file else replace(spec, thickness=own.thickness or spec.thickness)
        for own in spec.sections
    ]
    sections = [Section.of(profile) for profile in profiles]
    warning = "; ".join(dict.fromkeys(warning for section in sections for warning in section.warnings))

    def build(edge_angle: float) -> Generated:
        outlines = [section.outline(edge_angle, unit_chord=True) for section in sections]
        grids = [Rays.of(each, even_angles(each, [around // 2] * 2)).grid(log_radii) for each in outlines]
        if not np.isfinite(grids).all():
            raise UnmappableError
        rounding = min(0.5 * float(np.ptp(grids[-1][:, 0].imag)) * tip_chord, 0.3 * (tip - planform.span[-2]))
        steps = _span_steps(planform, tip - rounding, engines, resolution, spec.reach)
        inboard = np.concatenate([planform.span[:1], *(by_size(y, size, multiple=2)[1:] for y, size in steps)])
        rounded = tip - rounding + rounding * np.sin(closing) / np.sin(closing[-1])
        beyond = tip + growing(1.5 * (rounded[-1] - rounded[-2]), extent, growth)  # slowly, where a fringe must fit
        shares = np.concatenate(
            [np.ones(len(inboard)), (np.cos(closing) - np.cos(closing[-1])) / (1 - np.cos(closing[-1])), 0 * beyond]
        )
        stations = np.concatenate([inboard, rounded, beyond])
        refuse_huge(spec.origin, around, len(log_radii), len(stations))
        slit = _smooth_slit(grids[-1], log_radii) if edge_angle else _slit(grids[-1], log_radii)
        xyz = _stacked(planform, grids, slit, log_radii, stations, shares)
        return Generated({"": xyz}, _boundaries(spec, len(inboard) + len(rounded)), warning)

    return first_unfolded(build, spec.origin)


def _stacked(
    planform: Planform, grids: Sequence[Array], slit: Array, log_radii: Array, stations: Array, shares: Array
) -> Array:
    """The sections' grids along the span. At each station a share of the grid is theirs, and the rest the slit's."""
    fade = np.clip((log_radii - 1) / 3, 0, 1)  # far out, the grid forgets the local chord and twist
    planes = []
    for y, share in zip(stations, shares, strict=True):
        weights = [np.interp(y, planform.span, row) for row in np.eye(len(grids))]
        z = slit + share * (sum(weight * grid for weight, grid in zip(weights, grids, strict=True)) - slit)
        chord, nose, twist = planform.at(y)
        scale = chord * (planform.mean_chord / chord) ** fade * np.exp(-1j * twist * (1 - fade))
        z = nose + 0.5 * chord * np.exp(-1j * twist) + (z - 0.5) * scale
        planes.append(np.stack([z.real, np.full(z.shape, y), z.imag], axis=-1))
    return np.stack(planes, axis=2)


def _boundaries(spec: WingGrid, tip_plane: int) -> list[Boundary]:
    boundaries = [
        Boundary(block=("",), face=("jmin",), k=(1, tip_plane), type="wall", name=spec.name),
        Boundary(block=("",), face=("kmin",), type="symmetry"),
    ]
    if not spec.reach:
        boundaries.append(Boundary(block=("",), face=("jmax", "kmax"), type="farfield"))
    return boundaries


def _log_radii(spec: WingGrid, around: int, busy: float) -> Array:
    """Thin cells on the wall; square ones out to `busy` chords from mid-chord, where nacelles lie; then longer ones."""
    square, growth = 2 * np.pi / around, GROWTH * WING_AROUND / around
    outermost = np.arccosh(1 + 2 * spec.reach) if spec.reach else np.log(4 * spec.far_field)
    level = np.linspace(0, outermost, 2000)
    beyond = np.maximum(level - np.log(4 * max(busy, 0.5)), 0) * (not spec.reach)
    return by_size(level, np.minimum(WALL_STEP * square + 0.4 * growth * level, square) + 0.5 * growth * beyond)


def _slit(tip: Array, log_radii: Array) -> Array:
    """Joukowski's grid round a flat slit, bent to pass through the tip section's camber line."""
    camber = (tip[:, 0] + tip[::-1, 0]) / 2
    half = len(camber) // 2
    angles = np.arccos(np.clip(2 * (camber.real - camber.real[half]) / (camber.real[0] - camber.real[half]) - 1, -1, 1))
    angles[half:] = 2 * np.pi - angles[half:]
    z = 0.5 + 0.5 * np.cosh(log_radii + 1j * angles[:, None])
    z = z + 1j * np.interp(z.real, z.real[half:, 0], camber.imag[half:]) * np.exp(-log_radii)
    return z + (camber - z[:, 0])[:, None] * np.exp(-log_radii)


def _smooth_slit(tip: Array, log_radii: Array) -> Array:
    """The same round a smooth fit to the camber line. It serves where that line hooks, or the chord is not level."""
    camber = (tip[:, 0] + tip[::-1, 0]) / 2
    half = len(camber) // 2
    nose, chord = camber[half], camber[0] - camber[half]
    level = (camber - nose) / chord
    x = level.real.clip(0, 1)

    def shapes(x: Array) -> Array:
        """Curves that end on the chord. They leave the nose along it, midway between the section's two sides."""
        return (x * (1 - x) * np.tanh(x / 0.03))[..., None] * x[..., None] ** np.arange(3)

    bow = np.linalg.lstsq(shapes(x), level.imag, rcond=None)[0]
    # Mostly at the section's own stations; the share of even ones keeps them apart where the camber line hooks.
    own = np.maximum.accumulate(np.arccos(2 * x[: half + 1] - 1))
    angles = 0.8 * own + 0.2 * np.linspace(0, np.pi, half + 1)
    angles = np.concatenate([angles, 2 * np.pi - angles[-2::-1]])
    z = 0.5 + 0.5 * np.cosh(log_radii + 1j * angles[:, None])
    z = nose + chord * (z + 1j * (shapes(z.real.clip(0, 1)) @ bow) / np.cosh(log_radii))
    z[half:, 0], z[-1] = z[half::-1, 0], z[0]  # the two sides of the slit, and of the seam, match exactly
    return z


def _span_steps(
    planform: Planform, end: float, engines: Sequence[nacelle.Footprint], resolution: float, reach: float | None
) -> list[tuple[Array, Array]]:
    """For each panel, fine stations and the step wanted at each; from the root to where the tip begins to close."""
    panels = []
    for start, stop in zip(planform.span[:-1], np.minimum(planform.span[1:], end), strict=True):
        y = np.linspace(start, stop, 400)
        chord = np.interp(y, planform.span, planform.chord)
        size = np.minimum(ROOT_STEP * chord + GROWTH * (y - planform.span[0]), TIP_STEP * chord + GROWTH * (end - y))
        size = np.minimum(
            size, chord * min(LONGEST_STEP, np.ptp(planform.span) / planform.mean_chord / 30, (reach or 9) / 3)
        )
        for engine in engines:
            size = np.minimum(size, engine.step + GROWTH * np.maximum(np.abs(y - engine.station) - engine.radius, 0))
        panels.append((y, size / resolution))
    return panels
