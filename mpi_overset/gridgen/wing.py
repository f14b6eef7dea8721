"""A half wing in one O-H block: i runs round the sections, j outward, and k along the span.

The tip is rounded off onto its camber line. Beyond it the grid goes on round a slit, whose two sides match.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import NacelleGrid, WingGrid
from ..mesh.block import Array
from . import nacelle, sections
from .generated import Generated, Surroundings, refuse_huge
from .ogrid import Rays, even_angles
from .planform import WING_AROUND, Planform
from .spacing import by_size, cell_count, growing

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
    grids = []
    for section in spec.sections:
        named = (
            section if section.shape or section.file else replace(spec, thickness=section.thickness or spec.thickness)
        )
        outline = sections.outline(replace(named, trailing_edge="close"), unit_chord=True)
        grids.append(Rays.of(outline, even_angles(outline, [around // 2] * 2)).grid(log_radii))
    slit, thickness = _slit(grids[-1], log_radii), float(np.ptp(grids[-1][:, 0].imag))

    tip, tip_chord = planform.span[-1], planform.chord[-1]
    rounding = min(0.5 * thickness * tip_chord, 0.3 * (tip - planform.span[-2]))
    closing = np.linspace(0, np.pi / 2.4, max(2, round(TIP_CELLS * resolution)) + 1)[1:]
    inboard = _stations(planform, tip - rounding, engines, resolution, spec.reach)
    rounded = tip - rounding + rounding * np.sin(closing) / np.sin(closing[-1])
    extent = (spec.reach or spec.far_field) * planform.mean_chord
    growth = 1 + GROWTH / max(resolution, 1) if spec.reach else (1 + 2 * GROWTH) ** (1 / resolution)
    beyond = tip + growing(1.5 * (rounded[-1] - rounded[-2]), extent, growth)  # slowly, where a fringe must fit
    shares = np.concatenate(
        [np.ones(len(inboard)), (np.cos(closing) - np.cos(closing[-1])) / (1 - np.cos(closing[-1])), 0 * beyond]
    )
    stations = np.concatenate([inboard, rounded, beyond])
    refuse_huge(spec.origin, around, len(log_radii), len(stations))

    fade = np.clip((log_radii - 1) / 3, 0, 1)  # far out, the grid forgets the local chord and twist
    planes = []
    for y, share in zip(stations, shares, strict=True):
        weights = [np.interp(y, planform.span, row) for row in np.eye(len(grids))]
        z = slit + share * (sum(weight * grid for weight, grid in zip(weights, grids, strict=True)) - slit)
        chord, nose, twist = planform.at(y)
        scale = chord * (planform.mean_chord / chord) ** fade * np.exp(-1j * twist * (1 - fade))
        z = nose + 0.5 * chord * np.exp(-1j * twist) + (z - 0.5) * scale
        planes.append(np.stack([z.real, np.full(z.shape, y), z.imag], axis=-1))
    boundaries = [
        Boundary(block=("",), face=("jmin",), k=(1, len(inboard) + len(rounded)), type="wall", name=spec.name),
        Boundary(block=("",), face=("kmin",), type="symmetry"),
    ]
    boundaries += [] if spec.reach else [Boundary(block=("",), face=("jmax", "kmax"), type="farfield")]
    return Generated({"": np.stack(planes, axis=2)}, boundaries)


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


def _stations(
    planform: Planform, end: float, engines: Sequence[nacelle.Footprint], resolution: float, reach: float | None
) -> Array:
    """From the root to where the tip begins to close, through every section."""
    stations = [planform.span[:1]]
    for start, stop in zip(planform.span[:-1], np.minimum(planform.span[1:], end), strict=True):
        y = np.linspace(start, stop, 400)
        chord = np.interp(y, planform.span, planform.chord)
        size = np.minimum(ROOT_STEP * chord + GROWTH * (y - planform.span[0]), TIP_STEP * chord + GROWTH * (end - y))
        size = np.minimum(
            size, chord * min(LONGEST_STEP, np.ptp(planform.span) / planform.mean_chord / 30, (reach or 9) / 3)
        )
        for engine in engines:
            size = np.minimum(size, engine.step + GROWTH * np.maximum(np.abs(y - engine.station) - engine.radius, 0))
        stations.append(by_size(y, size / resolution, multiple=2)[1:])
    return np.concatenate(stations)
