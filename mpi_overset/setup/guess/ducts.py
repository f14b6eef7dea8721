"""Tell a duct from open flow, once the plain walls are known: its other walls, its ends, and an engine's faces."""

from collections.abc import Sequence

import numpy as np

from ...mesh.block import Region
from ...mesh.boundary_types import WALL_TYPES
from ...mesh.grid import Grid
from .sides import FLATNESS, Guess, Side, Walls, family_bounds

OPEN = "nothing lies beyond it; in a duct it is a wall, an inflow or an outflow"
SLENDER = 2.5  # a duct's length over its height
EVEN = 1.3  # cells that grow more than this toward a side are on their way to a far field


def refine(grid: Grid, guesses: Sequence[Guess], known: Sequence[Guess]) -> list[Guess]:
    """`known` are the faces whose types need no guess."""
    sides = {guess.region: Side(grid, guess.region) for guess in [*guesses, *known]}
    kinds = {guess.region: guess.kind for guess in [*guesses, *known]}
    walls = [sides[region] for region, kind in kinds.items() if kind in WALL_TYPES]
    axes = [sides[region] for region, kind in kinds.items() if kind == "axis"]
    open_sides = [sides[guess.region] for guess in guesses if guess.kind == "farfield"]

    changed: dict[Region, tuple[str, str]] = {}
    for side in _continuing(open_sides, walls):
        changed[side.region] = "wall", "it continues a wall"
    open_sides = [side for side in open_sides if side.region not in changed]
    for side in _duct_walls(open_sides, walls):
        changed[side.region] = "wall", "it runs along the stream, on one side of a duct"
    if (walls or changed) and not any(guess.kind == "farfield" for guess in known):
        changed |= _duct_ends([side for side in open_sides if side.region not in changed])
    if not walls and not changed:
        floors = [side for side in open_sides if _rises_into_the_stream(side)]
        changed = {side.region: ("wall", "it slopes to the stream, as a ramp or a cone does") for side in floors}
        for side in _continuing([side for side in open_sides if side not in floors], floors):
            changed[side.region] = "wall", "it continues a wall"

    for side in [sides[guess.region] for guess in guesses if guess.kind in ("overset", "farfield")]:
        if side.region not in changed and _plugs_a_duct(side, walls, axes):
            if side.normal[0] > 0:
                changed[side.region] = "outflow", "it closes a duct inside a body, as a fan face does"
            else:
                changed[side.region] = "inflow", "it closes a duct inside a body, as an exhaust does"
    return [Guess(guess.region, *changed[guess.region]) if guess.region in changed else guess for guess in guesses]


def _continuing(sides: Sequence[Side], walls: Sequence[Side]) -> list[Side]:
    """The sides that go on from a wall, from block to block."""
    found: list[Side] = []
    latest = walls
    while latest:
        latest = [side for side in sides if side not in found and any(side.continues(wall) for wall in latest)]
        found += latest
    return found


def _duct_walls(sides: Sequence[Side], walls: Sequence[Side]) -> list[Side]:
    """A duct is closed all round and has flat ends, so its sides are judged together."""
    lateral = [side for side in sides if _follows_the_stream(side)]
    has_flat_ends = all(np.linalg.norm(side.normal) > 0.95 for side in sides if side not in lateral)
    if lateral and has_flat_ends and all(_is_duct_wall(side, walls) for side in lateral):
        return lateral
    return [side for side in sides if _is_outside_of_bend(side, walls)]


def _duct_ends(ends: Sequence[Side]) -> dict[Region, tuple[str, str]]:
    """If these sides, the only open ones, face just two ways: the stream enters by one and leaves by the other."""
    inlets = [side for side in ends if side.normal[0] < -0.7]
    outlets = [side for side in ends if side not in inlets]
    if not inlets or not outlets or any(side.normal @ outlets[0].normal < 0.9 for side in outlets):
        return {}
    found = {}
    for group, kind, place in ((inlets, "inflow", "upstream"), (outlets, "outflow", "downstream")):
        reach = [float(side.centres.mean(axis=(0, 1)) @ group[0].normal) for side in group]
        for side, own in zip(group, reach, strict=True):
            if own < max(reach) - 0.5 * side.size:
                found[side.region] = "wall", "a step in a duct"
            else:
                found[side.region] = kind, f"the {place} end of a duct"
    return found


