"""A half wing in one O-H block: i runs round the sections, j outward, and k along the span.

The tip is rounded off onto its camber line. Beyond it the grid goes on round a slit, whose two sides match.
A closed root is made as the tip of the mirrored wing. A rotor's blades are such wings, turned about the z axis.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..case.flow_schema import Boundary
from ..case.grid_schema import NacelleGrid, Profile, WingGrid, WingSection
from ..core.arrays import Array
from ..mesh.geometry import rotation_matrix, unit
from . import nacelle
from .outlines.attempts import first_unfolded
from .outlines.ogrid import Rays, UnmappableError, even_angles, sampled_log_radii
from .outlines.sections import Section
from .tools.boundary_layer import GROWTH_3D, Layers, along_lines, first_height
from .tools.generated import MAIN, Generated, Surroundings, boundary, refuse_huge
from .tools.planform import WING_AROUND, Planform
from .tools.spacing import arc_lengths, by_size, cell_count, cells_along, growing, growing_cells

# At resolution 1; lengths are in local chords.
WALL_STEP = 0.35  # the first cell's height over its length
ROOT_STEP = 0.08  # along the span
TIP_STEP = 0.02
LONGEST_STEP = 0.25
GROWTH = 0.2  # of a step, from one cell to the next
TIP_CELLS = 4  # over which the tip is rounded off
BLADE_REACH = 1.0

# For viscous flow.
VISCOUS_AROUND = 160
VISCOUS_STEP = 1.3  # over the inviscid one, along the span and outside the boundary layer: it pays for the layer
VISCOUS_TIP_CELLS = 6
SLIT_GROWTH = 1.4  # of the thin cells on the slit, from one plane to the next


def generate(spec: WingGrid, surroundings: Surroundings) -> Generated:
    if spec.blades and not spec.reach:
        spec = replace(spec, reach=BLADE_REACH)
    resolution = surroundings.resolution
    planform = Planform.of(spec)
    engines = [
        nacelle.footprint(other, spec, resolution)
        for other in surroundings.specs
        if isinstance(other, NacelleGrid) and other.wing == spec.name
    ]
    is_viscous = surroundings.unit_reynolds > 0
    span = _SpanSpacing(spec, planform, engines, resolution, is_viscous)
    around = cell_count((VISCOUS_AROUND if is_viscous else WING_AROUND) * resolution, 16)
    nacelle_distance = max((engine.distance for engine in engines), default=0.0)
    if is_viscous:  # the conformal grid then only draws the lines, along which the nodes lie at these heights
        heights = _viscous_heights(spec, planform, nacelle_distance, surroundings)
        log_radii, layers = sampled_log_radii(heights[-1], around), len(heights)
    else:
        log_radii = by_size(*_radial_steps(spec, around, nacelle_distance))
        layers = len(log_radii)
    refuse_huge(spec.origin, around, layers, span.estimated_planes(), spec.blades or 1)

    sections = [Section.of(_profile(spec, section)) for section in spec.sections]
    warning = "; ".join(dict.fromkeys(warning for section in sections for warning in section.warnings))

    def build(edge_angle: float) -> Generated:
        outlines = [section.outline(edge_angle, unit_chord=True) for section in sections]
        parameters = [even_angles(outline, [around // 2] * 2, 1 if is_viscous else None) for outline in outlines]
        grids = [Rays.of(*each).grid(log_radii) for each in zip(outlines, parameters, strict=True)]
        if not np.isfinite(grids).all():
            raise UnmappableError

        def nodes(planform: Planform, grids: Sequence[Array], stations: _Stations) -> Array:
            if is_viscous:
                return _viscous_nodes(planform, grids, log_radii, heights, stations, resolution)
            slit = _smooth_slit(grids[-1], log_radii) if edge_angle else _slit(grids[-1], log_radii)
            return _stacked(planform, _blended(planform, grids, slit, stations), log_radii, stations)

        root, stations = span.stations(*(float(np.ptp(grids[end][:, 0].imag)) for end in (0, -1)))
        refuse_huge(spec.origin, around, layers, len(stations.y))
        xyz, wall = nodes(planform, grids, stations), (1, stations.on_wing)
        if root:
            cap = nodes(planform.mirrored(), grids[::-1], root)[:, :, :0:-1] * [1, -1, 1]
            xyz = np.concatenate([cap, xyz], axis=2)
            wall = len(root.y) - root.on_wing + 1, cap.shape[2] + stations.on_wing
        return Generated({MAIN: xyz}, _boundaries(spec, wall), warning)

    wing = first_unfolded(build, spec.origin)
    return _as_blades(wing, spec) if spec.blades else wing


def _as_blades(wing: Generated, spec: WingGrid) -> Generated:
    """The first lies along y, and each has a wall of its own name."""
    assert spec.blades
    xyz = wing.blocks[MAIN]
    if spec.clockwise:
        xyz = xyz[::-1] * [-1, 1, 1]
    if spec.blades == 1:
        return replace(wing, blocks={MAIN: xyz})
    blocks = {str(n + 1): xyz @ rotation_matrix((0, 0, 360 * n / spec.blades)).T for n in range(spec.blades)}
    wall, outer = wing.boundaries
    walls = [replace(wall, block=(key,), name=f"{spec.name}_{key}") for key in blocks]
    return Generated(blocks, [*walls, replace(outer, block=tuple(blocks))], wing.warning)


def _profile(spec: WingGrid, section: WingSection) -> Profile:
    """A section's own airfoil; or else the wing's, at the section's thickness."""
    if section.shape or section.file:
        return section
    return replace(spec, thickness=section.thickness or spec.thickness)


