"""Where a rigid motion has put a block, and the grid as it then lies."""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from .block import Block, Index
from .grid import Grid, Patch, PatchedFace
from .interfaces import Interface

BODY_VECTORS = "direction", "velocity"  # the keys of a boundary that turn with it


@dataclass(frozen=True, eq=False)
class Pose:
    """The point x of the grid, as the user gave it, now lies at rotation @ x + shift."""

    rotation: Array  # [3, 3]
    shift: Array

    @functools.cached_property
    def matrix(self) -> Array:
        """[3, 4], for kernels: the rotation, and then the shift."""
        matrix = np.empty((3, 4))
        matrix[:, :3], matrix[:, 3] = self.rotation, self.shift
        return matrix

    def points(self, xyz: Array) -> Array:
        """Where the grid's points [..., 3] now lie."""
        return _transformed(xyz, self.rotation, self.shift)

    def vectors(self, vectors: Array) -> Array:
        """Which way the grid's vectors [..., 3] now point."""
        return _transformed(vectors, self.rotation, np.zeros(3))

    def inverse(self) -> "Pose":
        return Pose(np.ascontiguousarray(self.rotation.T), -self.rotation.T @ self.shift)

    def then(self, outer: "Pose") -> "Pose":
        """This motion, followed by another."""
        return Pose(outer.rotation @ self.rotation, outer.rotation @ self.shift + outer.shift)

    def is_same(self, other: "Pose") -> bool:
        return np.array_equal(self.rotation, other.rotation) and np.array_equal(self.shift, other.shift)


UNMOVED = Pose(np.eye(3), np.zeros(3))


def _transformed(values: Array, matrix: Array, shift: Array) -> Array:
    rows = np.array(values, float, order="C").reshape(-1, 3)
    _transform(rows, np.array(matrix, float, order="C"), np.array(shift, float))
    return rows.reshape(np.shape(values))


@kernel
def _transform(rows: Array, matrix: Array, shift: Array) -> None:
    """Not by a matrix product, whose rounding may depend on how many rows there are."""
    for n in range(len(rows)):
        x, y, z = rows[n, 0], rows[n, 1], rows[n, 2]
        for m in range(3):
            rows[n, m] = matrix[m, 0] * x + matrix[m, 1] * y + matrix[m, 2] * z + shift[m]


class MovedBlock(Block):
    """A block at a pose. Its nodes are worked out only if they are asked for."""

    source: Block
    pose: Pose

    def __init__(self, source: Block, pose: Pose):
        vars(self).update(name=source.name, iblank=source.iblank, source=source, pose=pose)

    @functools.cached_property
    def xyz(self) -> Array:
        xyz = self.pose.points(self.source.xyz)
        xyz.flags.writeable = False  # as every block's nodes are
        return xyz

    @property
    def shape(self) -> Index:
        return self.source.shape

    def named(self, name: str) -> Block:
        return MovedBlock(self.source.named(name), self.pose)

    @functools.cached_property
    def digest(self) -> str:
        pose = self.pose.rotation.tobytes() + self.pose.shift.tobytes()
        return hashlib.sha256(self.source.digest.encode() + pose).hexdigest()


def moved_block(block: Block, pose: Pose) -> Block:
    return block if pose.is_same(UNMOVED) else MovedBlock(block, pose)


def moved_grid(grid: Grid, poses: Sequence[Pose]) -> Grid:
    """`poses` has one for each block. Blocks that are joined have the same."""
    return replace(
        grid,
        blocks=[moved_block(block, pose) for block, pose in zip(grid.blocks, poses, strict=False)],
        patches=[_moved_patch(patch, poses[patch.region.block]) for patch in grid.patches],
        periodic=[_moved_period(side, poses[side.a.block]) for side in grid.periodic],
        patched=[_moved_patched(face, poses[face.region.block]) for face in grid.patched],
    )


def _moved_patch(patch: Patch, pose: Pose) -> Patch:
    turned = {key: tuple(pose.rotation @ patch.settings[key]) for key in BODY_VECTORS if key in patch.settings}
    return replace(patch, settings={**patch.settings, **turned}) if turned else patch


def _moved_period(side: Interface, pose: Pose) -> Interface:
    if side.turn is None or pose.is_same(UNMOVED):
        return side
    return replace(side, turn=tuple(map(tuple, pose.rotation @ np.array(side.turn) @ pose.rotation.T)))


def _moved_patched(face: PatchedFace, pose: Pose) -> PatchedFace:
    if pose.is_same(UNMOVED) or Pose(face.turn, face.shift).is_same(UNMOVED):
        return face
    period = pose.inverse().then(Pose(face.turn, face.shift)).then(pose)
    return replace(face, turn=period.rotation, shift=period.shift)
