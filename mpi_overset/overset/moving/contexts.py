"""Two views of the context of the grid as given. Both share its lattice, and build on its search meshes."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import replace

from ...core.arrays import Array
from ...mesh.periodic import Motion
from ...mesh.pose import UNMOVED, Pose, moved_grid
from ..context import ConnectivityContext
from ..cutting.walls import Walls
from ..donors import pyramid
from ..donors.search import SearchMesh
from .frames import GROUND, moved_plan, part_of


class FrameContext(ConnectivityContext):
    """The grid as given, with the walls and the manual cutters of one frame alone."""

    def __init__(self, given: ConnectivityContext, frames: Array, frame: int):
        """`frames` has that of each block, and then of each phantom."""
        self.given, self.is_in = given, frames == frame
        self.grid, self.store, self.rules, self.lattice = given.grid, given.store, given.rules, given.lattice
        manual = [
            each for each in given.plan.manual if frame == (GROUND if each.rides_on is None else frames[each.rides_on])
        ]
        self.plan = replace(given.plan, manual=manual)

    @functools.cached_property
    def walls(self) -> Walls:
        return Walls(part_of(self.plan.with_extras(self.grid), self.is_in), self.plan.meshes)

    @functools.cached_property
    def on_nodes(self) -> ConnectivityContext:
        return self.given.on_nodes

    def mesh(self, block: int) -> SearchMesh:
        return self.given.mesh(block)


class MovedContext(ConnectivityContext):
    """The whole grid where it lies at some poses, in one set of axes."""

    def __init__(self, given: ConnectivityContext, poses: Sequence[Pose]):
        """`poses` has one for each block, and then one for each phantom."""
        self.given, self.poses = given, poses
        self.grid, self.plan = moved_grid(given.grid, poses), moved_plan(given.plan, given.grid, poses)
        vars(self.grid).update(components=given.grid.components, cell_starts=given.grid.cell_starts)
        self.store, self.rules = given.store, given.rules
        self.lattice = given.lattice.of_moved(self.grid)
        self._meshes = {}

    @functools.cached_property
    def on_nodes(self) -> "MovedContext":
        return MovedContext(self.given.on_nodes, self.poses)

    def with_images(self, images: Sequence[Motion]) -> "MovedContext":
        """Call it before the walls are asked for."""
        other = copy.copy(self)
        other.plan = replace(self.plan, images=images)
        return other

    def mesh(self, block: int) -> SearchMesh:
        if block not in self._meshes:
            self._meshes[block] = moved_mesh(self.given.mesh(block), self.poses[block])
        return self._meshes[block]


def moved_mesh(mesh: SearchMesh, pose: Pose) -> SearchMesh:
    if pose is UNMOVED:
        return mesh
    xyz = pose.points(mesh.xyz)
    xyz.flags.writeable = False  # as all meshes are, so that one compiled search serves
    return mesh._replace(xyz=xyz, pyramid=pyramid.build(xyz, mesh.sizes))