@dataclass(frozen=True)
class _Stations:
    """The grid's k planes."""

    y: Array
    fullness: Array  # 1 where a plane has the sections' grid, falling to 0 at the tip, where it has the slit's
    on_wing: int  # how many of the planes cut the wing


class _SpanSpacing:
    """Spaces the planes along the span: fine at the root, at the tip and beside nacelles."""

    def __init__(
        self,
        spec: WingGrid,
        planform: Planform,
        engines: Sequence[nacelle.Footprint],
        resolution: float,
        is_viscous: bool,
    ):
        self._is_viscous = is_viscous
        self._planform = planform
        self._engines = engines
        self._resolution = resolution
        self._reach = spec.reach
        self._has_closed_root = spec.has_closed_root
        tip_cells = VISCOUS_TIP_CELLS if is_viscous else TIP_CELLS
        self._tip_angles = np.linspace(0, np.pi / 2.4, max(2, round(tip_cells * resolution)) + 1)[1:]
        self._beyond_tip = (spec.reach or spec.far_field) * planform.mean_chord
        if spec.reach:  # the cells grow slowly where a fringe must fit
            self._growth = 1 + GROWTH / max(resolution, 1)
        else:
            self._growth = (1 + 2 * GROWTH * (VISCOUS_STEP if is_viscous else 1)) ** (1 / resolution)

    def estimated_planes(self) -> float:
        """The true count depends a little on the tip's thickness, which is known only once it has a grid."""
        inboard = sum(cells_along(y, size)[-1] for y, size in self._panel_steps(*self._planform.span[[0, -1]]))
        last_step = 0.1 * self._planform.chord[-1] / len(self._tip_angles)
        cap = len(self._tip_angles) + growing_cells(last_step, self._beyond_tip, self._growth)
        return inboard + (2 if self._has_closed_root else 1) * cap

    def stations(self, root_thickness: float, tip_thickness: float) -> tuple[_Stations | None, _Stations]:
        """Those of a closed root, on the mirrored wing; and the rest. Both start with the same plane.

        The thicknesses are in chords.
        """
        start, root = self._planform.span[0], None
        if self._has_closed_root:
            full, rounded, beyond = self._end(self._planform.mirrored(), root_thickness, self._beyond_root())
            start, root = -full, self._closing(np.array([full]), rounded, beyond)
        full, rounded, beyond = self._end(self._planform, tip_thickness, self._beyond_tip)
        panels = [by_size(y, size, multiple=2)[1:] for y, size in self._panel_steps(start, full)]
        inboard = np.concatenate([[start], *panels])
        if self._is_viscous or root:  # multigrid halves the planes twice on the wing, and three times in all
            caps = len(rounded) * (2 if root else 1)
            last = _with_more_points(inboard[-len(panels[-1]) - 1 :], -(len(inboard) - 1 + caps) % 4)
            inboard = np.append(inboard[: -len(panels[-1]) - 1], last)
            before = len(inboard) - 1 + caps + (len(root.y) - root.on_wing if root else 0)
            more = -(before + len(beyond)) % (8 if self._is_viscous else 4)
            beyond = _with_more_points(np.append(self._planform.span[-1], beyond), more)[1:]
        return root, self._closing(inboard, rounded, beyond)

    def _beyond_root(self) -> float:
        """A blade's grid does not end on the axis, where it would abut that of the opposite blade."""
        root, reach = float(self._planform.span[0]), self._beyond_tip
        return root + 0.25 * reach if self._planform.is_blade and abs(root - reach) < 0.25 * reach else reach

    def _end(self, planform: Planform, thickness: float, reach: float) -> tuple[float, Array, Array]:
        """The last station that has the full section, those over which the tip is rounded off, and those beyond it."""
        angles, tip = self._tip_angles, planform.span[-1]
        rounding = min(0.5 * thickness * planform.chord[-1], 0.3 * (tip - planform.span[-2]))
        rounded = tip - rounding + rounding * np.sin(angles) / np.sin(angles[-1])
        return tip - rounding, rounded, tip + growing(1.5 * (rounded[-1] - rounded[-2]), reach, self._growth)

    def _closing(self, inboard: Array, rounded: Array, beyond: Array) -> _Stations:
        angles = self._tip_angles
        closing = (np.cos(angles) - np.cos(angles[-1])) / (1 - np.cos(angles[-1]))
        return _Stations(
            y=np.concatenate([inboard, rounded, beyond]),
            fullness=np.concatenate([np.ones(len(inboard)), closing, 0 * beyond]),
            on_wing=len(inboard) + len(rounded),
        )

    def _panel_steps(self, begin: float, end: float) -> list[tuple[Array, Array]]:
        """For each panel, fine stations and the step wanted at each; between the first and last full sections."""
        planform = self._planform
        root_step = TIP_STEP if self._has_closed_root else ROOT_STEP
        longest = min(LONGEST_STEP, np.ptp(planform.span) / planform.mean_chord / 30)
        if self._reach:
            longest = min(longest, self._reach / 3)
        panels = []
        for start, stop in zip(np.maximum(planform.span[:-1], begin), np.minimum(planform.span[1:], end), strict=True):
            y = np.linspace(start, stop, 400)
            chord = np.interp(y, planform.span, planform.chord)
            from_root = root_step * chord + GROWTH * (y - begin)
            from_tip = TIP_STEP * chord + GROWTH * (end - y)
            size = np.minimum(np.minimum(from_root, from_tip), chord * longest)
            if self._is_viscous:
                size = np.minimum(VISCOUS_STEP * size, chord * self._reach / 3 if self._reach else np.inf)
            for engine in self._engines:
                from_engine = engine.step + GROWTH * np.maximum(np.abs(y - engine.station) - engine.radius, 0)
                size = np.minimum(size, from_engine)
            panels.append((y, size / self._resolution))
        return panels


