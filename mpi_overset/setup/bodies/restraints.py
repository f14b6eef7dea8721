"""The motions that a grid allows a body: none out of a 2-D plane, or through its own symmetry or periodic faces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...case.body_schema import DEGREES, Body
from ...core.arrays import Array
from ...mesh import periodic
from ...mesh.block import Region
from ...mesh.boundary_types import WALL_TYPES
from ...mesh.geometry import outward_vectors, unit
from ...mesh.grid import Grid
from ...mesh.pose import UNMOVED, Pose
from ...motion.attitude import gimbal
from ...motion.free import FreeBody
from ...motion.prescribed import Formula, Prescribed
from ..grid import GridSystem
from .laws import body_error

ASKEW = 1e-4  # radians: directions found from a single-precision grid must pass
FLAT = 1e-3  # the spread of the normals of a plane


@dataclass(frozen=True, eq=False)
class Restraint:
    """A body may turn only about an axis along `direction`."""

    block: int
    cause: str  # for messages
    direction: Array  # of unit length
    slides: Literal["across", "along", "anywhere"]  # how it may translate, beside that direction
    pivot: Array | None = None  # a point that the axis must pass through
    size: float = 0.0  # of the block, to judge that by

    def lets_slide(self, vectors: Array) -> bool:
        if self.slides == "anywhere":
            return True
        wrong = vectors @ self.direction if self.slides == "across" else np.cross(vectors, self.direction)
        return bool(np.abs(wrong).max() <= ASKEW * np.abs(vectors).max())

    def lets_turn(self, vectors: Array, centre: Array) -> bool:
        if not vectors.any():
            return True
        if self.pivot is not None and np.linalg.norm(np.cross(centre - self.pivot, self.direction)) > ASKEW * self.size:
            return False
        return bool(np.abs(np.cross(vectors, self.direction)).max() <= ASKEW * np.abs(vectors).max())

    def allows(self, degree: str, centre: Array) -> bool:
        axis = np.eye(3)[DEGREES.index(degree) % 3]
        return self.lets_turn(axis, centre) if degree.startswith("r") else self.lets_slide(axis)

    def describe(self) -> str:
        direction = show_direction(self.direction)
        turns = f"turn only about {direction}"
        if self.pivot is not None:
            turns += f" with 'center' on the axis, as {(self.pivot.round(6) + 0.0).tolist()} is"
        if self.slides == "anywhere":
            return f"{self.cause} lets it {turns}"
        way = "normal to" if self.slides == "across" else "along"
        return f"{self.cause} lets it move only {way} {direction}, and {turns}"


def show_direction(direction: Array) -> str:
    largest = np.abs(direction).argmax()
    if abs(direction[largest]) > 1 - 1e-9:
        return "xyz"[largest]
    return str(((direction * np.sign(direction[largest])).round(6) + 0.0).tolist())


def find_restraints(system: GridSystem, blocks: Sequence[int]) -> list[Restraint]:
    """Those of these blocks of the grid."""
    grid, wanted = system.grid, set(blocks)
    found = []
    for span in system.spans:
        ends = {patch.kind for patch in grid.patches if span.holds(patch.region)}
        if not span.is_wedge and span.is_square and ends <= {"symmetry", *WALL_TYPES}:
            found += [Restraint(block, "the 2-D grid", span.direction, "across") for block in blocks]
    for patch in grid.patches_of("symmetry"):
        if patch.region.block in wanted:
            found += _of_symmetry(grid, patch.region)
    for region, (turn, shift) in _periods(grid):
        if region.block in wanted:
            found.append(_of_period(grid, region, turn, shift))
    return found


def allowed_degrees(body: Body, restraints: Sequence[Restraint]) -> list[str]:
    """For a free body that does not list its own."""
    for restraint in restraints:
        is_oblique = np.sort(np.abs(restraint.direction))[1] > ASKEW
        if is_oblique and not any(other.slides == "along" for other in restraints) and _is_alone(restraint, restraints):
            raise body_error(
                body,
                f"{restraint.describe()}, but its degrees of freedom are along x, y and z; rotate the grid to suit",
            )
    centre = np.array(body.center)
    return [degree for degree in DEGREES if all(restraint.allows(degree, centre) for restraint in restraints)]


def check_motion(body: Body, law: Prescribed | FreeBody, restraints: Sequence[Restraint]) -> None:
    """`restraints` are those of the body's own blocks, and of all that it carries."""
    slides, turns = _motions(law)
    for restraint in restraints:
        wrong = [key for key, vectors in slides.items() if not restraint.lets_slide(vectors)]
        wrong += [key for key, vectors in turns.items() if not restraint.lets_turn(vectors, law.centre)]
        if wrong:
            about_axis = "" if wrong[0] in slides or restraint.slides != "along" else ", or put 'center' on that axis"
            raise body_error(body, f"{restraint.describe()}; change {wrong[0]}{about_axis}")


