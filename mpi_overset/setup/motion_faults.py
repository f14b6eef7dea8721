"""What to tell the user when a motion leads to orphans, or brings two walls into contact."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..case.grid_schema import BoxGrid
from ..core.arrays import Array
from ..mesh.block import Region, show_index, show_point
from ..mesh.boundary_types import WALL_TYPES
from ..mesh.geometry import outward_vectors, unit
from ..mesh.pose import Pose
from ..overset.moving.frames import GROUND, between
from ..overset.moving.meetings import Contact
from ..overset.orphans import CAUSES, UNCOVERED, Orphans, clusters
from ..report.findings import counted
from .grid import GridSystem

FLAT = 1e-5  # of its size: how far the nodes of a plane may be off it


@dataclass(frozen=True)
class Scene:
    """The grid system at the instant of a fault."""

    system: GridSystem  # as given
    frames: Array  # of each block, and then of each phantom
    names: Sequence[str]  # of the bodies; empty if the frames are not known to be theirs
    poses: Sequence[Pose]
    when: str

    def block(self, block: int) -> str:
        """Its name, and whose it is."""
        name = [*self.system.grid.blocks, *self.system.plan.extras.blocks][block].name
        return f"block '{name}' of {self.owner(block)}"

    def owner(self, block: int) -> str:
        if self.frames[block] == GROUND:
            return "the fixed grid"
        return f"body '{self.names[self.frames[block] - 1]}'" if self.names else "a moving body"


def contact_message(scene: Scene, contact: Contact) -> str:
    one, other = contact.blocks
    position = scene.poses[one].points(contact.point)
    is_phantom_left = any(
        block >= len(scene.system.grid.blocks) and scene.frames[block] == GROUND for block in (one, other)
    )
    phantom = "list the phantom in the 'blocks' of its body, if it has one; or " if is_phantom_left else ""
    return (
        f"at {scene.when}, {scene.owner(one)} comes into contact with {scene.owner(other)}, near "
        f"{show_point(position)}: the wall of {scene.block(one)} at {show_index(contact.cells[0])} crosses that of "
        f"{scene.block(other)} at {show_index(contact.cells[1])}. Contact is not modelled. Cure: {phantom}end "
        "the run sooner with solver.time, or change the motion so that the walls stay apart"
    )


def orphan_message(scene: Scene, orphans: Orphans) -> str:
    """The orphans' positions are in the ground's axes."""
    worst = clusters(orphans)[0]
    others = _others_at(scene, worst.block, np.array(worst.position))
    cause, cure = CAUSES[worst.cause], worst.cure
    if worst.cause == UNCOVERED and scene.frames[worst.block] != GROUND:
        cause = "the body's grid has left the background, and no grid covers them"
        cure = "extend the background over the body's path, or end the run sooner with solver.time"
    elif worst.cause == UNCOVERED and others:
        cure = f"extend the grid of {others[0]} so that it covers the fringe round its hole, or refine this block"
    if box := _box_left(scene, worst.block, np.array(worst.position)):
        keys = "'min' and 'max'" if box.min else "'holds'"
        cure = (
            f"this place is at or past the end of the fine core of the box at {box.origin}; enlarge that core along "
            f"the path, with its {keys}, and run without --restart. Or {cure}"
        )
    if crossing := _through_symmetry_plane(scene):
        cause, cure = crossing, "end the run sooner with solver.time, or change the motion so that the wall stays clear"
    among = f", at the grid of {' and '.join(others)}" if others else ""
    return (
        f"at {scene.when}, the motion leaves {counted(len(orphans), 'orphan')}, and overset.max_orphans is "
        f"{scene.system.case.overset.max_orphans}. The largest group is {worst.count:,} in {scene.block(worst.block)}, "
        f"{worst.place}{among}: {cause}. Cure: {cure}"
    )


def on_the_ground(orphans: Orphans, poses: Sequence[Pose]) -> Orphans:
    """With each position carried by its block's pose."""
    position = orphans.position.copy()
    for block in np.unique(orphans.block):
        position[orphans.block == block] = poses[block].points(position[orphans.block == block])
    return replace(orphans, position=position)


def _through_symmetry_plane(scene: Scene) -> str:
    """A wall that has crossed the symmetry plane of another grid has met its own image."""
    grid = scene.system.grid

    def nodes(region: Region) -> Array:
        return grid.blocks[region.block].xyz[region.nodes()].reshape(-1, 3)

    for plane in (patch.region for patch in grid.patches_of("symmetry")):
        sheet = nodes(plane)
        normal = unit(outward_vectors(grid.blocks[plane.block].xyz, plane, 1).reshape(-1, 3).sum(axis=0))
        level, slack = sheet[0] @ normal, FLAT * np.ptp(sheet, axis=0).max()
        if np.ptp(sheet @ normal) > slack:
            continue
        for wall in (patch.region for patch in grid.patches_of(*WALL_TYPES)):
            given = nodes(wall) @ normal - level
            now = between(scene.poses[wall.block], scene.poses[plane.block]).points(nodes(wall)) @ normal - level
            if (given.max() < -slack and now.max() > 0) or (given.min() > slack and now.min() < 0):
                where = plane.describe(grid.blocks)
                return f"the wall of {scene.block(wall.block)} has passed through the symmetry plane at {where}"
    return ""


def _box_left(scene: Scene, block: int, position: Array) -> BoxGrid | None:
    """A generated background whose uniform cells do not reach well round an orphan of a moving grid, or beside one."""
    system = scene.system
    specs = {
        each.name: system.case.grids[n] for each, n in zip(system.sources.blocks, system.sources.entries, strict=True)
    }
    for number, box in enumerate(system.grid.blocks):
        spec = specs[box.name]
        is_passed = number == block or scene.frames[number] != scene.frames[block]
        if not (isinstance(spec, BoxGrid) and is_passed and (spec.far_field or not (spec.min or spec.around))):
            continue
        offset = scene.poses[number].inverse().points(position) - box.xyz[0, 0, 0]
        for edge in (box.xyz[:, 0, 0], box.xyz[0, :, 0], box.xyz[0, 0, :]):
            steps = np.linalg.norm(np.diff(edge, axis=0), axis=1)
            place = offset @ (edge[-1] - edge[0]) / max(steps.sum(), 1e-300)
            cell = int(np.searchsorted(np.cumsum(steps), place))
            if steps[max(min(cell, len(steps) - 1) - 1, 0) : cell + 2].max() > 1.005 * steps.min():
                return spec
    return None


def _others_at(scene: Scene, block: int, position: Array) -> list[str]:
    """The other bodies that have a block round a position, as far as bounding boxes tell."""
    found = {}
    for number, other in enumerate(scene.system.grid.blocks):
        if scene.frames[number] in (GROUND, scene.frames[block]):
            continue
        lo, hi = other.bounds
        own, margin = scene.poses[number].inverse().points(position), 0.2 * (hi - lo)
        if ((own >= lo - margin) & (own <= hi + margin)).all():
            found[scene.frames[number]] = scene.owner(number)
    return list(found.values())