def _follows_the_stream(side: Side) -> bool:
    return bool(np.average(np.abs(side.normals[..., 0]), weights=side.areas) < 0.5)


def _rises_into_the_stream(side: Side) -> bool:
    """A sloping side that faces the x axis. A far field that slopes faces away from it."""
    across = side.normals[..., 1:]
    is_lateral = np.average(np.linalg.norm(across, axis=2), weights=side.areas) > 0.3
    faces_axis = (across * side.centres[..., 1:]).sum(axis=2).max() < FLATNESS * side.size
    return bool(is_lateral and faces_axis and side.gathering < EVEN and side.normals[..., 0].max() > 0.01)


def _is_duct_wall(side: Side, walls: Sequence[Side]) -> bool:
    own = [wall for wall in walls if wall.family == side.family]
    if walls and not own:  # a background grid round a body
        return False
    extent = np.ptp(family_bounds(side.grid, side.family), axis=0)
    across = np.average(np.abs(side.normals[..., 1:]).reshape(-1, 2), axis=0, weights=side.areas.ravel())
    slenderness = extent[0] / extent[1 + int(across.argmax())]
    if side.gathering < EVEN:
        has_floor = any(np.ptp(wall.bounds[:, 0]) > 0.9 * extent[0] for wall in own)
        is_contoured = np.ptp(side.normals[..., 0]) > 0.05
        return bool(slenderness >= (1.0 if has_floor or (is_contoured and not own) else SLENDER))
    # A slip wall opposite a boundary layer has coarse cells, as a far field has; but no far field is so near.
    return bool(slenderness >= 2 * SLENDER) and any(np.linalg.norm(wall.normal) > 0.5 for wall in own)


def _is_outside_of_bend(side: Side, walls: Sequence[Side]) -> bool:
    """Whether a side keeps close to the wall across its block, without closing round it."""
    if np.linalg.norm(side.normal) < 0.2 or side.is_flat:
        return False
    for wall in walls:
        is_opposite = (wall.region.block, wall.region.face) == (side.region.block, side.region.face ^ 1)
        if is_opposite and wall.areas.shape == side.areas.shape:
            gap = np.linalg.norm(wall.centres - side.centres, axis=2).max()
            length = max(np.linalg.norm(np.diff(wall.sheet(), axis=m), axis=2).sum(axis=m).max() for m in (0, 1))
            # The bow of a grid round a blunt body looks alike, but faces upstream.
            faces_upstream = side.normals[..., 0].min() < -0.7
            is_even = side.gathering < EVEN and not faces_upstream
            return bool(length >= (SLENDER if is_even else 3 * SLENDER) * gap)
    return False


def _plugs_a_duct(side: Side, walls: Sequence[Side], axes: Sequence[Side]) -> bool:
    """A face across x, from a wall to an axis, where no other grid's wall goes on and the body would be open."""
    own = [wall for wall in walls if wall.touches(side)]
    if abs(side.normal[0]) < 0.9 or not own or not any(axis.touches(side) for axis in axes):
        return False
    first, last = family_bounds(side.grid)[:, 0]
    if np.abs(side.bounds[:, :1] - [first, last]).min() < 1e-3 * (last - first):  # an end of the whole grid
        return False
    others = [wall for wall in walls if wall.family != side.family]
    if not others:
        return True
    lo, hi = np.maximum(side.region.lo, own[0].region.lo), np.minimum(side.region.hi, own[0].region.hi)
    rim = np.asarray(side.grid.blocks[side.region.block].xyz[tuple(map(slice, lo, hi + 1))]).reshape(-1, 3)
    step = 0.02 * float(np.linalg.norm(np.ptp(side.bounds, axis=0)))
    nearest = Walls(others).nearest(rim + step * side.normal)
    return bool(np.mean(nearest.is_over & (np.abs(nearest.depth) < step)) < 0.5)