def _is_alone(restraint: Restraint, restraints: Sequence[Restraint]) -> bool:
    """Two planes that cross, like the sides of a wedge, leave one direction, and that may well be an axis."""
    return all(np.linalg.norm(np.cross(restraint.direction, other.direction)) < ASKEW for other in restraints)


def _motions(law: Prescribed | FreeBody) -> tuple[dict[str, Array], dict[str, Array]]:
    """Vectors along which the body moves, and about which it turns, by the keys that give them."""
    if isinstance(law, FreeBody):
        slides = {f"'{DEGREES[n]}' in 'free'": np.eye(3)[n] for n in np.flatnonzero(law.slides)}
        turns = {f"'{DEGREES[3 + n]}' in 'free'": np.eye(3)[n] for n in np.flatnonzero(law.turns)}
        return {"'velocity'": law.velocity, **slides}, {"'spin'": law.spin, **turns}
    if isinstance(law, Formula):
        return (
            {"'velocity'": law.velocity, "'oscillate.translate'": law.translate.amplitude},
            {"'spin'": law.spin, "'oscillate.rotate'": law.rotate.amplitude},
        )
    poses = law.poses * law.nonzero()
    spins = [gimbal(a)[1] @ (b - a) for a, b in zip(poses[:-1, 3:], poses[1:, 3:], strict=True)]
    return {"the table's positions": poses[:, :3]}, {"the table's angles": np.array([poses[0, 3:], *spins])}


def _of_symmetry(grid: Grid, region: Region) -> list[Restraint]:
    """None for a curved face, which is only a wall that slips."""
    vectors = outward_vectors(grid.blocks[region.block].xyz, region, 1).reshape(-1, 3)
    total = vectors.sum(axis=0)
    if not np.linalg.norm(total) > (1 - FLAT**2) * np.linalg.norm(vectors, axis=1).sum():
        return []
    return [Restraint(region.block, f"the symmetry plane at {region.describe(grid.blocks)}", unit(total), "across")]


def _periods(grid: Grid) -> Iterator[tuple[Region, periodic.Motion]]:
    for side in grid.periodic:
        yield side.a, periodic.motion(grid, side)
    for face in grid.patched:
        if not Pose(face.turn, face.shift).is_same(UNMOVED):
            yield face.region, (face.turn, face.shift)


def _of_period(grid: Grid, region: Region, turn: Array, shift: Array) -> Restraint:
    """The body's images must move as it does, so its motion must commute with the period."""
    cause = f"the periodic face at {region.describe(grid.blocks)}"
    if np.allclose(turn, np.eye(3), rtol=0, atol=ASKEW):
        return Restraint(region.block, cause, unit(shift), "anywhere")
    left, strengths, right = np.linalg.svd(np.eye(3) - turn)
    pivot = right[:2].T @ (left[:, :2].T @ shift / strengths[:2])
    size = float(np.ptp(grid.blocks[region.block].bounds, axis=0).max())
    return Restraint(region.block, cause, right[2], "along", pivot, size)
