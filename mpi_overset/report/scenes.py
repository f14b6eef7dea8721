"""The report's pictures of a grid system: its boundaries, cuts through it, and the flow on both."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.block import Region
from ..mesh.boundary_types import SOLID_TYPES, WALL_TYPES
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from ..mesh.spans import Span
from ..overset.export import ORPHAN_IBLANK
from ..post import cuts
from . import shapes
from .findings import Findings
from .shapes import Polygons

# The most polygons in a picture. They keep the report under 15 MB.
WALL_FACES = 50_000
OTHER_FACES = 600
CUT_CELLS = 50_000
DOTS = 5_000
MOST_CUTS = 3  # at that size; more cuts than this get fewer cells each

# A cell's status, as the viewer takes it.
FIELD, FRINGE, HOLE, ORPHAN, BESIDE_HOLE = range(5)  # the last is fringe that may reach into a body

# In the order of the picture's key.
_COLOURS = {
    "wall": "#9aa7b8",
    "inflow": "#e08a1e",
    "outflow": "#2aa6a0",
    "symmetry": "#7bbf6a",
    "periodic": "#b08ad0",
    "axis": "#333333",
    "farfield": "#6aa9e0",
    "overset": "#e3c04b",
    "interface": "#c99a7a",
    "patched": "#d9788f",
}
_REVERSED = "#d81bd0"
_OTHER_COLOUR = "#8c8c3c"  # for any type of boundary that is not listed above
_ALARMS = {"orphans": "#e0102f", "wall gaps": "#d81bd0", "near misses": "#ff7a00"}

Layer = dict[str, Any]  # what viewer.js draws of a mesh, and how


@dataclass(frozen=True)
class Plane:
    title: str
    axes: Array  # rows: to the right, up, and the normal
    slices: list[cuts.Slice]


class Scenes:
    """Adds pictures to the findings as the work goes on."""

    def __init__(self, findings: Findings, grid: Grid, up: str, spans: Sequence[Span] = ()):
        self._findings = findings
        self._grid = grid
        self._span = span_direction(grid.blocks)  # None unless the grid is 2-D
        self._wedge = next((span for span in spans if span.is_wedge), None)
        self._planes: list[Plane] = []
        self._wall_faces: dict[int, Array] = {}  # which of each patch's faces are in the mesh of `pressure`
        self._alarms: dict[str, list[Polygons]] = {}
        self._bodies = _bodies(grid)
        self._all = _bounds(np.concatenate([block.bounds for block in grid.blocks]))
        self._near = _bounds(np.concatenate(self._bodies)) if self._bodies else self._all
        self._centre = self._near.mean(axis=0)
        self._up = "xyz".index(up)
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
        """The picture of the blocks' edges and their boundaries. Those of a solid are filled, and the rest are mesh."""
        grid = self._grid
        groups: dict[str, list[Region]] = {kind: [] for kind in _COLOURS}
        for patch in grid.patches:
            groups.setdefault(patch.kind, []).append(patch.region)
        groups["interface"] = [interface.a for interface in grid.interfaces]
        solid_faces = sum(patch.region.faces for patch in grid.patches_of(*SOLID_TYPES))
        layers: list[Layer] = []
        for kind, regions in groups.items():
            if not regions:
                continue
            colour = _COLOURS.get(kind, _OTHER_COLOUR)
            if kind in SOLID_TYPES:
                step = shapes.step_for(solid_faces, WALL_FACES)
                look = {"fill": colour, "line": "#465262"}
            else:
                step = shapes.step_for(sum(region.faces for region in regions), OTHER_FACES)
                look = {"line": colour}
            mesh = self._keep(kind, [self._sheet(region, step) for region in regions])
            layers.append({"name": kind, "mesh": mesh, **look, "off": kind == "interface"})
        edges = self._keep("edges", block_edges(grid))
        layers.append({"name": "block edges", "mesh": edges, "line": "block", "bold": True})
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
        """Plane cuts that show each cell's status.

        Each plane `asked` for is an axis and a height. If there are none, one is chosen through the point `trouble`.
        """
        most_cells = CUT_CELLS * MOST_CUTS // max(len(asked), MOST_CUTS)
        for title, axes, height in self.choose_planes(asked, trouble):
            if slices := cuts.cut(self._grid.blocks, axes, height, most_cells):
                self._planes.append(Plane(title, axes, slices))
        red = _ALARMS["orphans"]
        near = self._findings.scenes["Blocks and boundaries"]["near"]
        for plane, polygons in zip(self._planes, self._with_status(iblank), strict=True):
            mesh = self._keep(plane.title, polygons)
            layers: list[Layer] = [
                {"name": "hole", "status": [HOLE], "fill": "#5a6472", "alpha": 0.12, "mesh": mesh},
                {"name": "fringe", "status": [FRINGE, BESIDE_HOLE], "fill": "#f0b400", "alpha": 0.3, "mesh": mesh},
                {"name": "field", "status": [FIELD], "line": "block", "mesh": mesh},
                {"name": "orphan", "status": [ORPHAN], "fill": red, "line": red, "bold": True, "mesh": mesh},
            ]
            self._add("Connectivity", f"Grids on {plane.title}", layers, plane.axes, near=near)

    def _with_status(self, iblank: Callable[[int], Array]) -> list[list[Polygons]]:
        """The polygons of each plane. Only one block's IBLANK is in memory at a time."""
        polygons: list[list[Polygons]] = [[] for _ in self._planes]
        for number, block in enumerate(self._grid.blocks):
            met = [
                (n, piece) for n, plane in enumerate(self._planes) for piece in plane.slices if piece.block == number
            ]
            if not met:
                continue
            blanks = iblank(number)
            is_on_cells = blanks.shape == block.cells
            for n, piece in met:
                status = status_of(blanks[tuple(piece.cells.T)]) if is_on_cells else _from_nodes(piece, blanks)
                status[(status == FRINGE) & touches(piece, status == HOLE)] = BESIDE_HOLE
                polygons[n].append(Polygons(number, piece.points, piece.sizes, piece.corners, {"status": status}))
        return polygons

    def choose_planes(
        self, asked: Sequence[tuple[int, float]], trouble: Array | None
    ) -> list[tuple[str, Array, float]]:
        """Each plane's title, its axes, and its height along the last of them."""
        if self._span is not None:
            return [self._plane_of_flow(self._span)]
        lateral = 3 - self._up
        size = np.ptp(self._near, axis=0).max()
        if self._wedge and not asked:
            axes, height = cuts.meridian(self._grid.blocks[0], self._wedge)
            return [("the plane of the flow", axes[[0, 2, 1]], height + 1e-7 * size)]  # off any plane of nodes
        planes = []
        for axis, height in asked or self._default_cuts(trouble):
            top = self._up if axis != self._up else lateral
            aside = 1e-6 * size * (1 if height < self._all[:, axis].mean() else -1)  # off any plane of nodes
            shown = round(height, 6 - int(np.log10(max(size, 1e-300)))) + 0.0
            planes.append((f"{'xyz'[axis]} = {shown:.4g}", np.eye(3)[[3 - axis - top, top, axis]], height + aside))
        return planes

    def _plane_of_flow(self, span: Array) -> tuple[str, Array, float]:
        """The one plane of a 2-D grid, midway across its span."""
        span = span * np.sign(span[np.abs(span).argmax()])
        right = np.eye(3)[1 if abs(span[0]) > 0.9 else 0]
        right = (right - (right @ span) * span) / np.sqrt(1 - (right @ span) ** 2)
        up = np.cross(span, right)
        up = up * np.sign(up[np.abs(up).argmax()])
        middle = self._grid.blocks[0].xyz[:2, :2, :2].mean(axis=(0, 1, 2)) @ span
        return "the plane of the flow", np.array([right, up, span]), middle

    def _default_cuts(self, trouble: Array | None) -> list[tuple[int, float]]:
        """Upright cuts along the stream through the trouble and the smallest bodies, two at most; and one across it."""
        centres = [box.mean(axis=0) for box in self._bodies or [self._all]]
        if trouble is not None:
            centres.insert(0, trouble)
        lateral = 3 - self._up
        chosen = [(lateral, centres[0][lateral])]
        if len(centres) > 1 and abs(centres[1][lateral] - centres[0][lateral]) > 0.1 * np.ptp(self._near[:, lateral]):
            chosen.append((lateral, centres[1][lateral]))
        return [*chosen, (0, centres[0][0])]

    def mach(self, on_nodes: Callable[[int], Array]) -> None:
        """The Mach number on the planes of `cut`, from a call that gives it on a block's nodes."""
        for plane in self._planes:
            self._contours("Mach number", "Mach number", "tint", plane, _on_plane(plane, on_nodes))

    def eddy_viscosity(self, on_nodes: Callable[[int], Array]) -> None:
        """As `mach`, for the eddy viscosity over the free stream's viscosity. A wake's is far above a wall's."""
        for plane in self._planes:
            values = np.log10(np.maximum(_on_plane(plane, on_nodes), 1.0))
            self._contours("Eddy viscosity", "log10 of the eddy viscosity ratio", "eddy", plane, values)

    def _contours(self, section: str, quantity: str, key: str, plane: Plane, values: Array) -> None:
        """`key` names the values in the plane's mesh."""
        ends = shapes.scale(values)
        self._findings.meshes[plane.title][key] = shapes.encoded("shade", shapes.shaded(values, ends))
        mesh = {"mesh": plane.title}
        layers: list[Layer] = [
            {"status": [FRINGE, ORPHAN], "fill": "tint", "values": key} | mesh,
            {"status": [FIELD], "fill": "tint", "values": key} | mesh,
            {"name": "grid", "status": [FIELD], "line": "#1c2430", "off": True} | mesh,
        ]
        self._add(section, f"{quantity} on {plane.title}", layers, plane.axes, scale=ends)

    def pressure(self, by_patch: Mapping[int, Array], mark: str = "") -> None:
        """From the Cp on each wall patch's faces, which is NaN where they do not count. `mark` ends the title."""
        if self._span is not None or not by_patch:
            return
        self._forget("Pressure", "Skin friction")
        self._wall_faces = {n: ~np.isnan(cp) for n, cp in by_patch.items()}
        ends = _scale_of(by_patch)
        mesh = self._keep("pressure", self._walls(by_patch, ends))
        layers: list[Layer] = [
            {"mesh": mesh, "fill": "shade"},
            {"name": "grid", "mesh": mesh, "line": "#1c2430", "off": True},
        ]
        self._add("Pressure", f"Cp on the walls{mark}", layers, scale=ends)

    def friction(
        self, cf: Mapping[int, Array], yplus: Mapping[int, Array], is_reversed: Mapping[int, Array], mark: str = ""
    ) -> None:
        """As `pressure`, and after it, as they are drawn on its mesh. `cf` is the friction's magnitude."""
        if not self._wall_faces:
            return

        def keep(key: str, by_patch: Mapping[int, Array], ends: Sequence[float]) -> None:
            shades = np.concatenate([sheet.more["shade"] for sheet in self._walls(by_patch, ends)])
            self._findings.meshes["pressure"][key] = shapes.encoded("shade", shades)

        mesh = {"mesh": "pressure"}
        grid = {"name": "grid", "line": "#1c2430", "off": True} | mesh
        keep("status", is_reversed, [0, 255])
        marked = {"name": "reversed flow", "status": [1], "fill": _REVERSED} | mesh
        # The faces crowd at the leading edges, whose friction would leave the rest of the walls one colour.
        ends = [0.0, _scale_of(cf, top=90)[1]]
        keep("cf", cf, ends)
        layers: list[Layer] = [{"fill": "shade", "values": "cf"} | mesh, marked, grid]
        self._add("Skin friction", f"Magnitude of cf on the walls{mark}", layers, scale=ends)
        ends = [0.0, _scale_of(yplus, top=95)[1]]
        keep("yplus", yplus, ends)
        layers = [{"fill": "shade", "values": "yplus"} | mesh, grid]
        self._add("Skin friction", f"y+ on the walls{mark}", layers, scale=ends)

    def _forget(self, *sections: str) -> None:
        """A sweep's earlier condition may have other titles, and its pictures would show this one's mesh."""
        scenes = self._findings.scenes
        self._findings.scenes = {title: scene for title, scene in scenes.items() if scene["section"] not in sections}

    def _walls(self, by_patch: Mapping[int, Array], ends: Sequence[float]) -> list[Polygons]:
        regions = [self._grid.patches[n].region for n in by_patch]
        step = shapes.step_for(sum(region.faces for region in regions), WALL_FACES)
        shades = (np.where(self._wall_faces[n], shapes.shaded(values, ends), -1) for n, values in by_patch.items())
        return [self._sheet(region, step, shade) for region, shade in zip(regions, shades, strict=True)]


