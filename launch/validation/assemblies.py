#!/usr/bin/env python3
"""Hole cutting against random assemblies of solids whose inside is known in closed form.

    python launch/validation/assemblies.py FIRST LAST    # the seeds to run; exits 1 if any shows a fault

An assembly has 1 to 30 solids that stand apart, touch or intersect, in a box that may have a floor. On the nodes and on
the cells, no live point may be inside a solid and no point in the flow may be cut without need. The wetted area must be
that of the true surfaces.
"""

import argparse
import itertools
import sys
import tempfile
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import mpi_overset
from launch.tools.workloads import write_case
from launch.validation.solids import Component, Solid, SolidMaker
from mpi_overset.mesh.geometry import midpoints, outward_vectors
from mpi_overset.overset import engine
from mpi_overset.overset.context import ConnectivityContext
from mpi_overset.overset.rules import HOLE
from mpi_overset.parallel.comm import Comm
from mpi_overset.parallel.team import Team
from mpi_overset.post.wall_weights import wall_weights
from mpi_overset.setup.grid import read_grid

ROUND_OFF = 2e-6  # a point this near a wall lies on it, as far as single precision can tell
POLYGON = 0.014  # the share of a disc that the coarsest grid round it, of 21 cells, leaves out
SAMPLES = 9  # each way through the cells round a point, in the search for a solid that made it a hole


@dataclass(frozen=True)
class Assembly:
    solids: list[Solid]  # a floor is the last, and the box is its grid
    box: Component | None  # if there is no floor
    dimensions: int
    title: str


def draw(seed):
    rng = np.random.default_rng(seed)
    dimensions = int(rng.choice([2, 2, 3]))
    is_viscous = bool(rng.random() < 0.5)
    maker = SolidMaker(rng, dimensions, is_viscous)
    is_crowd = rng.random() < 0.08  # a crowd takes ten times as long
    count = int(5 * 6.2 ** rng.random()) if is_crowd else int(rng.integers(1, 5))
    contacts = maker.pick(["apart"], ["apart", "touching"], ["intersecting"], ["apart", "touching", "intersecting"])
    is_square = rng.random() < 0.25  # nothing is turned, so walls lie along grid lines and on each other
    solids = []
    for _ in range(count):
        turn = _random_turn(rng, dimensions, is_square)
        solid = maker.any_solid().placed(turn * maker.pick(1, rng.uniform(0.5, 1)), np.zeros(3), dimensions)
        if solids:
            way = _random_turn(rng, dimensions, is_square)[0]
            solid = solid.placed(np.eye(3), _place_beside(rng, solid, solids, way, maker.pick(*contacts)), dimensions)
        solids.append(solid)
    title = f"{dimensions}-D, {'viscous' if is_viscous else 'inviscid'}, {count} solids, {' or '.join(contacts)}"
    nodes = np.concatenate([grid.xyz.reshape(-1, 3) for solid in solids for grid in solid.grids])
    lo, hi = np.floor(nodes.min(axis=0) - 0.5), np.ceil(nodes.max(axis=0) + 0.5)
    if rng.random() < 0.8:
        return Assembly(solids, Component(_box(maker, lo, hi), []), dimensions, title)
    lo[1] = min(solid.points[:, 1].min() for solid in solids) + maker.pick(-0.2, 0, 0.15)
    return Assembly([*solids, _floor(_box(maker, lo, hi), dimensions)], None, dimensions, title + ", on a floor")


def _random_turn(rng, dimensions, is_square):
    if dimensions == 2:
        angle = 90 * rng.integers(4) if is_square else rng.uniform(0, 360)
        return Rotation.from_euler("z", angle, degrees=True).as_matrix().round(15)
    if is_square:
        return Rotation.from_euler("xyz", 90 * rng.integers(4, size=3), degrees=True).as_matrix().round(15)
    return Rotation.random(random_state=rng).as_matrix()