def _with_more_points(line: Array, more: int) -> Array:
    """Points from the first to the last that are spread in the same way."""
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(np.linspace(0, 1, len(line)), line)(np.linspace(0, 1, len(line) + more))


def _blended(planform: Planform, grids: Sequence[Array], slit: Array, stations: _Stations) -> Iterator[Array]:
    """At each station, a blend of the sections' grids and the slit's, of unit chord."""
    for y, fullness in zip(stations.y, stations.fullness, strict=True):
        weights = [np.interp(y, planform.span, row) for row in np.eye(len(grids))]
        section = sum(weight * grid for weight, grid in zip(weights, grids, strict=True))
        yield slit + fullness * (section - slit)


def _stacked(planform: Planform, unit_planes: Iterable[Array], log_radii: Array, stations: _Stations) -> Array:
    """The nodes [i, j, k, 3]: each station's plane, scaled and twisted."""
    fade = np.clip((log_radii - 1) / 3, 0, 1)  # far out, the grid forgets the local chord and twist
    planes = []
    for y, z in zip(stations.y, unit_planes, strict=True):
        chord, nose, twist = planform.at(y)
        scale = chord * (planform.mean_chord / chord) ** fade * np.exp(-1j * twist * (1 - fade))
        if planform.is_blade:  # its grid ends too soon to undo a steep pitch
            scale = (
                chord * (planform.outer_chord(chord) / chord) ** (log_radii / log_radii[-1]) ** 3 * np.exp(-1j * twist)
            )
        z = nose + 0.5 * chord * np.exp(-1j * twist) + (z - 0.5) * scale
        planes.append(np.stack([z.real, np.full(z.shape, y), z.imag], axis=-1))
    return np.stack(planes, axis=2)