def _on_plane(plane: Plane, on_nodes: Callable[[int], Array]) -> Array:
    return np.concatenate([piece.at_points(on_nodes(piece.block)) for piece in plane.slices])


def _scale_of(by_patch: Mapping[int, Array], top: float = shapes.TOP) -> list[float]:
    return shapes.scale(np.concatenate([values.ravel() for values in by_patch.values()]), top)


def _bounds(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def block_edges(grid: Grid) -> list[Polygons]:
    edges = []
    for number, block in enumerate(grid.blocks):
        for axis in range(3):
            along = block.xyz.swapaxes(0, axis)
            step = 1 + len(along) * len(grid.blocks) // 2000
            edges += [shapes.line(number, along[:, a, b], step) for a, b in itertools.product((0, -1), repeat=2)]
    return edges


def _bodies(grid: Grid) -> list[Array]:
    """The bounds of the walls in each group of joined blocks, the smallest first."""
    corners: dict[int, list[Array]] = {}
    for patch in grid.patches_of(*WALL_TYPES):
        region = patch.region
        nodes = grid.blocks[region.block].xyz[region.nodes()].reshape(-1, 3)
        corners.setdefault(int(grid.components[region.block]), []).append(_bounds(nodes))
    return sorted((_bounds(np.concatenate(own)) for own in corners.values()), key=lambda box: np.ptp(box, axis=0).max())


def status_of(iblank: Array) -> Array:
    return np.select([iblank == 1, iblank == 0, iblank == ORPHAN_IBLANK], [FIELD, HOLE, ORPHAN], FRINGE)


def touches(piece: cuts.Slice, flags: Array) -> Array:
    """Which polygons share a corner with a flagged one."""
    marked = np.zeros(len(piece.points), bool)
    marked[piece.corners[np.repeat(flags, piece.sizes)]] = True
    return np.logical_or.reduceat(marked[piece.corners], np.cumsum(piece.sizes) - piece.sizes)


def _from_nodes(piece: cuts.Slice, iblank: Array) -> Array:
    """A polygon shows the worst of the nodes nearest to its corners."""
    nearer = np.where((piece.fraction < 0.5)[:, None], piece.nodes[0], piece.nodes[1])
    return np.maximum.reduceat(status_of(iblank[tuple(nearer.T)])[piece.corners], np.cumsum(piece.sizes) - piece.sizes)
