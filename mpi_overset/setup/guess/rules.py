"""A type for each face that has no condition, from its shape, the cells beside it and the grids round it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ...core.arrays import Array
from ...mesh.block import Region, rectangles
from ...mesh.boundary_types import WALL_TYPES
from ...mesh.spans import find_spans
from ...overset.context import ConnectivityContext
from ..grid import GridSystem
from . import ducts
from .cover import Cover, find_covers, find_enclosed
from .pitch import find_period
from .plates import clustered_nodes, find_plates
from .sides import FLATNESS, GATHERED, TIGHTLY, Guess, Side, Window, family_bounds, split

MOSTLY = 0.7  # of a side's faces


def guess_all(system: GridSystem) -> list[Guess]:
    """For every face whose type was assumed, and for interfaces that may be plates."""
    grid = system.grid
    guesses, sides = [], []
    for patch in grid.patches:
        span = next((span for span in system.spans if span.holds(patch.region)), None)
        if patch.assumed and span and patch.kind == "symmetry":
            reason = "a side of an axisymmetric wedge" if span.is_wedge else "a side of a 2-D grid"
            guesses.append(Guess(patch.region, "symmetry", reason))
        elif patch.assumed and patch.kind != "patched":
            sides.append(Side(grid, patch.region))
    known = [Guess(patch.region, patch.kind, "") for patch in grid.patches if not patch.assumed]
    if sides:
        guesses += _guess_sides(system, sides, known + guesses)
    if not grid.patches_of(*WALL_TYPES):  # a file that states its walls states its plates too
        guesses += find_plates(grid, [Side(grid, guess.region) for guess in guesses if guess.kind in WALL_TYPES])
    return sorted(guesses, key=lambda guess: guess.region)


def _guess_sides(system: GridSystem, sides: Sequence[Side], known: Sequence[Guess]) -> list[Guess]:
    grid = system.grid
    bounds = family_bounds(grid)
    context = ConnectivityContext(grid, system.plan, on_cells=False, built=system.search_meshes)
    known_walls = [Side(grid, guess.region) for guess in known if guess.kind in WALL_TYPES]
    solid = known_walls + [side for side in sides if side.looks_solid and _outermost(side, bounds) != 0]
    covers = find_covers(context, sides, solid)

    guesses, exposed = [], []
    for side, cover in zip(sides, covers, strict=True):
        if cover.on_a_wall.mean() > MOSTLY and not side.looks_solid:
            guesses.append(Guess(side.region, "wall", "it lies on another grid's wall"))
        elif _outermost(side, bounds) is not None or not cover.covered.any():
            exposed.append(side)
        elif side.gathering < TIGHTLY and cover.resolved.mean() < 0.1:  # another grid's body may hide a part
            guesses.append(Guess(side.region, "wall", "the cells gather toward it"))
        elif cover.covered.all() and not cover.on_a_wall.any() and _is_loose_sheet(side, solid, bounds):
            guesses.append(Guess(side.region, "overset", "another grid lies beyond it"))
        else:
            parts = split(cover.covered)
            covered = [_if_covered(side, cover, window) for window, is_covered in parts if is_covered]
            if side.looks_solid and covered and all(guess.kind in WALL_TYPES for guess in covered):
                guesses.append(_wall(side))
                continue
            guesses += covered
            exposed += [side.part(window) for window, is_covered in parts if not is_covered]

    walls = known_walls + [Side(grid, guess.region) for guess in guesses if guess.kind in WALL_TYPES]
    walls += [side for side in exposed if _is_wall(side, bounds)]
    enclosed = find_enclosed(context, [side for side in exposed if side not in walls])
    walls += enclosed
    planes = {}  # each likely symmetry plane, with the reason
    for side in _along_the_stream(exposed, bounds):
        if reason := _mirror(system, side, bounds, walls):
            planes[side] = reason
    walls = [wall for wall in walls if wall not in planes]
    periodic, exposed = _take_periodic(system, exposed, walls, list(planes))
    guesses += periodic
    for side in exposed:
        if side in planes:
            guesses.append(Guess(side.region, "symmetry", planes[side]))
        elif side in enclosed:
            engine = ", unless it is an engine's inflow or outflow" if abs(side.normal[0]) > 0.9 else ""
            guesses.append(Guess(side.region, "wall", f"it bounds a space that the grid encloses{engine}"))
        elif side in walls:
            guesses += _behind_leading_edge(side, bounds) or [_wall(side)]
        else:
            guesses.append(Guess(side.region, "farfield", ducts.OPEN))
    return ducts.refine(grid, guesses, known)


def _outermost(side: Side, bounds: Array) -> int | None:
    """For a flat side across x, y or z with the whole grid on one side of it: that axis."""
    axis = int(np.abs(side.normal).argmax())
    if not side.is_flat or abs(side.normal[axis]) < 0.999:
        return None
    end = int(side.normal[axis] > 0)
    # Another grid's face on the same plane may be much larger, and as much farther from flat.
    tolerance = FLATNESS * side.size + 1e-4 * np.ptp(bounds, axis=0).max()
    return axis if abs(side.bounds[end, axis] - bounds[end, axis]) <= tolerance else None


def _wall(side: Side) -> Guess:
    if side.gathering < GATHERED:
        return Guess(side.region, "wall", "the cells gather toward it")
    return Guess(side.region, "wall", "it curves round a space that the block leaves empty")


def _is_wall(side: Side, bounds: Array) -> bool:
    """For a side with nothing beyond it. Cells may gather toward the first or last plane in x, which is open."""
    return (side.gathering < GATHERED or side.looks_solid) and _outermost(side, bounds) != 0


def _is_loose_sheet(side: Side, solid: Sequence[Side], bounds: Array) -> bool:
    """A gently curved side with even cells is no body if it meets no other wall, no axis and no outer plane."""
    if side.gathering < 0.7 or np.linalg.norm(side.normal) < 0.95:
        return False
    axis = int(np.abs(side.normal).argmax())
    is_clear = np.abs(side.bounds[:, axis] - bounds[:, axis]).min() > 0.01 * side.size
    return bool(is_clear) and not any(other is not side and side.continues(other) for other in solid)


def _if_covered(whole: Side, cover: Cover, window: Window) -> Guess:
    """A background grid runs through a body, so a wall is covered too; but not by a grid that serves it as a donor."""
    side = whole.part(window)
    if not (side.looks_solid or whole.looks_solid):
        return Guess(side.region, "overset", "another grid lies beyond it")
    if cover.on_a_wall.mean() < 0.05:
        if cover.over_a_wall[window].mean() > MOSTLY:
            return Guess(side.region, "overset", "another grid fills the space between it and a wall")
        if cover.by_smaller[window].mean() > 0.95 and side.gathering > 0.7:
            return Guess(side.region, "overset", "a smaller grid fills the space that it curves round")
    if cover.resolved[window].mean() > MOSTLY and not whole.is_concave:
        return Guess(side.region, "overset", "a grid as fine lies beyond it")
    return _wall(side)


def _along_the_stream(sides: Sequence[Side], bounds: Array) -> list[Side]:
    """The sides on those outermost planes in y and z that reach the front of the grid, as a symmetry plane does."""
    planes: dict[tuple[int, bool], list[Side]] = {}
    for side in sides:
        if axis := _outermost(side, bounds):
            planes.setdefault((axis, bool(side.normal[axis] > 0)), []).append(side)
    front = bounds[0, 0] + 0.25 * np.ptp(bounds[:, 0])
    return [side for plane in planes.values() if min(own.bounds[0, 0] for own in plane) < front for side in plane]


def _mirror(system: GridSystem, side: Side, bounds: Array, walls: Sequence[Side]) -> str | None:
    """The reason, if a side is likely to be a plane of symmetry."""
    if side.gathering < TIGHTLY:
        return None
    axis = int(np.abs(side.normal).argmax())
    height, size = side.bounds[:, axis].mean(), np.ptp(bounds, axis=0).max()
    others = [wall for wall in walls if wall is not side and _outermost(wall, bounds) != axis]
    meeting = [wall for wall in others if np.abs(wall.bounds[:, axis] - height).min() <= 0.01 * wall.size]
    at_origin = abs(height) <= FLATNESS * min(size, side.size)
    if system.spans:
        # In 2-D, a flat side with gathered cells is the wall of a plate or a channel, unless a body stands on it.
        has_body = meeting or (side not in walls and any(wall.family == side.family for wall in walls))
        at_origin = at_origin and bool(has_body) and (side not in walls or any(w.is_concave for w in meeting))
        return "flat, through the origin, with the whole grid on one side" if at_origin else None
    if at_origin:
        return "flat, through the origin, with the whole grid on one side"
    if side.gathering > 3:  # the cells grow toward it, as they do toward a far field
        return None
    if any(span.holds(side.region) for span in find_spans(system.grid.blocks)) and meeting:
        return "an end of an extruded grid; with sweep or sideslip it is periodic"
    if any(wall.is_concave for wall in meeting):
        return "flat, with the whole grid on one side, and a body ends on it"
    return None


def _take_periodic(
    system: GridSystem, sides: Sequence[Side], walls: Sequence[Side], mirrors: Sequence[Side]
) -> tuple[list[Guess], list[Side]]:
    """The guesses for sides that are periodic, wholly or in part, and the other sides."""
    found = find_period(sides, walls, mirrors, is_2d=bool(system.spans))
    if found is None:
        return [], list(sides)
    period, masks = found
    motion = "rotation" if period.degrees.any() else "translation"
    settings = period.settings(max(np.abs(side.bounds).max() for side in sides))
    guesses, others = [], []
    for side, mask in zip(sides, masks, strict=True):
        if mask.mean() < 0.1:
            others.append(side)
            continue
        for window in rectangles(mask):
            guesses.append(Guess(side.part(window).region, "periodic", f"a {motion} lays it on another face", settings))
        for window in rectangles(~mask):
            guesses.append(Guess(side.part(window).region, "wall", "a blade, between periodic faces"))
    return guesses, others


def _behind_leading_edge(side: Side, bounds: Array) -> list[Guess]:
    """A flat plate's grid has a plane of symmetry ahead of the plate, whose leading edge is at the origin."""
    if _outermost(side, bounds) is None or side.gathering >= TIGHTLY:
        return []
    sheet, (rows, columns) = side.sheet(), side.areas.shape
    along = int(np.ptp(sheet[0, :, 0]) > np.ptp(sheet[:, 0, 0]))
    line = sheet.take(0, 1 - along)
    edges = clustered_nodes(line)
    if len(edges) != 1 or abs(line[edges[0], 0]) > 1e-6 * np.ptp(line[:, 0]) or -line[:, 0].min() > line[:, 0].max():
        return []
    halves = [slice(0, edges[0]), slice(edges[0], len(line) - 1)]
    parts = [side.part((slice(0, rows), half) if along else (half, slice(0, columns))) for half in halves]
    ahead, plate = sorted(parts, key=lambda part: part.bounds[0, 0])
    reason = "ahead of the leading edge of a flat plate, where the cells gather"
    return [Guess(ahead.region, "symmetry", reason), replace(_wall(side), region=plate.region)]


def up_axis(system: GridSystem, guesses: Sequence[Guess]) -> Literal["y", "z"]:
    """Lift lies in the plane of symmetry. With one such plane of constant z, y is up."""
    regions: list[Region] = [guess.region for guess in guesses if guess.kind == "symmetry"]
    regions += [patch.region for patch in system.grid.patches_of("symmetry") if not patch.assumed]
    normals = [Side(system.grid, region).normal for region in regions]
    across = {int(np.abs(normal).argmax()) for normal in normals if np.abs(normal).max() > 0.99}
    if not system.spans and across - {0} == {2}:
        return "y"
    return system.case.flow.up or "z"
