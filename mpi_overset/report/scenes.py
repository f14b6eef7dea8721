"""The report's pictures of a grid system: its boundaries, cuts through it, and the flow on both."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.boundary_types import SOLID_TYPES
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from ..overset.export import ORPHAN_IBLANK
from ..post import cuts
from . import shapes
from .findings import Findings
from .shapes import Polygons

# The most polygons in a picture. They keep the report under 15 MB.
WALL_FACES, OTHER_FACES, CUT_CELLS, DOTS = 50_000, 600, 50_000, 5_000
MOST_CUTS = 3
FIELD, FRINGE, HOLE, ORPHAN, BESIDE_HOLE = range(5)  # the last is fringe that may reach into a body
_COLOURS = {
    "wall": "#9aa7b8", "inflow": "#e08a1e", "outflow": "#2aa6a0", "symmetry": "#7bbf6a", "periodic": "#b08ad0",
    "axis": "#333333", "farfield": "#6aa9e0", "overset": "#e3c04b", "interface": "#c99a7a", "patched": "#d9788f",
}  # fmt: skip
_ALARMS = {"orphans": "#e0102f", "wall gaps": "#d81bd0", "near misses": "#ff7a00"}

Layer = dict[str, Any]  # what viewer.js draws of a mesh, and how


@dataclass(frozen=True)
class Plane:
    title: str
    axes: Array  # rows: to the right, up, and the normal
    slices: list[cuts.Slice]


class Scenes:
    """Adds pictures to the findings as the work goes on."""

    def __init__(self, findings: Findings, grid: Grid, up: str):
        self._findings, self._grid, self._span = findings, grid, span_direction(grid.blocks)
        self._planes: list[Plane] = []
        self._alarms: dict[str, list[Polygons]] = {}
        self._bodies = _bodies(grid)
        self._all = _bounds(np.concatenate([block.bounds for block in grid.blocks]))
        self._near = _bounds(np.concatenate(self._bodies)) if self._bodies else self._all
        self._centre, self._up = self._near.mean(axis=0), "xyz".index(up)
        findings.blocks = [block.name for block in grid.blocks]

    def _keep(self, key: str, pieces: Sequence[Polygons]) -> str:
        self._findings.meshes[key] = shapes.packed(pieces, self._centre)
        return key

    def _add(self, section: str, title: str, layers: list[Layer], axes: Array | None = None, **more: Any) -> None:
        """With `axes` the view is flat, and otherwise it turns."""
        boxes = {"near": (self._near - self._centre).tolist(), "all": (self._all - self._centre).tolist()}
        view = {"up": self._up} if axes is None else {"axes": axes.tolist()}
        self._findings.scenes[title] = {"section": section, "layers": layers, **boxes, **view, **more}

    def _sheet(self, region: Region, step: int, shade: Array | None = None) -> Polygons:
        return shapes.sheet(region.block, self._grid.blocks[region.block].xyz[region.nodes()], step, shade)

    def boundaries(self) -> None:
        grid, layers = self._grid, []
        groups = {kind: [patch.region for patch in grid.patches_of(kind)] for kind in _COLOURS}
        groups["interface"] = [face.a for face in grid.interfaces]
        counts = {kind: sum(region.faces for region in regions) for kind, regions in groups.items()}
        solid = sum(counts[kind] for kind in SOLID_TYPES)
        for kind, regions in ((kind, regions) for kind, regions in groups.items() if regions):
            step = (
                shapes.step_for(solid, WALL_FACES)
                if kind in SOLID_TYPES
                else shapes.step_for(counts[kind], OTHER_FACES)
            )
            mesh = self._keep(kind, [self._sheet(region, step) for region in regions])
            look = {"fill": _COLOURS[kind], "line": "#465262"} if kind in SOLID_TYPES else {"line": _COLOURS[kind]}
            layers.append({"name": kind, "mesh": mesh, **look, "off": kind == "interface"})
        edges = [
            shapes.line(n, along[:, a, b], 1 + len(along) * len(grid.blocks) // 2000)
            for n, block in enumerate(grid.blocks)
            for along in (block.xyz.swapaxes(0, axis) for axis in range(3))
            for a, b in itertools.product((0, -1), repeat=2)
        ]
        layers.append({"name": "block edges", "mesh": self._keep("edges", edges), "line": "block", "bold": True})
        self._add("Grid", "Blocks and boundaries", layers)

    def alarm(self, name: str, blocks: Array, points: Array) -> None:
        """Mark places in the view of the boundaries, in front of everything, and widen it to hold them."""
        if len(points):
            picks = np.arange(0, len(points), 1 + len(points) // DOTS)
            pieces = [shapes.dots(int(n), points[picks[blocks[picks] == n]]) for n in np.unique(blocks[picks])]
            scene = self._findings.scenes["Blocks and boundaries"]
            if name not in self._alarms:
                scene["layers"].append({"name": name, "mesh": name, "fill": _ALARMS[name]})
            scene["near"] = _bounds(np.vstack([scene["near"], points - self._centre])).tolist()
            self._alarms.setdefault(name, []).extend(pieces)
            self._keep(name, self._alarms[name])

    def cut(self, asked: Sequence[tuple[int, float]], trouble: Array | None, iblank: Callable[[int], Array]) -> None:
        """Cuts that show each cell's part. `trouble` is a point that one must pass through."""
        for title, axes, height in self._choose_planes(asked, trouble):
            if slices := cuts.cut(self._grid.blocks, axes, height, CUT_CELLS * MOST_CUTS // max(len(asked), MOST_CUTS)):
                self._planes.append(Plane(title, axes, slices))
        pieces: list[list[Polygons]] = [[] for _ in self._planes]
        for number, block in enumerate(self._grid.blocks):
            met = [
                (own, piece)
                for own, plane in zip(pieces, self._planes, strict=True)
                for piece in plane.slices
                if piece.block == number
            ]
            blanks = iblank(number) if met else np.zeros(0)
            for own, piece in met:
                status = (
                    _status(blanks[tuple(piece.cells.T)]) if blanks.shape == block.cells else _from_nodes(piece, blanks)
                )
                status[(status == FRINGE) & _touches(piece, status == HOLE)] = BESIDE_HOLE
                own.append(Polygons(number, piece.points, piece.sizes, piece.corners, {"status": status}))
        for plane, own in zip(self._planes, pieces, strict=True):
            mesh = {"mesh": self._keep(plane.title, own)}
            layers: list[Layer] = [
                {"name": "hole", "status": [HOLE], "fill": "#5a6472", "alpha": 0.12},
                {"name": "fringe", "status": [FRINGE, BESIDE_HOLE], "fill": "#f0b400", "alpha": 0.3},
                {"name": "field", "status": [FIELD], "line": "block"},
                {
                    "name": "orphan",
                    "status": [ORPHAN],
                    "fill": _ALARMS["orphans"],
                    "line": _ALARMS["orphans"],
                    "bold": True,
                },
            ]
            title, near = f"Grids on {plane.title}", self._findings.scenes["Blocks and boundaries"]["near"]
            self._add("Connectivity", title, [layer | mesh for layer in layers], plane.axes, near=near)

    def _choose_planes(
        self, asked: Sequence[tuple[int, float]], trouble: Array | None
    ) -> list[tuple[str, Array, float]]:
        if (span := self._span) is not None:
            span = span * np.sign(span[np.abs(span).argmax()])
            right = np.eye(3)[int(abs(span[0]) > 0.9)]
            right = (right - (right @ span) * span) / np.sqrt(1 - (right @ span) ** 2)
            up = np.cross(span, right)
            middle = self._grid.blocks[0].xyz[:2, :2, :2].mean(axis=(0, 1, 2)) @ span
            return [("the plane of the flow", np.array([right, up * np.sign(up[np.abs(up).argmax()]), span]), middle)]
        lateral, sizes = 3 - self._up, np.ptp(self._near, axis=0)
        centres = [*([] if trouble is None else [trouble]), *(box.mean(axis=0) for box in self._bodies or [self._all])]
        chosen: list[tuple[int, float]] = list(asked)
        for axis, height in () if asked else [*((lateral, c[lateral]) for c in centres[:2]), (0, centres[0][0])]:
            chosen += [(axis, height)] * all(axis != m or abs(height - h) > 0.1 * sizes[axis] for m, h in chosen)
        planes = []
        for axis, height in chosen:
            top = self._up if axis != self._up else lateral
            aside = 1e-6 * sizes.max() * (1 if height < self._all[:, axis].mean() else -1)  # off any plane of nodes
            shown = round(height, 6 - int(np.log10(max(sizes.max(), 1e-300)))) + 0.0
            planes.append((f"{'xyz'[axis]} = {shown:.4g}", np.eye(3)[[3 - axis - top, top, axis]], height + aside))
        return planes

    def mach(self, on_nodes: Callable[[int], Array]) -> None:
        for plane in self._planes:
            values = np.concatenate([piece.at_points(on_nodes(piece.block)) for piece in plane.slices])
            ends = shapes.scale(values)
            self._findings.meshes[plane.title]["tint"] = shapes.encoded("shade", shapes.shaded(values, ends))
            mesh = {"mesh": plane.title}
            layers: list[Layer] = [
                {"status": [FRINGE, ORPHAN], "fill": "tint"} | mesh,
                {"status": [FIELD], "fill": "tint"} | mesh,
                {"name": "grid", "status": [FIELD], "line": "#1c2430", "off": True} | mesh,
            ]
            self._add("Mach number", f"Mach number on {plane.title}", layers, plane.axes, scale=ends)

    def pressure(self, by_patch: Mapping[int, Array]) -> None:
        """From the Cp on each wall patch's faces, which is NaN where they do not count."""
        if self._span is not None or not by_patch:
            return
        regions, ends = (
            [self._grid.patches[n].region for n in by_patch],
            shapes.scale(np.concatenate([cp.ravel() for cp in by_patch.values()])),
        )
        step = shapes.step_for(sum(region.faces for region in regions), WALL_FACES)
        shades = (np.where(np.isnan(cp), -1, shapes.shaded(cp, ends)) for cp in by_patch.values())
        mesh = self._keep(
            "pressure", [self._sheet(region, step, shade) for region, shade in zip(regions, shades, strict=True)]
        )
        layers: list[Layer] = [
            {"mesh": mesh, "fill": "shade"},
            {"name": "grid", "mesh": mesh, "line": "#1c2430", "off": True},
        ]
        self._add("Pressure", "Cp on the walls", layers, scale=ends)


def _bounds(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _bodies(grid: Grid) -> list[Array]:
    """The bounds of each family's walls, the smallest first."""
    corners: dict[int, list[Array]] = {}
    for region in (patch.region for patch in grid.patches_of("wall")):
        nodes = grid.blocks[region.block].xyz[region.nodes()].reshape(-1, 3)
        corners.setdefault(int(grid.components[region.block]), []).append(_bounds(nodes))
    return sorted((_bounds(np.concatenate(own)) for own in corners.values()), key=lambda box: np.ptp(box, axis=0).max())


def _status(iblank: Array) -> Array:
    return np.select([iblank == 1, iblank == 0, iblank == ORPHAN_IBLANK], [FIELD, HOLE, ORPHAN], FRINGE)


def _touches(piece: cuts.Slice, flags: Array) -> Array:
    """Which polygons share a corner with a flagged one."""
    marked = np.zeros(len(piece.points), bool)
    marked[piece.corners[np.repeat(flags, piece.sizes)]] = True
    return np.logical_or.reduceat(marked[piece.corners], np.cumsum(piece.sizes) - piece.sizes)


def _from_nodes(piece: cuts.Slice, iblank: Array) -> Array:
    """A polygon shows the worst of the nodes nearest to its corners."""
    nearer = np.where((piece.share < 0.5)[:, None], piece.nodes[0], piece.nodes[1])
    return np.maximum.reduceat(_status(iblank[tuple(nearer.T)])[piece.corners], np.cumsum(piece.sizes) - piece.sizes)
