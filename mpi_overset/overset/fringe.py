"""Which points must be interpolated: the layers round holes and inside outer boundaries."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from ..mesh.block import Region, in_plane
from ..mesh.boundary_types import SOLID_TYPES
from .cutting import manual
from .lattice import Lattice
from .rules import MeshRules

WALL_LAYERS = 4  # so many layers over a wall are computed by its own grid, and not taken over by level 2


def fringe_layers(lattice: Lattice, holes: Array, rules: Sequence[MeshRules]) -> Array:
    """For each point its fringe layer, counted from 1 at the hole or the outer boundary; 0 elsewhere."""
    layers = np.zeros(lattice.size, np.int8)
    fronts = (
        (lattice.grown(holes), [rule.hole_fringe for rule in rules]),
        (lattice.kept("outer boundary", lambda: _outer_boundary(lattice)), [rule.outer_fringe for rule in rules]),
    )
    in_flow = ~holes
    for reached, depths in fronts:
        for layer in range(1, max(depths) + 1):
            if layer > 1:
                reached = lattice.grown(reached)
            in_fringe = reached = reached & in_flow
            if min(depths) < layer or not lattice.on_cells:
                in_fringe = lattice.synchronise(reached & (lattice.per_point(depths) >= layer))
            _lower_to(layers, in_fringe, layer)
    if any(rule.interpolated for rule in rules):
        layers[manual.in_ranges(lattice, [rule.interpolated for rule in rules]) & in_flow] = 1
    return layers


@kernel
def _lower_to(layers: Array, in_fringe: Array, layer: int) -> None:
    """A point that two fringes reach takes the lesser of their layers."""
    for n in range(len(layers)):
        is_nearer = (layers[n] == 0) | (layers[n] > layer)
        layers[n] = np.int8(layer) if in_fringe[n] & is_nearer else layers[n]


def _outer_boundary(lattice: Lattice) -> Array:
    """The first layer of points at the overset boundaries."""
    outer = np.zeros(lattice.size, bool)
    grid = lattice.grid
    not_overset = [patch.region for patch in grid.patches if patch.kind != "overset"]
    not_overset += [side.a for side in grid.sides()]
    for patch in grid.patches_of("overset"):
        region = patch.region
        face = np.zeros([lattice.shapes[region.block, axis] for axis in in_plane(region.face)], bool)
        sheet = lattice.sheet(region)
        face[_on_face(sheet)] = True
        for other in not_overset:  # a node where an overset range meets another range is not interpolated
            if (other.block, other.face) == (region.block, region.face):
                face[_on_face(lattice.sheet(other))] = False
        lattice.view(outer, region.block)[sheet] |= face[_on_face(sheet)]
    return lattice.synchronise(outer)


def _on_face(sheet: tuple[slice | int, ...]) -> tuple[slice, ...]:
    """The same points, in a 2-D array over their face."""
    return tuple(pick for pick in sheet if isinstance(pick, slice))


def on_extra_planes(lattice: Lattice) -> Array:
    """The reflected nodes beyond a plane of symmetry, which a flow solver's boundary condition can set."""
    beyond = np.zeros(lattice.size, bool)
    for patch in lattice.grid.patches:
        if patch.extra_plane:
            lattice.view(beyond, patch.region.block)[lattice.sheet(patch.region)] = True
    return beyond


def wall_layers(lattice: Lattice, outdone: Mapping[Region, Array]) -> Array:
    """The points in the first layers over a wall or an engine face, but for those over a wall's `outdone` faces."""
    near = np.zeros(lattice.size, bool)
    for patch in lattice.grid.patches_of(*SOLID_TYPES):
        region = patch.region
        kept = _points_kept(lattice, outdone[region]) if region in outdone else True
        for depth in range(min(WALL_LAYERS, lattice.shapes[region.block, region.axis] - 2 * lattice.pad)):
            lattice.view(near, region.block)[lattice.sheet(region, depth)] |= kept
    return lattice.synchronise(near)


def _points_kept(lattice: Lattice, is_outdone: Array) -> Array:
    """Flags on a wall's sheet of points. A node is kept if any face at it is."""
    if lattice.on_cells:
        return ~is_outdone
    kept = np.pad(~is_outdone, 1)
    return kept[1:, 1:] | kept[1:, :-1] | kept[:-1, 1:] | kept[:-1, :-1]
