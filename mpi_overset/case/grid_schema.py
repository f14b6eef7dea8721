"""The entries of a case's `grids`."""

from dataclasses import dataclass
from typing import Literal

from .flow_schema import Point
from .options import Section, option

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


@dataclass(frozen=True, kw_only=True)
class Profile(Section):
    """The keys that describe an airfoil section."""

    shape: str | None = option("`naca` and four digits, `arc` (biconvex) or `cylinder`; of unit chord.", None)
    file: str | None = option("Coordinates in place of `shape`: Selig's or Lednicer's layout, or an upper half.", None)
    thickness: float | None = option("Over the chord, in place of the section's own.", None, above=0, most=1)
    trailing_edge: Literal["close", "extend", "blunt"] = option(
        "An open edge is closed by thinning the rear, extended to a point, or kept.", "close"
    )

    def problem(self) -> str | None:
        return "give either 'shape' or 'file'" if (self.shape is None) == (self.file is None) else None


@dataclass(frozen=True, kw_only=True)
class AirfoilGrid(Profile, Placed):
    """A one-plane O-grid in the x-y plane, with its wall; and its far field, unless it has a `reach`."""

    generate: Literal["airfoil"] = option("", "airfoil")
    name: str = option("Of the block and of its wall.", "airfoil")
    resolution: float = option("Multiplies the case's `resolution` for this grid.", 1.0, least=0.1, most=30)
    far_field: float = option("The far field's distance, in chords.", 100.0, least=2, most=1e6)
    reach: float | None = option("Stop this many chords from the wall, for use in an overset system.", None, above=0)
    wall_spacing: float | None = option("The first cell's height; about its length if left out.", None, above=0)
    cells: tuple[int, int] | None = option(
        "Round the section and outward, in place of a resolution.", None, least=8, most=5000
    )


GridSpec = FileGrid | BoxGrid | SphereGrid | AirfoilGrid