def _place_beside(rng, solid, others, way, contact):
    """The shift of a solid that is brought in from afar toward one of the others."""
    aim = others[rng.integers(len(others))].points.mean(axis=0)
    far = max(np.linalg.norm(other.points - aim, axis=1).max() for other in others) + 2.5
    points = solid.points[:: max(len(solid.points) // 1000, 1)]
    for _ in range(40):  # each step is as long as the clearance allows
        moved = points + aim + far * way
        near = [other for other in others if np.linalg.norm(other.points[0] - moved[0]) < 6]
        clearance = min([other.distance(moved).min() for other in near] + [0.7])
        far -= clearance
        if abs(clearance) < 1e-12:
            break
    further = {"apart": 10 ** rng.uniform(-1.7, -0.2), "touching": 0.0, "intersecting": -rng.uniform(0.05, 1.2)}
    return aim + (far + further[contact]) * way


def _box(maker, lo, hi):
    step = maker.pick(0.05, 0.1, maker.rng.uniform(0.03, 0.3)) * (1 if maker.dimensions == 2 else 2.5)
    counts = np.minimum(np.rint((hi - lo) / step).astype(int) + 1, 200 if maker.dimensions == 2 else 50)
    lines = [np.linspace(a, b, n) for a, b, n in zip(lo, hi, counts, strict=True)]
    if maker.dimensions == 2:
        lines[2] = [0.0]
    return np.stack(np.meshgrid(*lines, indexing="ij"), -1)


def _floor(box, dimensions):
    lo, hi = box[0, 0, 0], box[-1, -1, -1]
    count = 4000 if dimensions == 2 else 300
    along = (np.arange(count) + 0.5) / count
    x, z = np.meshgrid(lo[0] + along * (hi[0] - lo[0]), lo[2] + along * (hi[2] - lo[2]) if dimensions == 3 else 0.0)
    points = np.stack([x, lo[1] + 0 * x, z], -1).reshape(-1, 3)
    area = (hi[0] - lo[0]) * (hi[2] - lo[2] if dimensions == 3 else 1)
    weights = np.full(len(points), area / len(points))
    return Solid("floor", [Component(box, [("jmin", {})])], lambda xyz: xyz[..., 1] - lo[1], points, weights)


def write(assembly, folder):
    """The case, and for each block the number of its solid, or -1."""
    blocks, boundaries, owners = {}, [], []
    grids = [(n, grid) for n, solid in enumerate(assembly.solids) for grid in solid.grids]
    if assembly.box:
        grids.append((-1, assembly.box))
    for owner, grid in grids:
        name = f"s{owner + 1}_{len(blocks) + 1}"
        blocks[name] = grid.xyz
        owners.append(owner)
        boundaries += [{"block": name, "face": face, "type": "wall", **ranges} for face, ranges in grid.walls]
    sides = ["imin", "imax", "jmin", "jmax", "kmin", "kmax"][: 2 * assembly.dimensions]
    outer = [side for side in sides if assembly.box or side != "jmin"]
    boundaries.append({"block": name, "face": outer, "type": "farfield"})
    return write_case(folder, blocks, boundaries=boundaries, overset={"max_orphans": 10**9}), owners


def faults(assembly):
    """What the product gets wrong of an assembly, in words."""
    with tempfile.TemporaryDirectory() as folder:
        path, owners = write(assembly, folder)
        try:
            system = read_grid(mpi_overset.load(path), Comm())
            return list(_Judge(assembly, system, owners).faults())
        except mpi_overset.InputError as refusal:
            return [f"refused: {refusal}"]


class _Judge:
    """Holds the holes and the wetted areas against the true solids."""

    def __init__(self, assembly, system, owners):
        self.solids, self.system, self.owners = assembly.solids, system, owners
        self.is_3d = assembly.dimensions == 3
        self.flatten = np.array([1, 1, 1 if self.is_3d else 0])  # a 2-D solid lies in the plane z = 0
        self.bounds = np.array([[solid.points.min(axis=0), solid.points.max(axis=0)] for solid in self.solids])
        if assembly.box is None:
            self.bounds[-1, 0, 1] = -np.inf  # all below the floor is solid
        # Facets stand for a curved wall only to within their sag, and no verdict can be sharper than that.
        self.sags, self.widths = np.full(len(self.solids), ROUND_OFF), np.zeros(len(self.solids))
        for patch in system.grid.patches_of("wall"):
            owner, xyz = owners[patch.region.block], system.grid.blocks[patch.region.block].xyz * self.flatten
            wall = xyz[patch.region.nodes()]
            distance = self.solids[owner].distance
            for axes in ([0], [1], [0, 1]):
                is_wetted = midpoints(np.abs(distance(wall)), axes) < 1e-9
                sag = np.abs(distance(midpoints(wall, axes)))[is_wetted].max(initial=0)
                self.sags[owner] = max(self.sags[owner], sag)
            self.widths[owner] = max(self.widths[owner], np.linalg.norm(wall[1:, 1:] - wall[:-1, :-1], axis=2).max())
        self.slacks = 3 * self.sags + 0.005 * self.widths  # as docs/connectivity.md allows

    def faults(self):
        plan = replace(self.system.plan, holes_only=True)
        nodes = ConnectivityContext(self.system.grid, plan, on_cells=False)
        cells = ConnectivityContext(self.system.grid, plan, on_cells=True)
        cells.walls, cells.cutters = nodes.walls, nodes.cutters  # they are the same, and take time to build
        for context, on_cells in ((nodes, False), (cells, True)):
            connectivity = engine.connect(Team(Comm(), context), self.system.overlap)
            for block in range(len(self.owners)):
                yield from self._hole_faults(block, connectivity.own_status(block) == HOLE, on_cells)
        yield from self._area_faults(wall_weights(context.cutters, connectivity))

    def _near(self, points):
        """The solids that may reach into the points' bounding box."""
        lo, hi = points.reshape(-1, 3).min(axis=0) - 0.1, points.reshape(-1, 3).max(axis=0) + 0.1
        for n in np.flatnonzero(((self.bounds[:, 0] < hi) & (self.bounds[:, 1] > lo)).all(axis=1)):
            yield n, self.solids[n]

    def _hole_faults(self, block, holes, on_cells):
        xyz = self.system.grid.blocks[block].xyz * self.flatten
        points = midpoints(xyz, (0, 1, 2)) if on_cells else xyz
        where = f"{'cells' if on_cells else 'nodes'} of {self.system.grid.blocks[block].name}"
        owner = self.owners[block]
        to_own_wall = self.solids[owner].distance(points)
        is_in_flow = np.ones(holes.shape, bool)
        for n, solid in self._near(xyz):
            distance = solid.distance(points)
            if n != owner:
                is_in_flow &= distance > 2 * self.sags[n]
            else:  # a grid's nodes are on its true wall or over it, but its first cells' centres may sag beneath
                is_in_flow &= distance > (-2 * self.sags[n] if on_cells else -ROUND_OFF)
            depth = 2 * self.sags[n]
            if owner >= 0:  # on its own wall a grid is right, if the other could be a version of that wall
                apart = self.slacks[n] + self.slacks[owner] + self.sags[n]
                depth = np.where(np.abs(to_own_wall) < apart, apart, depth)
            missed = ~holes & (distance < -depth)
            if missed.any():
                worst = np.unravel_index(np.where(missed, distance, 0).argmin(), missed.shape)
                yield (
                    f"{missed.sum()} {where} are live inside solid {n + 1} ({solid.kind}, sag {self.sags[n]:.2g}), "
                    f"by up to {-distance[worst]:.2g} at {points[worst].round(9).tolist()}"
                )
        cut = np.argwhere(holes & is_in_flow)
        if not len(cut):
            return
        needless = cut[~self._is_needed(block, cut, on_cells)]
        if len(needless):
            kind = self.solids[owner].kind if owner >= 0 else "box"
            first = tuple(needless[0].tolist())
            place = points[first].round(9).tolist()
            yield f"{len(needless)} {where} ({kind}) are cut without need, as is {first} at {place}"

    def _is_needed(self, block, cut, on_cells):
        """Whether a solid enters the cells round each of these points. A grid's own wall may touch them."""
        grid, owner = self.system.grid, self.owners[block]
        beyond = np.zeros((4, 2), int)
        for side in grid.sides():  # the cells beyond a matched face are much like this block's, mirrored
            if side.a.block == block:
                beyond[side.a.axis, side.a.face % 2] = 1
        xyz = np.pad(grid.blocks[block].xyz * self.flatten, beyond, mode="reflect", reflect_type="odd")
        cut = cut + beyond[:3, 0]
        reach = np.linspace(-1, 2 if on_cells else 1, SAMPLES)
        steps = np.array(list(itertools.product(*(reach if size > 2 else [0] for size in xyz.shape[:3]))))
        index = np.clip(cut[:, None] + steps, 0, np.array(xyz.shape[:3]) - 1).reshape(-1, 3).T

        def at(index):
            points = np.stack([map_coordinates(xyz[..., m], index, order=1) for m in range(3)], -1)
            return points.reshape(len(cut), len(steps), 3)

        samples = at(index)
        height = np.full(samples.shape[:2], np.inf)  # over the block's own walls, along its grid lines
        for region in [patch.region for patch in grid.patches_of("wall") if patch.region.block == block]:
            on_wall = index.copy()
            on_wall[region.axis] = region.lo[region.axis] + beyond[region.axis, 0]
            height = np.minimum(height, np.linalg.norm(samples - at(on_wall), axis=2))
        spacing = np.linalg.norm(np.ptp(samples, axis=1), axis=1) / (SAMPLES - 1)
        needed = np.zeros(len(cut), bool)
        for n, solid in self._near(samples):
            if n == owner:  # its own facets dip into the solid; away from them, whatever is inside is another part
                limit = np.where(height > 3 * self.sags[n], -ROUND_OFF, -2 * self.sags[n])
            else:
                limit = (2 * self.sags[n] + spacing)[:, None]
            needed |= (solid.distance(samples) < limit).any(axis=1)
            if len(solid.seam):  # there the solid's other part touches this grid's cells from outside
                needed |= KDTree(solid.seam).query(samples)[0].min(axis=1) < spacing + 2 * self.sags[n]
        return needed

    def _area_faults(self, weights):
        """A cell that another solid enters takes its whole wall face out, so a seam with no collar may lose a strip."""
        grid, counted = self.system.grid, np.zeros(len(self.solids))
        for patch, share in zip(grid.patches, weights, strict=True):
            if patch.kind == "wall":
                block = patch.region.block
                vectors = outward_vectors(grid.blocks[block].xyz, patch.region, grid.handedness[block])
                counted[self.owners[block]] += (np.linalg.norm(vectors, axis=2) * share).sum()
        for n, solid in enumerate(self.solids):
            clearance = np.full(len(solid.points), np.inf)
            for m, other in self._near(solid.points + np.array([-1, 1])[:, None, None] * self.widths[n]):
                if m != n:
                    clearance = np.minimum(clearance, other.distance(solid.points) + 2 * self.sags[m])
            to_seam = KDTree(solid.seam).query(solid.points)[0] if len(solid.seam) and not solid.has_collar else np.inf
            most = solid.weights[clearance > -0.2 * self.widths[n]].sum()
            least = solid.weights[np.minimum(clearance, to_seam) > 1.5 * self.widths[n]].sum()
            share = 3 * self.sags[n] / np.linalg.norm(np.std(solid.points, axis=0)) + (POLYGON if self.is_3d else 0.002)
            faceting = share * solid.weights.sum()
            if not least - faceting <= counted[n] <= most + faceting:
                yield (
                    f"solid {n + 1} ({solid.kind}) has a wetted area of {counted[n]:.4f}, "
                    f"not {least:.4f} to {most:.4f} within {faceting:.4f}"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    arguments = parser.parse_args()
    failed = 0
    for seed in range(arguments.first, arguments.last + 1):
        assembly = draw(seed)
        if found := faults(assembly):
            failed += 1
            print(f"seed {seed}: {assembly.title}", *found[:4], sep="\n    ", flush=True)
    print(f"{failed} of {arguments.last + 1 - arguments.first} assemblies show a fault")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