def _boundaries(spec: WingGrid, wall_planes: tuple[int, int]) -> list[Boundary]:
    boundaries = [boundary("wall", "jmin", k=wall_planes, name=spec.name)]
    if spec.has_closed_root:
        return [*boundaries, boundary("overset" if spec.reach else "farfield", "jmax", "kmin", "kmax")]
    boundaries.append(boundary("symmetry", "kmin"))
    if not spec.reach:
        boundaries.append(boundary("farfield", "jmax", "kmax"))
    return boundaries


def _radial_steps(spec: WingGrid, around: int, nacelle_distance: float) -> tuple[Array, Array]:
    """Logarithms of radii in the plane where the section is a unit circle, and the step along j wanted at each.

    Cells are thin on the wall, square out to `nacelle_distance` chords from mid-chord, and longer from there.
    """
    square = 2 * np.pi / around
    growth = GROWTH * WING_AROUND / around
    outermost = np.arccosh(1 + 2 * spec.reach) if spec.reach else np.log(4 * spec.far_field)
    level = np.linspace(0, outermost, 2000)
    size = np.minimum(WALL_STEP * square + 0.4 * growth * level, square)
    if not spec.reach:
        size += 0.5 * growth * np.maximum(level - np.log(4 * max(nacelle_distance, 0.5)), 0)
    return level, size


def _viscous_heights(spec: WingGrid, planform: Planform, nacelle_distance: float, surroundings: Surroundings) -> Array:
    """Of the nodes over the wall, in local chords. Outside the boundary layer they follow the inviscid grid."""
    level, size = _radial_steps(spec, WING_AROUND, nacelle_distance)
    if not spec.reach:  # otherwise the overlap needs the cells
        size *= VISCOUS_STEP

    def outer(height: Array) -> Array:
        return np.interp(height, np.sinh(level) / 2, size * np.cosh(level) / 2)  # as over a plate

    chord = float(planform.chord.max())
    layers = Layers(first_height(surroundings.unit_reynolds, chord) / chord, GROWTH_3D, surroundings.resolution)
    reach = spec.reach or spec.far_field
    return layers.distances(reach, outer, layers.cells(reach, outer))


def _viscous_nodes(
    planform: Planform, grids: Sequence[Array], log_radii: Array, heights: Array, stations: _Stations, resolution: float
) -> Array:
    """The nodes [i, j, k, 3], at these heights along the j lines of the conformal grids."""
    tip = grids[-1]
    slit = _smooth_slit(tip, log_radii, evenness=0.05)
    # Away from the wall the slit's lines become the section's, so that the cells between them are not sheared.
    slit += (tip - slit) * -np.expm1(-((log_radii / 0.6) ** 2))
    spread = _spread_beyond_tip(heights, stations, planform.chord[-1], resolution)
    planes = []
    for lines, own, fullness in zip(_blended(planform, grids, slit, stations), spread, stations.fullness, strict=True):
        # Lines that start further in than the section's make that up further out, so that their nodes stay level.
        longer = (arc_lengths(lines) - arc_lengths(tip))[:, -1:] if fullness < 1 else 0.0
        planes.append(along_lines(lines, own - longer * np.expm1(-((heights / 0.3) ** 2))))
    xyz = _stacked(planform, planes, np.arccosh(1 + 2 * heights), stations)
    _lean_over_tip(xyz, stations)
    return xyz


