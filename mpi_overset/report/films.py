"""The report's animations: the bodies on their paths, and the flow on a plane.

A mesh is stored once, where the grid has it, and each frame gives its pose. So a frame costs little but its values.
"""

import hashlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..mesh.boundary_types import SOLID_TYPES
from ..mesh.grid import Grid
from ..mesh.planar import span_direction
from ..mesh.pose import UNMOVED, Pose
from ..post.cuts import thinned
from ..post.moving_cuts import BodyCut, cut_body
from . import shapes
from .findings import Findings
from .scenes import BESIDE_HOLE, FIELD, FRINGE, HOLE, ORPHAN, Layer, block_edges, status_of, touches
from .shapes import Polygons

WALL_FACES = 8_000  # few enough to draw many times a second
CUT_CELLS = 40_000
RECUT_CELLS = 8_000  # where a body passes through the plane, so that each frame has its own polygons
FLOW_BYTES = 3_000_000  # of all the frames together
VALUE_BYTES, POLYGON_BYTES = 3, 32  # for a cell in a frame
FEWEST_FRAMES, MOST_FLOW_FRAMES, MOST_FRAMES = 12, 120, 300
PATH_POINTS = 500
MARKS = 100  # points of a body, by which the views are framed
MARGIN = 0.4  # of the smallest body's size: the flow is first shown so much further out than a still picture is
INK, PATH = "#1c2430", "#d81bd0"


@dataclass(frozen=True)
class Frame:
    caption: str
    poses: Sequence[Pose]  # of each body
    # A quantity or `iblank` on a block's cells, if the frame is of a snapshot.
    read: Callable[[str, int], Array] | None = None

    def pose(self, body: int) -> Pose:
        return self.poses[body] if body >= 0 else UNMOVED


