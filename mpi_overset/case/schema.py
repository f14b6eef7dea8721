"""The case: every key, once, with its default and its meaning."""

from dataclasses import dataclass, field
from typing import Literal

from .options import Section, option
from .overset_schema import Overset, Range

FORMAT = 1
Point = tuple[float, float, float]
Face = Literal["imin", "imax", "jmin", "jmax", "kmin", "kmax"]
MAX_POINTS = 2_000_000_000  # in a generated grid


@dataclass(frozen=True, kw_only=True)
class Placed(Section):
    """Keys of every entry in `grids`. They apply in this order."""

    names: tuple[str, ...] = option("A name for each block, in order.", ())
    scale: float = option("Multiplies every coordinate.", 1.0, above=0)
    rotate: Point = option("Degrees about the x, then the y, then the z axis, by the right-hand rule.", (0.0, 0.0, 0.0))
    translate: Point = option("Added to every point.", (0.0, 0.0, 0.0))


@dataclass(frozen=True, kw_only=True)
class FileGrid(Placed):
    """A grid from a file. Its blocks are `block1`, `block2` and so on, by their number in the case."""

    file: str = option("A PLOT3D grid of any flavour, relative to the case file.")


@dataclass(frozen=True, kw_only=True)
class BoxGrid(Placed):
    """A Cartesian box."""

    generate: Literal["box"] = option("", "box")
    name: str = option("The block's name.", "box")
    min: Point = option("The lowest corner.")
    max: Point = option("The highest corner.")
    points: tuple[int, int, int] = option("Nodes along x, y and z; 1 along one of them makes a 2-D grid.", least=1)

    def problem(self) -> str | None:
        if self.points[0] * self.points[1] * self.points[2] > MAX_POINTS:
            return f"the box would have over {MAX_POINTS:,} points"
        empty = any(n > 1 and hi <= lo for lo, hi, n in zip(self.min, self.max, self.points, strict=True))
        return "'max' must exceed 'min' in x, y and z" if empty else None


@dataclass(frozen=True, kw_only=True)
class SphereGrid(Placed):
    """A shell of six blocks round a sphere, with a wall on the sphere."""

    generate: Literal["sphere"] = option("", "sphere")
    name: str = option("The blocks are this with `_xmin`, `_xmax` ... `_zmax`.", "sphere")
    center: Point = option("The sphere's centre.", (0.0, 0.0, 0.0))
    radius: float = option("The sphere's radius.", 0.5, above=0)
    outer_radius: float = option("How far the shell reaches.", 1.25, above=0)
    points: int = option("Nodes along each edge of a block, on the sphere.", 17, least=2, most=2000)
    layers: int = option("Nodes from the sphere outward.", 13, least=2, most=2000)
    stretch: float = option("The last radial step over the first.", 8.0, above=0)

    def problem(self) -> str | None:
        return "'outer_radius' must exceed 'radius'" if self.outer_radius <= self.radius else None


GridSpec = FileGrid | BoxGrid | SphereGrid

# The keys that each type of boundary takes, beyond its place.
BOUNDARY_SETTINGS = {"inflow": ("total_pressure", "total_temperature"), "outflow": ("pressure",)}


@dataclass(frozen=True, kw_only=True)
class Boundary(Section):
    """An entry in `boundaries`. Ranges are of nodes: from 1, inclusive, negative from the end."""

    block: tuple[str, ...] = option("A block's name or its number from 1, or a list of them.")
    face: tuple[Face, ...] = option("A face, or a list of them.")
    i: Range | None = option("The range of i; all of it if left out.", None)
    j: Range | None = option("The range of j.", None)
    k: Range | None = option("The range of k.", None)
    type: Literal["wall", "symmetry", "farfield", "inflow", "outflow", "axis", "periodic", "overset", "cutter"] = (
        option(
            "The condition. A `cutter` cuts holes as a wall does, and is no condition; it may lie on an inner plane."
        )
    )
    extra_plane: bool | None = option("Symmetry: the face is a reflection, and the true plane is one index in.", None)
    pressure: float | None = option("Outflow: static pressure over the free stream's; 1 if left out.", None, above=0)
    total_pressure: float | None = option("Inflow: over the free stream's; 1 if left out.", None, above=0)
    total_temperature: float | None = option("Inflow: over the free stream's; 1 if left out.", None, above=0)

    @property
    def settings(self) -> dict[str, float]:
        keys = (key for keys in BOUNDARY_SETTINGS.values() for key in keys)
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    def problem(self) -> str | None:
        if not self.block or not self.face:
            return "'block' and 'face' may not be empty"
        if self.extra_plane and self.type != "symmetry":
            return "'extra_plane' belongs to type 'symmetry'"
        stray = [key for key in self.settings if key not in BOUNDARY_SETTINGS.get(self.type, ())]
        return f"'{stray[0]}' has no meaning for type '{self.type}'" if stray else None


@dataclass(frozen=True, kw_only=True)
class Flow(Section):
    """The free stream. It runs along x at zero incidence."""

    mach: float | None = option("The Mach number; `run` needs it.", None, above=0, most=30)
    alpha: float = option("The angle of attack, in degrees.", 0.0, least=-180, most=180)
    beta: float = option("The sideslip, in degrees; positive with the wind from the right.", 0.0, least=-90, most=90)
    gamma: float = option("The ratio of specific heats.", 1.4, above=1, most=3)
    up: Literal["y", "z"] | None = option("The axis of lift: y for a 2-D grid in the x-y plane, otherwise z.", None)


@dataclass(frozen=True, kw_only=True)
class Reference(Section):
    """What the coefficients are based on. A one-plane grid has unit span."""

    area: float = option("The reference area.", 1.0, above=0)
    length: float = option("The reference length for moments.", 1.0, above=0)
    point: Point = option("The point that moments are taken about.", (0.25, 0.0, 0.0))


@dataclass(frozen=True, kw_only=True)
class Solver(Section):
    """The flow iteration. It stops at `iterations` or at `orders`, whichever comes first."""

    iterations: int = option("The most iterations.", 10000, least=0)
    orders: float = option("The fall of the density residual, in powers of ten.", 8.0, above=0)
    cfl: float | None = option("The Courant number; chosen to suit the scheme if left out.", None, above=0)
    k2: float = option("JST dissipation at shocks.", 0.5, least=0)
    k4: float = option("JST dissipation in smooth flow.", 1 / 64, least=0)
    split: int | None = option(
        "Cut the blocks as for this many ranks. With one value, any number of ranks gives the same history.",
        None,
        least=1,
        most=1_000_000,
    )


@dataclass(frozen=True, kw_only=True)
class Case(Section):
    """A whole case, as `load` returns it."""

    format: int = option("The version of the case format.", FORMAT, least=1)
    grids: tuple[GridSpec, ...] = option("Grid files and generators.")
    boundaries: tuple[Boundary, ...] = option("Boundary conditions.", ())
    flow: Flow = option("The free stream.", Flow())
    reference: Reference = option("Reference values.", Reference())
    overset: Overset = option("Connectivity.", Overset())
    solver: Solver = option("The flow iteration.", Solver())
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # from the reader of a legacy deck

    def problem(self) -> str | None:
        return None if self.grids else "'grids' is empty; list a file or a generator"