def _spread_beyond_tip(heights: Array, stations: _Stations, chord: float, resolution: float) -> Array:
    """The heights [k, j] in each plane. The slit has no boundary layer, so its thin cells thicken away from the tip."""
    tip = stations.on_wing - 1
    planes_out = (np.arange(len(stations.y)) - tip).clip(0)
    cells = len(heights) - 1
    steady = heights[1] * (SLIT_GROWTH ** (planes_out / max(resolution, 1)) - 1)
    room = 0.3 * np.minimum((stations.y - stations.y[tip]).clip(0) / chord, min(heights[-1], 1)) / cells
    return heights + np.minimum(steady, room)[:, None] * np.arange(cells + 1) * (1 - heights / heights[-1])


def _lean_over_tip(xyz: Array, stations: _Stations) -> None:
    """Lean the j lines outboard, in place, where the wall turns down to the tip.

    They lean by half the wall's slope. That shares the skew between the wall and the slit, and keeps the first height.
    """
    start, tip = int(np.argmax(stations.fullness < 1)), stations.on_wing - 1
    rounding = stations.y[tip] - stations.y[start - 1]
    wall = xyz[:, 0].copy()
    for k in range(start, len(stations.y) - 1):
        if k <= tip:
            # The wall's fall toward the camber line, apart from the sweep and the dihedral that it shares with that.
            half_thickness = (wall[:, k - 1 : k + 1] - wall[::-1, k - 1 : k + 1]) / 2
            fall = ((half_thickness[:, 0] - half_thickness[:, 1]) * unit(xyz[:, 1, k] - wall[:, k])).sum(axis=1)
            lean = np.tan(np.arctan(fall / (stations.y[k] - stations.y[k - 1])) / 2)
        fade = np.exp(-max(stations.y[k] - stations.y[tip], 0) / rounding)
        height = np.linalg.norm(xyz[:, :, k] - wall[:, None, k], axis=-1)
        xyz[:, :, k, 1] += fade * lean[:, None] * height * np.exp(-height / rounding)


def _slit(tip: Array, log_radii: Array) -> Array:
    """Joukowski's grid round a flat slit, bent to pass through the tip section's camber line."""
    camber = (tip[:, 0] + tip[::-1, 0]) / 2
    half = len(camber) // 2
    angles = np.arccos(np.clip(2 * (camber.real - camber.real[half]) / (camber.real[0] - camber.real[half]) - 1, -1, 1))
    angles[half:] = 2 * np.pi - angles[half:]
    z = 0.5 + 0.5 * np.cosh(log_radii + 1j * angles[:, None])
    z = z + 1j * np.interp(z.real, z.real[half:, 0], camber.imag[half:]) * np.exp(-log_radii)
    return z + (camber - z[:, 0])[:, None] * np.exp(-log_radii)


def _smooth_slit(tip: Array, log_radii: Array, evenness: float = 0.2) -> Array:
    """The same round a smooth fit to the camber line. It serves where that line hooks, or the chord is not level."""
    camber = (tip[:, 0] + tip[::-1, 0]) / 2
    half = len(camber) // 2
    nose = camber[half]
    chord = camber[0] - nose
    level = (camber - nose) / chord
    x = level.real.clip(0, 1)

    def shapes(x: Array) -> Array:
        """Curves that end on the chord. They leave the nose along it, midway between the section's two sides."""
        return (x * (1 - x) * np.tanh(x / 0.03))[..., None] * x[..., None] ** np.arange(3)

    bow = np.linalg.lstsq(shapes(x), level.imag, rcond=None)[0]
    # Mostly at the section's own stations; mixing in even ones keeps them apart where the camber line hooks.
    own = np.maximum.accumulate(np.arccos(2 * x[: half + 1] - 1))
    angles = (1 - evenness) * own + evenness * np.linspace(0, np.pi, half + 1)
    angles = np.concatenate([angles, 2 * np.pi - angles[-2::-1]])
    z = 0.5 + 0.5 * np.cosh(log_radii + 1j * angles[:, None])
    z = nose + chord * (z + 1j * (shapes(z.real.clip(0, 1)) @ bow) / np.cosh(log_radii))
    z[half:, 0] = z[half::-1, 0]  # the two sides of the slit match exactly
    z[-1] = z[0]  # and so do those of the seam
    return z
