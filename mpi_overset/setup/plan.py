"""From the case's `overset` section to what the connectivity engine is asked to do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..case.labels import Labeller
from ..case.options import options_of
from ..case.overset_schema import Cutter, MeshOptions, Overset
from ..core.errors import InputError
from ..mesh.block import AXES, Block, index3
from ..mesh.grid import Grid
from ..mesh.spans import find_spans
from ..overset.rules import ManualCutter, MeshRules, Plan

# The options that the case and the engine's rules call by one name.
_SAME_NAME = (
    "offset",
    "level2",
    "repair_orphans",
    "quality_cutoff",
    "quality_tolerance",
    "overshoot",
    "wall_distance",
    "wall_angle",
)
_RULE_OF_VOLUME = {"hole": "blanked", "unblank": "unblanked", "receiver": "interpolated"}


class _WallCutter(NamedTuple):
    walls: frozenset[int]  # the blocks whose walls cut
    cuts: frozenset[int]  # the blocks that they cut


def make_plan(settings: Overset, labeller: Labeller, extras: Grid) -> Plan:
    """`extras` are the phantom blocks, and the patches that only cut."""
    every_block = frozenset(range(len(labeller.blocks)))

    def blocks_cut(cutter: Cutter) -> frozenset[int]:
        listed = every_block if cutter.cuts is None else labeller.numbers(cutter.cuts, cutter.origin)
        return listed - labeller.numbers(cutter.spares, cutter.origin)

    wall_cutters = [
        _WallCutter(labeller.numbers(cutter.walls, cutter.origin), blocks_cut(cutter))
        for cutter in settings.cutters
        if cutter.walls
    ]
    if not wall_cutters:
        wall_cutters = [_WallCutter(every_block, every_block)]
    rules = [_mesh_rules(block, settings, labeller, wall_cutters) for block in sorted(every_block)]
    rules = _across_the_span(rules, labeller.blocks[: len(labeller.blocks) - len(extras.blocks)])
    for volume in settings.volumes:
        key = _RULE_OF_VOLUME[volume.type]
        for block in labeller.numbers(volume.block, volume.origin):
            box = labeller.box(block, (volume.i, volume.j, volume.k), volume.origin)
            more: dict[str, Any] = {key: (*getattr(rules[block], key), box)}
            rules[block] = replace(rules[block], **more)
    manual = [
        _manual_cutter(cutter, blocks_cut(cutter), labeller)
        for cutter in settings.cutters
        if cutter.surfaces or cutter.boxes
    ]
    return Plan(rules, extras, manual, holes_only=settings.through == "holes")


def _across_the_span(rules: list[MeshRules], blocks: Sequence[Block]) -> list[MeshRules]:
    """Every plane of a 2-D grid or a wedge holds the same flow and has receivers, so every plane must donate."""
    if not any(rule.donor_range for rule in rules):
        return rules
    rules = list(rules)
    for span in find_spans(blocks):
        if span.cells > 2:
            continue
        for n, axis in enumerate(span.axes):
            if given := rules[n].donor_range:
                lo, hi = list(given[0]), list(given[1])
                lo[axis], hi[axis] = 0, blocks[n].cells[axis]
                rules[n] = replace(rules[n], donor_range=(index3(lo), index3(hi)))
    return rules


def _mesh_rules(number: int, settings: Overset, labeller: Labeller, wall_cutters: Sequence[_WallCutter]) -> MeshRules:
    """The section's options, overridden by each entry of `meshes` that names this block."""
    values = {key: getattr(settings, key) for key in options_of(MeshOptions)}
    origin = settings.origin
    donor_range = None
    for own in settings.meshes:
        if number not in labeller.numbers(own.block, own.origin):
            continue
        if own.fringe is not None:  # a mesh's own FRINGE outranks the global HFRINGE and OFRINGE
            values |= {"hole_fringe": None, "outer_fringe": None}
        values |= {key: getattr(own, key) for key in values if getattr(own, key) is not None}
        origin = own.origin
        ranges = own.donor_i, own.donor_j, own.donor_k
        if any(ranges):
            donor_range = labeller.box(number, ranges, origin)

    block = labeller.blocks[number]
    if values["file_holes"] and block.iblank is None:
        raise InputError(f"{origin}: file_holes is set, but the file of block '{block.name}' has no IBLANK")
    wants_file_holes = not values["cut_holes"] if values["file_holes"] is None else values["file_holes"]

    partners = frozenset(range(len(labeller.blocks)))
    if values["project_with"] is not None:
        partners = labeller.numbers(values["project_with"], origin)
    partners -= labeller.numbers(values["project_without"] or (), origin)

    cutting = [cutter.walls for cutter in wall_cutters if number in cutter.cuts and values["cut_holes"]]
    return MeshRules(
        hole_fringe=values["hole_fringe"] or values["fringe"],
        outer_fringe=(values["outer_fringe"] or values["fringe"]) if values["outer"] else 0,
        cut_by=cutting[0] if len(cutting) == 1 else frozenset().union(*cutting),  # one set serves many blocks
        file_holes=block.iblank is not None and wants_file_holes,
        projects_with=partners if values["project"] else frozenset(),
        donor_range=donor_range,
        **{key: values[key] for key in _SAME_NAME},
    )


def _manual_cutter(cutter: Cutter, cuts: frozenset[int], labeller: Labeller) -> ManualCutter:
    surfaces = []
    for surface in cutter.surfaces:
        number = labeller.number(surface.block, surface.origin)
        ranges = surface.i, surface.j, surface.k
        axis = AXES.index(surface.out[1])
        lo, hi = labeller.box(number, ranges, surface.origin)
        if lo[axis] != hi[axis]:
            raise InputError(
                f"{surface.origin}: a surface that faces {surface.out} needs a single value of {AXES[axis]}"
            )
        face = 2 * axis + 1 if surface.out.startswith("-") else 2 * axis
        surfaces.append(labeller.region(number, face, ranges, surface.origin, interior=True))
    if cutter.cuts is None:
        cuts -= {region.block for region in surfaces}
    boxes = [np.sort([span or (-np.inf, np.inf) for span in (box.x, box.y, box.z)]).T for box in cutter.boxes]
    carriers = [] if cutter.moves_with is None else [cutter.moves_with]
    carriers += [*(surface.block for surface in cutter.surfaces), *cutter.walls]
    rides_on = min(labeller.numbers(carriers[:1], cutter.origin), default=None)
    return ManualCutter(cuts, surfaces, boxes, rides_on)
