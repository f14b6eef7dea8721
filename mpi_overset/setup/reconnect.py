"""Connect a grid system again and again, as its bodies move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, OrphanError
from ..mesh.pose import UNMOVED, Pose, moved_grid
from ..overset import export
from ..overset.context import ConnectivityContext
from ..overset.moving.frames import GROUND, Placement, between, frames_by_pose, key_of, moved_plan, moved_turns
from ..overset.moving.layout import Layout
from ..overset.moving.meetings import Clearance, Contact
from ..overset.moving.system import Connected, MovingSystem
from ..parallel.comm import Comm
from ..parallel.partition import balance
from ..post.wall_weights import FrameWeights, wall_weights
from .bodies import Bodies
from .connectivity import CellConnectivity
from .grid import GridSystem
from .motion_faults import Scene, contact_message, on_the_ground, orphan_message


def moved_system(system: GridSystem, poses: Sequence[Pose]) -> GridSystem:
    """`poses` has one for each block, and then one for each phantom."""
    plan = moved_plan(system.plan, system.grid, poses)
    overlap = replace(system.overlap, images=list(plan.images))
    return replace(system, grid=moved_grid(system.grid, poses), plan=plan, overlap=overlap, search_meshes={})


class Reconnector:
    """The connectivity at any poses. It depends on those alone, and on no earlier call."""

    def __init__(
        self, comm: Comm, system: GridSystem, owners: Sequence[int] | None = None, bodies: Bodies | None = None
    ):
        """Called on all ranks. `owners` is the rank that holds most of each block.

        Without `bodies`, the blocks that have one pose are taken to be one body.
        """
        self._comm, self._system = comm, system
        self._owners = balance([block.points for block in system.grid.blocks], comm.size) if owners is None else owners
        self._frames = None if bodies is None else np.asarray(bodies.of_block) + 1
        self._names = [] if bodies is None else bodies.assembly.names
        self._given = ConnectivityContext(system.grid, system.plan, on_cells=True)
        self._moving: MovingSystem | None = None
        self._weights: list[FrameWeights] = []
        self._last: tuple[bytes, CellConnectivity, Array] | None = None

    def at(self, poses: Sequence[Pose], when: str) -> CellConnectivity:
        """Called on all ranks, with the poses of `moved_system`. `when` is for messages, such as 'time 1.5'.

        If no block has moved relative to another since the last call, the result is the very same object.
        Raises OrphanError on all ranks for contact, or for too many orphans. It may be called again after that.
        """
        frames, reference, placement = self._placed(poses)
        key = b"" if placement.is_as_given else b"".join([frames.tobytes(), *map(key_of, placement.poses)])
        if self._last is None or self._last[0] != key:
            self._last = None  # so that two are not held at once
            result = self._connect(Scene(self._system, frames, self._names, poses, when), placement, reference)
            self._last = key, result, result.interpolation.turns
            if self._frames is not None and frames.min() == frames.max():  # it is final, so let the trees go
                self._given, self._moving = ConnectivityContext(self._system.grid, self._system.plan, True), None
        _, result, own_turns = self._last
        turns = moved_turns(own_turns, reference)
        if not np.array_equal(turns, result.interpolation.turns):
            result = replace(result, stencils=list(vars(replace(result.interpolation, turns=turns)).values()))
            self._last = key, result, own_turns
        return result

    def least_gap(self, poses: Sequence[Pose], within: float) -> Clearance | None:
        """Between the walls of two bodies, or of a body and the ground; None unless it is under `within`."""
        frames, _, placement = self._placed(poses)
        gap = self._moving_system(frames).meetings.least_gap(placement, within)
        return gap and replace(gap, point=poses[gap.blocks[0]].points(gap.point))

    def _placed(self, poses: Sequence[Pose]) -> tuple[Array, Pose, Placement]:
        """The blocks' frames; the pose of the one in whose axes they are connected; and their poses in those axes.

        That is the ground, if anything stays on it.
        """
        frames = frames_by_pose(poses) if self._frames is None else self._frames
        has_fixed_cutter = any(cutter.rides_on is None for cutter in self._system.plan.manual)
        is_ground_used = frames.min() == GROUND or (has_fixed_cutter and frames.min() < frames.max())
        reference = UNMOVED if is_ground_used else poses[0]
        relative = [UNMOVED] * (frames.max() + 1)
        for frame, block in dict(zip(frames.tolist(), range(len(frames)), strict=True)).items():
            relative[frame] = between(poses[block], reference)
        return frames, reference, Placement(relative)

    def _moving_system(self, frames: Array) -> MovingSystem:
        if self._moving is None or not np.array_equal(self._moving.layout.frames, frames):
            layout = Layout(self._comm, self._given, self._system.overlap, frames, self._owners)
            self._moving, self._weights = MovingSystem(layout), []
        return self._moving

    def _connect(self, scene: Scene, placement: Placement, reference: Pose) -> CellConnectivity:
        moving = self._moving_system(scene.frames)
        try:
            found = moving.at(placement)
        except InputError as error:  # as when a wall's open end comes out of the body that hid it
            raise _on_all_ranks(f"at {scene.when}, {error}") from None
        if isinstance(found, Contact):
            raise _on_all_ranks(contact_message(scene, found))
        orphans = found.connectivity.orphans
        if len(orphans) > self._system.case.overset.max_orphans:
            poses = scene.poses if found.context is None else [reference] * len(scene.poses)
            raise _on_all_ranks(orphan_message(scene, on_the_ground(orphans, poses)))
        return CellConnectivity(
            iblanks=list(export.plot_iblanks(found.connectivity)),
            stencils=list(vars(export.cell_interpolation(found.connectivity)).values()),
            wall_weights=self._wall_weights(found, moving.layout),
        )

    def _wall_weights(self, found: Connected, layout: Layout) -> list[Array]:
        if found.context:
            return wall_weights(found.context.cutters, found.connectivity, self._system.plan.unit_reynolds)
        self._weights = self._weights or [FrameWeights(context) for context in layout.contexts]
        by_patch: dict[int, Array] = {}
        for frame in self._weights:
            by_patch.update(zip(frame.patches, frame.of(found.connectivity), strict=True))
        return [by_patch[n] for n in range(len(by_patch))]


def _on_all_ranks(message: str) -> OrphanError:
    """Every rank has the whole connectivity, and so comes to the same fault."""
    error = OrphanError(message)
    error.is_shared = True
    return error
