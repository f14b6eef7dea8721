"""The `overset` section of a case."""

from dataclasses import dataclass
from typing import Literal

from .options import Section, option, with_default

Range = tuple[int, int]
Names = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class MeshOptions(Section):
    """The keys that `overset` sets for all blocks, and that an entry in `overset.meshes` sets for some."""

    fringe: int | None = option("Layers of receivers round holes and inside outer boundaries.", None, least=1, most=5)
    hole_fringe: int | None = option("Layers round holes, if not `fringe`.", None, least=1, most=5)
    outer_fringe: int | None = option("Layers inside outer boundaries, if not `fringe`.", None, least=1, most=5)
    outer: bool | None = option("Whether overset boundaries get receivers.", None)
    cut_holes: bool | None = option("Whether walls cut holes in the block.", None)
    file_holes: bool | None = option("Whether IBLANK 0 in the grid file is a hole; so if `cut_holes` is off.", None)
    offset: int | None = option("Blank also every point within this many indices of a hole.", None, least=0, most=100)
    level2: bool | None = option("Whether points also interpolate wherever another grid is finer.", None)
    quality_cutoff: float | None = option("The least quality of a stencil.", None, least=0, most=1)
    quality_tolerance: float | None = option(
        "Stencils this near the best compete on cell difference.", None, least=0, most=1
    )
    overshoot: float | None = option(
        "How far outside a donor cell a receiver may lie, in cells.", None, least=0, most=0.5
    )
    repair_orphans: bool | None = option("Whether orphans of the second fringe become field points.", None)
    project: bool | None = option("Whether receivers near a wall are projected onto the donor's wall.", None)
    project_with: Names | None = option("Project only with these blocks. Both blocks of a pair must agree.", None)
    project_without: Names | None = option("Never project with these blocks.", None)
    wall_distance: float | None = option(
        "How far apart two grids may put one wall; judged from the wall's curvature if left out.", None, above=0
    )
    wall_angle: float | None = option("By how many degrees their normals may differ.", None, above=0, most=89)


@dataclass(frozen=True, kw_only=True)
class Mesh(MeshOptions):
    """Settings for some blocks. It also takes every key of `overset` from `fringe` to `wall_angle`."""

    block: Names = option("A block's name or number, or a list of them.")
    phantom: bool = option("The block's walls cut, and it takes no other part. It may be a single surface.", False)
    donor_i: Range | None = option("Only this range of i may donate.", None)
    donor_j: Range | None = option("The same for j.", None)
    donor_k: Range | None = option("The same for k.", None)


@dataclass(frozen=True, kw_only=True)
class CutterSurface(Section):
    """An index surface. Points behind the nearest of a cutter's surfaces, within their bounding box, are cut."""

    block: str = option("The block that the surface lies in.")
    i: Range | None = option("The range of i; all of it if left out.", None)
    j: Range | None = option("The range of j.", None)
    k: Range | None = option("The range of k.", None)
    out: Literal["+i", "-i", "+j", "-j", "+k", "-k"] = option("The way out of the hole.")


@dataclass(frozen=True, kw_only=True)
class CutterBox(Section):
    """A box in space. Points in it are cut."""

    x: tuple[float, float] | None = option("The range of x; unbounded if left out.", None)
    y: tuple[float, float] | None = option("The range of y.", None)
    z: tuple[float, float] | None = option("The range of z.", None)

    def problem(self) -> str | None:
        return None if self.x or self.y or self.z else "a box needs a range of x, y or z"


@dataclass(frozen=True, kw_only=True)
class Cutter(Section):
    """Once any cutter has `walls`, walls cut only as the cutters say. Surfaces and boxes cut in addition."""

    walls: Names = option("The blocks whose walls cut.", ())
    surfaces: tuple[CutterSurface, ...] = option("Index surfaces that cut; they need not close.", ())
    boxes: tuple[CutterBox, ...] = option("Boxes that cut.", ())
    cuts: Names | None = option("The blocks that are cut; if left out, all that do not hold one of its surfaces.", None)
    spares: Names = option("Blocks that are not cut.", ())
    moves_with: str | None = option(
        "The block whose motion the boxes follow. If left out, the first of `surfaces` or `walls`; else none.", None
    )

    def problem(self) -> str | None:
        return None if self.walls or self.surfaces or self.boxes else "a cutter needs walls, surfaces or boxes"


@dataclass(frozen=True, kw_only=True)
class Volume(Section):
    """A range of nodes whose status is set after cutting and `offset`."""

    block: Names = option("A block's name or number, or a list of them.")
    i: Range | None = option("The range of i; all of it if left out.", None)
    j: Range | None = option("The range of j.", None)
    k: Range | None = option("The range of k.", None)
    type: Literal["hole", "unblank", "receiver"] = option("What the points become.")


@dataclass(frozen=True, kw_only=True)
class Overset(MeshOptions):
    """Connectivity."""

    fringe: int = with_default(MeshOptions, "fringe", 2)
    outer: bool = with_default(MeshOptions, "outer", True)
    cut_holes: bool = with_default(MeshOptions, "cut_holes", True)
    offset: int = with_default(MeshOptions, "offset", 0)
    level2: bool = with_default(MeshOptions, "level2", True)
    quality_cutoff: float = with_default(MeshOptions, "quality_cutoff", 0.0)
    quality_tolerance: float = with_default(MeshOptions, "quality_tolerance", 0.01)
    overshoot: float = with_default(MeshOptions, "overshoot", 0.001)
    repair_orphans: bool = with_default(MeshOptions, "repair_orphans", False)
    project: bool = with_default(MeshOptions, "project", True)
    wall_angle: float = with_default(MeshOptions, "wall_angle", 30.0)

    max_orphans: int = option("More orphans than this stop the command with status 3.", 0, least=0)
    meshes: tuple[Mesh, ...] = option("Settings for single blocks; later entries win.", ())
    cutters: tuple[Cutter, ...] = option("Groups of walls, surfaces and boxes that cut.", ())
    volumes: tuple[Volume, ...] = option("Ranges to blank, unblank or interpolate.", ())
    through: Literal["holes", "donors"] = option("The stage that `connect` stops after.", "donors")
    precision: Literal["double", "single"] = option("Of the files that `connect` writes.", "double")
    byte_order: Literal["little", "big"] = option("Of the files that `connect` writes.", "little")
    plot_fringe: int | None = option(
        "In `connect`'s `grid.xyz`, blank receivers further than this from a field point.", None, least=1, most=100
    )
    diagnostics: bool = option("Whether `connect` writes `diagnostics.f`.", False)
