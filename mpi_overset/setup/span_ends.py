"""Keep the flow of a 2-D or axisymmetric grid in its plane, whatever condition the ends of its span were given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..case.schema import Case
from ..core.arrays import Array
from ..flow.gas import FreeStream
from ..mesh.boundary_types import OPENING_TYPES, WALL_TYPES
from ..mesh.coverage import Coverage
from ..mesh.grid import Grid, Patch
from ..mesh.planar import span_direction
from ..mesh.spans import FEW_CELLS, Span, find_spans


@dataclass(frozen=True)
class ClosedEnds:
    coverage: Coverage
    up: Literal["y", "z"]
    spans: list[Span]  # those across which the flow cannot vary
    warnings: list[str]  # about a flow through ends that had to be left open


def close_ends(case: Case, coverage: Coverage) -> ClosedEnds:
    """Make symmetry planes of the ends of a thin span."""
    grid = coverage.grid
    found = find_spans(grid.blocks)
    faces = [*grid.patches, *(Patch(region, "farfield", assumed=True) for region in coverage.bare)]
    spans = [span for span in found if not _bounds_the_flow(span, faces)]
    thin = [span for span in spans if _is_thin(span, grid, faces, is_only=len(found) == 1)]
    up = case.flow.up or _default_up(grid, thin)
    alphas = case.sweep.alpha or [case.flow.alpha]
    winds = np.array([FreeStream(1.0, alpha, case.flow.beta, case.flow.gamma, up).wind_axes[0] for alpha in alphas])
    if case.flow.mach == 0 and not any(case.sweep.mach):  # still air crosses no span
        winds = np.zeros_like(winds)
    warnings = []
    for span in spans:
        ends = [patch for patch in faces if span.holds(patch.region)]
        if any(patch.kind == "periodic" for patch in ends):
            continue
        is_thin = any(span is other for other in thin)
        if is_thin and span.is_square and not _is_crossed(span, winds):
            coverage = _closed(span, coverage, ends, keeps_walls=len(thin) > 1)
        elif is_thin or len(found) == 1:
            warnings += _leak_warning(span, grid, faces, winds)
    return ClosedEnds(coverage, up, thin, warnings)


def _bounds_the_flow(span: Span, faces: Sequence[Patch]) -> bool:
    """Whether the ends are there for a purpose: those of a straight duct, or a floor that is the only wall."""
    ends = [patch for patch in faces if span.holds(patch.region)]
    others = {patch.kind for patch in faces if not span.holds(patch.region)}
    kinds = [{patch.kind for patch in ends if span.end_of(patch.region) == end} for end in (0, 1)]
    on_ends = kinds[0] | kinds[1]
    both_open = all(own.intersection(OPENING_TYPES) for own in kinds)
    is_duct = both_open and on_ends != {"farfield"} and not others.intersection(OPENING_TYPES)
    walls = set(WALL_TYPES)
    is_floor = bool(on_ends & walls and on_ends - walls and not others & walls)
    has_port = span.cells > 1 and any(own & walls and own & {"inflow", "outflow"} for own in kinds)
    return is_duct or is_floor or has_port


def _is_thin(span: Span, grid: Grid, faces: Sequence[Patch], is_only: bool) -> bool:
    """Far fewer cells than the section has; the more so for a box, which is extruded every way."""
    if span.cells > FEW_CELLS or any(span.end_of(p.region) is None for p in faces if span.holds(p.region)):
        return False
    if span.cells == 1:
        return True
    ratio = 2 if is_only else 3
    sections = [np.delete(block.cells, axis) for block, axis in zip(grid.blocks, span.axes, strict=True)]
    return any(cells.min() >= ratio * span.cells for cells in sections)


def _default_up(grid: Grid, thin: Sequence[Span]) -> Literal["y", "z"]:
    direction = span_direction(grid.blocks)
    if direction is None and thin and not thin[0].is_wedge:
        direction = thin[0].direction
    return "y" if direction is not None and abs(direction[2]) > 0.999 else "z"


def _is_crossed(span: Span, winds: Array) -> bool:
    """Whether a free stream leaves the plane of the section, or for a wedge the line of its axis."""
    across = np.cross(winds, span.direction) if span.is_wedge else winds @ span.direction
    return bool(np.abs(across).max() > 1e-4)


def _closed(span: Span, coverage: Coverage, ends: Sequence[Patch], keeps_walls: bool) -> Coverage:
    """The loads of two end walls cancel, so they may stay; one alone would give a side force."""
    keeps_walls = keeps_walls or all(patch.kind in WALL_TYPES for patch in ends)
    kept = ("symmetry", "axis", *WALL_TYPES) if keeps_walls else ("symmetry", "axis")
    patches = [Patch(region, "symmetry", assumed=True) for region in coverage.bare if span.holds(region)]
    changed: dict[str, list[Patch]] = {}
    for patch in coverage.grid.patches:
        if span.holds(patch.region) and patch.kind not in kept:
            changed.setdefault(patch.kind, []).append(patch)
            patch = Patch(patch.region, "symmetry", origin=patch.origin, imported=patch.imported)
        patches.append(patch)
    warnings = []
    for kind, (first, *rest) in changed.items():
        more = f", like {len(rest)} more," if rest else ""
        reason = "it adds nothing to the loads" if kind in WALL_TYPES else "no flow passes through the span"
        warnings.append(
            f"{first.origin}: {first.region.describe(coverage.grid.blocks)}{more} is '{kind}', but is a side of "
            f"{_name(span)}; it is taken as 'symmetry', so that {reason}"
        )
    bare = [region for region in coverage.bare if not span.holds(region)]
    return Coverage(replace(coverage.grid, patches=patches), bare, coverage.warnings + warnings)


def _name(span: Span) -> str:
    return "an axisymmetric wedge" if span.is_wedge else "a 2-D grid"


def _leak_warning(span: Span, grid: Grid, faces: Sequence[Patch], winds: Array) -> list[str]:
    """A message if a body runs into an open end that could not simply be closed."""
    has_body = any(patch.kind in WALL_TYPES and not span.holds(patch.region) for patch in faces)
    is_open = any(patch.kind in OPENING_TYPES and not span.holds(patch.region) for patch in faces)
    is_streamwise = not span.is_wedge and np.abs(winds @ span.direction).min() > 0.9
    if not (has_body and is_open) or (is_streamwise and span.cells > 1):
        return []
    is_two_planes = span_direction(grid.blocks) is not None  # whose sides are symmetry planes if they have no label
    for patch in faces:
        if (
            patch.kind in OPENING_TYPES
            and span.end_of(patch.region) is not None
            and not (patch.assumed and is_two_planes)
        ):
            if span.is_wedge:
                cure = "An axisymmetric flow needs a free stream along the axis, and 'symmetry' or 'periodic' sides"
            else:
                cure = "For the flow round the section, make both ends 'symmetry', or with sweep or sideslip 'periodic'"
            return [
                f"{patch.region.describe(grid.blocks)} is open, and the grid is one section repeated up to it: flow "
                f"passes through the end of the span, and the loads are not the section's. {cure}"
            ]
    return []
