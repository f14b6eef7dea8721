"""Which blocks move together, and the grid and its plan as they lie at some poses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.jit import kernel
from ...mesh.grid import Grid
from ...mesh.periodic import Motion
from ...mesh.pose import UNMOVED, Pose, moved_block
from ..rules import Plan

GROUND = 0  # the frame of the blocks that belong to no body; it may have none


def frames_by_pose(poses: Sequence[Pose]) -> Array:
    """For each block its frame, if nothing is known of the bodies: blocks with one pose are taken to be one body."""
    numbers = {key_of(UNMOVED): GROUND}
    return np.array([numbers.setdefault(key_of(pose), len(numbers)) for pose in poses])


def key_of(pose: Pose) -> bytes:
    """Equal for poses that are the same to the last bit."""
    return (pose.rotation + 0.0).tobytes() + (pose.shift + 0.0).tobytes()  # adding zero turns -0 into 0


def between(one: Pose, other: Pose) -> Pose:
    """What carries a point from the own axes of a frame at one pose to those of a frame at the other."""
    if one is other or one.is_same(other):
        return UNMOVED
    return one if other is UNMOVED else one.then(other.inverse())


def moved_plan(plan: Plan, grid: Grid, poses: Sequence[Pose]) -> Plan:
    """`grid` is as given. `poses` has one for each of its blocks, and then one for each phantom."""
    phantoms = [moved_block(*each) for each in zip(plan.extras.blocks, poses[len(grid.blocks) :], strict=True)]
    manual = [each if each.rides_on is None else replace(each, pose=poses[each.rides_on]) for each in plan.manual]
    images = [_moved_period(image, poses[grid.periodic[0].a.block]) for image in plan.images]
    return replace(plan, extras=replace(plan.extras, blocks=phantoms), manual=manual, images=images)


def _moved_period(period: Motion, pose: Pose) -> Motion:
    """A period of a grid that has moved. It stays as it is, to the last bit, if the grid only moves along it."""
    moved = pose.inverse().then(Pose(*period)).then(pose)
    is_rotation = not np.array_equal(period[0], UNMOVED.rotation)
    keeps_axis = np.abs(moved.rotation - period[0]).max() < 1e-12
    keeps_shift = np.abs(moved.shift - period[1]).max() <= 1e-12 * (np.abs([pose.shift, period[1]]).max())
    if keeps_axis and keeps_shift:
        return period
    return moved.rotation if is_rotation and not keeps_axis else period[0], moved.shift


def carried_bounds(bounds: Array, matrices: Array) -> Array:
    """The least boxes [n, 2, 3] that hold these, once each has been carried by the matrix of a pose."""
    terms = matrices[:, None, :, :3] * bounds[:, :, None, :]
    return np.stack([terms.min(axis=1), terms.max(axis=1)], axis=1).sum(axis=3) + matrices[:, None, :, 3]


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