class Films:
    def __init__(
        self,
        findings: Findings,
        grid: Grid,
        up: str,
        of_block: Sequence[int],
        paths: Mapping[str, Array],
        frames: Sequence[Frame],
    ):
        """The grid is as it was given. `of_block` is each block's body, or -1; `paths` are the bodies' centres'.

        The `frames` are all the steps of the run, or some that are spread over it.
        """
        self._findings, self._grid, self._up = findings, grid, "xyz".index(up)
        self._paths, self._frames = paths, frames
        # The blocks that stay come first, and then the largest, so that a finer grid is drawn over its background.
        by_size = sorted(range(len(grid.blocks)), key=lambda n: -np.ptp(grid.blocks[n].bounds, axis=0).sum())
        self._blocks = {body: [n for n in by_size if of_block[n] == body] for body in sorted(set(of_block))}
        self._outlines = {body: self._outline(body) for body in self._blocks}
        self._swept = {body: self._sweep(body, pieces) for body, pieces in self._outlines.items() if pieces}
        ends = frames[0], frames[-1]
        boxes = [np.array(list(itertools.product(*block.bounds.T))) for block in grid.blocks]
        grids = [frame.pose(body).points(box) for body, box in zip(of_block, boxes, strict=True) for frame in ends]
        self._all = _bounds(grids)
        self._near = _bounds(list(self._swept.values())) if self._swept else self._all
        self._centre = self._near.mean(axis=0)

    def _outline(self, body: int) -> list[Polygons]:
        """A body's walls; or if it has none, the edges of its blocks."""
        regions = [patch.region for patch in self._grid.patches_of(*SOLID_TYPES)]
        step = shapes.step_for(sum(region.faces for region in regions), WALL_FACES)
        own = [region for region in regions if region.block in self._blocks[body]]
        if own or body < 0:
            return [shapes.sheet(each.block, self._grid.blocks[each.block].xyz[each.nodes()], step) for each in own]
        return [edge for edge in block_edges(self._grid) if edge.block in self._blocks[body]]

    def _sweep(self, body: int, outline: Sequence[Polygons]) -> Array:
        """[frames, n, 3]: where some points of a body's outline are in each frame."""
        points = np.concatenate([piece.points for piece in outline])
        marks = points[[*points.argmin(axis=0), *points.argmax(axis=0), *spread(len(points), MARKS)]]
        return np.array([frame.pose(body).points(marks) for frame in self._frames])

    def plane_of_motion(self) -> list[tuple[int, float]]:
        """The axis and height of a plane through the moving bodies, which they leave least; none if nothing moves."""
        moving = [marks for body, marks in self._swept.items() if body >= 0]
        if not moving:
            return []
        travel = np.max([np.ptp(marks, axis=0).max(axis=0) for marks in moving], axis=0)
        axis = min((3 - self._up, self._up, 0), key=lambda axis: max(travel[axis], 1e-9 * travel.max()))
        smallest = min(moving, key=lambda marks: np.ptp(marks[0], axis=0).max())
        return [(axis, float(_bounds([smallest])[:, axis].mean()))]

    def motion(self, axes: Array) -> None:
        """The walls and the paths. A 2-D grid is seen along the last of the `axes`, and any other can be turned."""
        meshes = {body: self._keep(pieces) for body, pieces in self._outlines.items() if pieces}
        walls = [{"mesh": mesh, "body": body} for body, mesh in meshes.items()]
        title, frames = "The bodies in motion", [self._frame(frame) for frame in self._frames]
        if span_direction(self._grid.blocks) is None:
            self._add(
                title, [{"parts": "walls", "fill": "#9aa7b8", "line": "#465262"}], frames, walls=walls, up=self._up
            )
        else:
            self._add(title, [{"parts": "walls", "line": INK, "bold": True}], frames, walls=walls, axes=axes.tolist())

    def flow(self, title: str, axes: Array, height: float, frames: Sequence[Frame], names: Mapping[str, str]) -> None:
        """On a plane that stays where it is. `names` has the words for each quantity that the frames can read."""
        leaves = {
            body: any(not _is_same(_plane_in(frame.pose(body), axes, height), axes, height) for frame in frames)
            for body in self._blocks
        }
        sizes = {body: sum(self._cells_across(n) for n in own) for body, own in self._blocks.items()}
        most = {
            body: (RECUT_CELLS if any(leaves.values()) else CUT_CELLS) * size / sum(sizes.values())
            for body, size in sizes.items()
        }

        def cut(body: int, pose: Pose) -> BodyCut:
            return cut_body(self._grid, self._blocks[body], *_plane_in(pose, axes, height), math.ceil(most[body]))

        kept = {body: cut(body, UNMOVED) for body in self._blocks if not leaves[body]}
        cost = sum(VALUE_BYTES * own.polygons for own in kept.values())
        cost += sum((VALUE_BYTES + POLYGON_BYTES) * math.ceil(most[body]) for body in self._blocks if leaves[body])
        count = min(max(FLOW_BYTES // max(cost, 1), FEWEST_FRAMES), MOST_FLOW_FRAMES)

        fixed = {body: self._meshes_of(own, body) for body, own in kept.items() if own.polygons}
        shown: list[dict[str, Any]] = []
        values = []  # the values wait for the colour scale, which all the frames share
        for frame in (frames[n] for n in spread(len(frames), count)):
            assert frame.read
            entry: dict[str, Any] = self._frame(frame) | {"flow": [], "walls": []}
            shown.append(entry)
            for body in self._blocks:
                own = kept[body] if body in kept else cut(body, frame.pose(body))
                if not own.polygons:
                    continue
                cells, walls = fixed.get(body) or self._meshes_of(own, body)
                status, sampled = _sample(own, frame.read, list(names))
                entry["flow"].append(part := cells | {"status": self._keep_bytes(status)})
                entry["walls"] += walls
                values.append((len(shown), part, sampled))
        if not values:
            return
        scales = {}
        for name in names:  # the first frame may be of a sudden start
            later = [sampled[name] for frame, _, sampled in values if frame > 1] or [values[0][2][name]]
            scales[name] = ends = shapes.scale(np.concatenate(later))
            for _, part, sampled in values:
                part[name] = self._keep_bytes(shapes.shaded(sampled[name], ends))
        layers: list[Layer] = [
            {"parts": "flow", "status": [FRINGE, ORPHAN], "fill": "tint"},
            {"parts": "flow", "status": [FIELD], "fill": "tint"},
            {"name": "holes", "parts": "flow", "status": [HOLE], "fill": "#5a6472", "alpha": 0.4, "off": True},
            {"name": "grid", "parts": "flow", "status": [FIELD], "line": INK, "off": True},
            {"parts": "walls", "line": INK, "bold": True},
        ]
        margin = MARGIN * min((np.ptp(own[0] @ axes[:2].T, axis=0).max() for own in self._swept.values()), default=0)
        near = (self._near - self._centre + [[-margin], [margin]]).tolist()
        quantities = [{"key": name, "name": words, "scale": scales[name]} for name, words in names.items()]
        self._add(f"Snapshots on {title}", layers, shown, axes=axes.tolist(), quantities=quantities, near=near)

    def _cells_across(self, block: int) -> float:
        """About how many a plane cuts."""
        cells = self._grid.blocks[block].cells
        return math.prod(cells) ** (1 if 1 in cells else 2 / 3)

    def _meshes_of(self, cut: BodyCut, body: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """A cut's cells and its walls, as parts of a frame."""
        cells = [Polygons(piece.block, piece.points, piece.sizes, piece.corners) for piece in cut.slices]
        walls = [
            Polygons(piece.block, piece.points[edges.ravel()], np.full(len(edges), 2), np.arange(edges.size))
            for piece, edges in zip(cut.slices, cut.wall_edges, strict=True)
        ]
        return {"mesh": self._keep(cells), "body": body}, [{"mesh": self._keep(walls), "body": body}]

    def _frame(self, frame: Frame) -> dict[str, Any]:
        """A pose is the rows of its rotation and its shift, for points that are measured from the centre."""
        poses = [np.column_stack([each.rotation, each.points(self._centre) - self._centre]) for each in frame.poses]
        return {"caption": frame.caption, "poses": [[float(f"{x:.8g}") for x in pose.ravel()] for pose in poses]}

    def _add(self, title: str, layers: list[Layer], frames: list[dict[str, Any]], **more: Any) -> None:
        travelled = {name: path for name, path in self._paths.items() if np.ptp(path, axis=0).any()}
        if travelled:
            lines = [shapes.line(0, path, 1 + len(path) // PATH_POINTS) for path in travelled.values()]
            layers = [*layers, {"name": "paths", "mesh": self._keep(lines), "line": PATH, "bold": True}]
        bodies = [
            {"name": name, "body": body, "centre": (self._start_of(body, path) - self._centre).tolist()}
            for body, (name, path) in enumerate(self._paths.items())
            if name in travelled
        ]
        boxes = {"near": (self._near - self._centre).tolist(), "all": (self._all - self._centre).tolist()}
        self._findings.scenes[title] = {
            "section": "Animation",
            "layers": layers,
            "frames": frames,
            "bodies": bodies,
            **boxes,
            **more,
        }

    def _start_of(self, body: int, path: Array) -> Array:
        """Where the grid has a body's centre."""
        return self._frames[0].pose(body).inverse().points(path[0])

    def _keep(self, pieces: Sequence[Polygons]) -> str:
        return self._stored(shapes.packed(pieces, self._centre))

    def _keep_bytes(self, values: Array) -> str:
        return self._stored({"shade": shapes.encoded("shade", values)})

    def _stored(self, mesh: dict[str, Any]) -> str:
        """It is named by its contents, so that frames share what has not changed."""
        key = hashlib.sha256(repr(mesh).encode()).hexdigest()[:12]
        self._findings.meshes[key] = mesh
        return key


def spread(count: int, most: int = MOST_FRAMES) -> list[int]:
    """The first and the last of so many, and others at an even stride."""
    return thinned(count, max(math.ceil((count - 1) / (most - 1)), 1)).tolist()


def _bounds(points: Sequence[Array]) -> Array:
    together = np.concatenate([own.reshape(-1, 3) for own in points])
    return np.array([together.min(axis=0), together.max(axis=0)])


def _plane_in(pose: Pose, axes: Array, height: float) -> tuple[Array, float]:
    """A plane of the ground, as the grid of a body at this pose has it."""
    return axes @ pose.rotation, height - float(axes[2] @ pose.shift)


def _is_same(plane: tuple[Array, float], axes: Array, height: float) -> bool:
    return bool(np.allclose(plane[0][2], axes[2], 0, 1e-9)) and math.isclose(plane[1], height, abs_tol=1e-9)


def _sample(cut: BodyCut, read: Callable[[str, int], Array], names: Sequence[str]) -> tuple[Array, dict[str, Array]]:
    """The status of each polygon, and some quantities at each point."""
    iblanks = (read("iblank", piece.block) for piece in cut.slices)
    values = cut.at_points(iblanks, ([read(name, piece.block) for name in names] for piece in cut.slices))
    blanks = np.split(np.isnan(values[0]), np.cumsum([len(piece.points) for piece in cut.slices])[:-1])
    statuses = []
    for piece, is_blank in zip(cut.slices, blanks, strict=True):
        status = status_of(read("iblank", piece.block)[tuple(piece.cells.T)])
        # Where grid lines are skipped, a polygon may reach into a hole that its own cell is clear of.
        status[np.logical_or.reduceat(is_blank[piece.corners], np.cumsum(piece.sizes) - piece.sizes)] = HOLE
        status[(status == FRINGE) & touches(piece, status == HOLE)] = BESIDE_HOLE
        statuses.append(status)
    return np.concatenate(statuses), dict(zip(names, values.astype(np.float32), strict=True))
