"""Which blocks move together, and the grid and its plan as they lie at some poses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...mesh.grid import Grid
from ...mesh.periodic import Motion
from ...mesh.pose import UNMOVED, Pose, moved_block
from ..carry import carry_box
from ..rules import ManualCutter, Plan

GROUND = 0  # the frame of the blocks that belong to no body; it may have none


class Placement:
    """A pose for each frame."""

    def __init__(self, poses: Sequence[Pose]):
        self.poses = poses
        self.matrices = np.array([pose.matrix for pose in poses])
        self.is_as_given = all(pose is UNMOVED for pose in poses)
        self._between: dict[tuple[int, int], Pose] = {}

    def between(self, one: int, other: int) -> Pose:
        """What carries a point from one frame's own axes to another's."""
        if (one, other) not in self._between:
            self._between[one, other] = between(self.poses[one], self.poses[other])
        return self._between[one, other]


def frames_by_pose(poses: Sequence[Pose]) -> Array:
    """For each block its frame, if nothing is known of the bodies: blocks with one pose are taken to be one body."""
    numbers = {key_of(UNMOVED): GROUND}
    return np.array([numbers.setdefault(key_of(pose), len(numbers)) for pose in poses])


def key_of(pose: Pose) -> bytes:
    """Equal for poses that are the same to the last bit."""
    return (pose.matrix + 0.0).tobytes()  # adding zero turns -0 into 0


def between(one: Pose, other: Pose) -> Pose:
    """What carries a point from the own axes of a frame at one pose to those of a frame at the other."""
    if key_of(one) == key_of(other):
        return UNMOVED
    return one if key_of(other) == key_of(UNMOVED) else one.then(other.inverse())


def moved_plan(plan: Plan, grid: Grid, poses: Sequence[Pose]) -> Plan:
    """`grid` is as given. `poses` has one for each of its blocks, and then one for each phantom."""
    phantoms = [moved_block(*each) for each in zip(plan.extras.blocks, poses[len(grid.blocks) :], strict=True)]
    manual = [replace(cutter, pose=_pose_of(cutter, poses)) for cutter in plan.manual]
    images = [_moved_period(image, poses[grid.periodic[0].a.block]) for image in plan.images]
    return replace(plan, extras=replace(plan.extras, blocks=phantoms), manual=manual, images=images)


def _pose_of(cutter: ManualCutter, poses: Sequence[Pose]) -> Pose:
    """A cutter that is tied to no block stays on the ground, unless the whole grid moves as one."""
    if cutter.rides_on is not None:
        return poses[cutter.rides_on]
    return poses[0] if all(pose.is_same(poses[0]) for pose in poses) else UNMOVED


def moved_turns(turns: Array, pose: Pose) -> Array:
    """The rotations [n, 3, 3] of a moved grid's periods. One about the axis that the grid turns on stays as it is."""
    if pose is UNMOVED or len(turns) == 1:
        return turns
    moved = pose.rotation @ turns @ pose.rotation.T
    return np.where(np.abs(moved - turns).max(axis=(1, 2), keepdims=True) < 1e-12, turns, moved)


def _moved_period(period: Motion, pose: Pose) -> Motion:
    """A period of a grid that has moved."""
    if pose.is_same(UNMOVED):
        return period
    return moved_turns(np.array([UNMOVED.rotation, period[0]]), pose)[1], pose.inverse().then(Pose(*period)).then(
        pose
    ).shift


@kernel
def carried_bounds(bounds: Array, matrices: Array) -> Array:
    """The least boxes [n, 2, 3] that hold these, once each has been carried by the matrix of a pose."""
    boxes, carried = bounds.reshape(-1, 6), np.empty((len(bounds), 6))
    for n in range(len(boxes)):
        carry_box(boxes, n, matrices[n], carried[n:])
    return carried.reshape(-1, 2, 3)


@kernel
def meeting_pairs(ours: Array, theirs: Array) -> Array:
    """The pairs [n, 2] of one of our boxes [.., 2, 3] and one of theirs that meet, in order."""
    found = [0][:0]  # an empty list whose type numba can tell
    for a in range(len(ours)):
        for b in range(len(theirs)):
            do_meet = True
            for m in range(3):
                do_meet &= (ours[a, 0, m] <= theirs[b, 1, m]) & (theirs[b, 0, m] <= ours[a, 1, m])
            if do_meet:
                found.append(a)
                found.append(b)
    return np.array(found).reshape(-1, 2)


def part_of(grid: Grid, is_in: Array) -> Grid:
    """With the patches of the flagged blocks alone."""
    return replace(grid, patches=[patch for patch in grid.patches if is_in[patch.region.block]])
