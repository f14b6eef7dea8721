"""From the case's `overset` section to what the connectivity engine is asked to do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..case.labels import Labeller
from ..case.options import options_of
from ..case.overset_schema import Cutter, MeshOptions, Overset
from ..core.errors import InputError
from ..mesh.block import AXES, Block, index3
from ..mesh.grid import Grid
from ..mesh.spans import find_spans
from ..overset.rules import ManualCutter, MeshRules, Plan


def make_plan(settings: Overset, labeller: Labeller, extras: Grid) -> Plan:
    everything = frozenset(range(len(labeller.blocks)))

    def cut_by(cutter: Cutter) -> frozenset[int]:
        listed = everything if cutter.cuts is None else labeller.numbers(cutter.cuts, cutter.origin)
        return listed - labeller.numbers(cutter.spares, cutter.origin)

    groups = [(labeller.numbers(c.walls, c.origin), cut_by(c)) for c in settings.cutters if c.walls]
    rules = [_mesh_rules(n, settings, labeller, groups or [(everything, everything)]) for n in sorted(everything)]
    rules = _across_the_span(rules, labeller.blocks[: len(labeller.blocks) - len(extras.blocks)])
    for volume in settings.volumes:
        for n in labeller.numbers(volume.block, volume.origin):
            key = {"hole": "blanked", "unblank": "unblanked", "receiver": "interpolated"}[volume.type]
            box = labeller.box(n, (volume.i, volume.j, volume.k), volume.origin)
            more: dict[str, Any] = {key: (*getattr(rules[n], key), box)}
            rules[n] = replace(rules[n], **more)
    manual = [_manual(c, cut_by(c), labeller) for c in settings.cutters if c.surfaces or c.boxes]
    return Plan(rules, extras, manual, settings.through == "holes")


def _across_the_span(rules: list[MeshRules], blocks: Sequence[Block]) -> list[MeshRules]:
    """Every plane of a 2-D grid or a wedge holds the same flow and has receivers, so every plane must donate."""
    if not any(rule.donor_range for rule in rules):
        return rules
    rules = list(rules)
    for span in [span for span in find_spans(blocks) if span.cells <= 2]:
        for n, axis in enumerate(span.axes):
            if given := rules[n].donor_range:
                lo, hi = list(given[0]), list(given[1])
                lo[axis], hi[axis] = 0, blocks[n].cells[axis]
                rules[n] = replace(rules[n], donor_range=(index3(lo), index3(hi)))
    return rules


def _mesh_rules(
    number: int, settings: Overset, labeller: Labeller, groups: Sequence[tuple[frozenset[int], frozenset[int]]]
) -> MeshRules:
    values = {key: getattr(settings, key) for key in options_of(MeshOptions)}
    origin, donor_range = settings.origin, None
    for own in (own for own in settings.meshes if number in labeller.numbers(own.block, own.origin)):
        if own.fringe is not None:  # a mesh's own FRINGE outranks the global HFRINGE and OFRINGE
            values |= {"hole_fringe": None, "outer_fringe": None}
        values |= {key: getattr(own, key) for key in values if getattr(own, key) is not None}
        origin = own.origin
        if any(ranges := (own.donor_i, own.donor_j, own.donor_k)):
            donor_range = labeller.box(number, ranges, origin)
    block = labeller.blocks[number]
    if values["file_holes"] and block.iblank is None:
        raise InputError(f"{origin}: file_holes is set, but the file of block '{block.name}' has no IBLANK")
    partners = frozenset(range(len(labeller.blocks)))
    if values["project_with"] is not None:
        partners = labeller.numbers(values["project_with"], origin)
    partners -= labeller.numbers(values["project_without"] or (), origin)
    cutting = [walls for walls, cut in groups if number in cut and values["cut_holes"]]
    return MeshRules(
        hole_fringe=values["hole_fringe"] or values["fringe"],
        outer_fringe=(values["outer_fringe"] or values["fringe"]) if values["outer"] else 0,
        cut_by=cutting[0] if len(cutting) == 1 else frozenset().union(*cutting),
        file_holes=block.iblank is not None
        and (not values["cut_holes"] if values["file_holes"] is None else values["file_holes"]),
        projects_with=partners if values["project"] else frozenset(),
        donor_range=donor_range,
        **{key: values[key] for key in _SAME_NAME},
    )


_SAME_NAME = "offset level2 repair_orphans quality_cutoff quality_tolerance overshoot wall_distance wall_angle".split()  # noqa: SIM905


def _manual(cutter: Cutter, cuts: frozenset[int], labeller: Labeller) -> ManualCutter:
    surfaces = []
    for surface in cutter.surfaces:
        number, ranges = labeller.number(surface.block, surface.origin), (surface.i, surface.j, surface.k)
        axis = AXES.index(surface.out[1])
        lo, hi = labeller.box(number, ranges, surface.origin)
        if lo[axis] != hi[axis]:
            raise InputError(
                f"{surface.origin}: a surface that faces {surface.out} needs a single value of {AXES[axis]}"
            )
        surfaces.append(
            labeller.region(number, 2 * axis + (surface.out[0] == "-"), ranges, surface.origin, interior=True)
        )
    if cutter.cuts is None:
        cuts -= {region.block for region in surfaces}
    boxes = [np.sort([span or (-np.inf, np.inf) for span in (box.x, box.y, box.z)]).T for box in cutter.boxes]
    return ManualCutter(cuts, surfaces, boxes)
