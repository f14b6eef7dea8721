"""The entries of a case's `grids`: a file, or the keys of a generator.

A generator's section has the keys `generate`, which names its module in gridgen/, and `name`. It must be listed in
`GridSpec`, at the end of this file. A key named `file`, or ending in `_file`, is a path from the case's folder.
"""

from dataclasses import dataclass
from typing import Literal

from .flow_schema import Point
from .options import Section, option, plain

Pairs = tuple[tuple[float, float], ...]
MOST_WING_TWIST = 45.0  # degrees; a wing's grid untwists on its way to the far field, and a blade's does not


@dataclass(frozen=True, kw_only=True)
class Placed(Section):
    """Keys of every entry in `grids`. They apply in this order."""

    names: tuple[str, ...] = option("A name for each block, in order.", ())
    scale: float = option("Multiplies every coordinate.", 1.0, above=0)
    rotate: Point = option("Degrees about the x, then the y, then the z axis, by the right-hand rule.", (0.0, 0.0, 0.0))
    translate: Point = option("Added to every point.", (0.0, 0.0, 0.0))


@dataclass(frozen=True, kw_only=True)
class FileGrid(Placed):
    """A grid from a file. Its blocks have their CGNS names, or else `block1` and so on, by their number in the case."""

    file: str = option("A PLOT3D grid of any flavour or a structured CGNS file, relative to the case file.")
    layout: Literal["mercury"] | None = option("Says that the file has x, y and z of one point after another.", None)
    map: str | None = option(
        "Its conditions and interfaces: a neutral map file, or GMBE's `bco.dat` or `relo.dat`.", None
    )
    conditions: bool = option("Whether to take the conditions that the CGNS file or the map states.", True)


@dataclass(frozen=True, kw_only=True)
class Generator(Placed):
    """Keys of every generator."""

    resolution: float = option("Multiplies the case's `resolution` for this grid.", 1.0, least=0.1, most=30)


@dataclass(frozen=True, kw_only=True)
class BoxGrid(Generator):
    """A Cartesian box. With no corners, it sizes itself from the near-body grids, and round wedges it is a wedge."""

    generate: Literal["box"] = option("", "box")
    name: str = option("The block's name.", "box")
    min: Point | None = option("The lowest corner of its uniform core.", None)
    max: Point | None = option("The highest; equal to `min` along one axis for a 2-D grid.", None)
    points: tuple[int, int, int] | None = option("Nodes along x, y and z in the core.", None, least=1)
    spacing: float | None = option("The size of its cells, in place of `points`.", None, above=0)
    around: tuple[str, ...] = option("Refine round these grids or blocks, and have no far field by default.", ())
    holds: tuple[Point, ...] | None = option(
        "With no corners: points that the core holds besides the grids. If left out, the bounds of the moving grids' "
        "path.",
        None,
    )
    far_field: float | None = option("Stretch this far beyond the core, to a far field; 0 for none.", None, least=0)
    growth: float = option("The ratio of neighbouring cells as they stretch.", 1.2, least=1.01, most=2)

    def problem(self) -> str | None:
        if self.min is None or self.max is None:
            if self.min or self.max or self.points:
                return "give both 'min' and 'max', or neither and no 'points'"
            return None
        if (self.points is None) == (self.spacing is None) or self.around:
            return "a box with corners needs either 'points' or 'spacing', and no 'around'"
        if self.holds is not None:
            return "'holds' is for a box with no corners; remove it, and let 'min' and 'max' hold those points"
        for lo, hi, points in zip(self.min, self.max, self.points or (0, 0, 0), strict=True):
            if hi < lo or (hi == lo and points > 1):
                return "'max' must exceed 'min'"
        return None


@dataclass(frozen=True, kw_only=True)
class CylindricalGrid(Generator):
    """The background of a rotor: fine round the disc and in the near wake. It sizes itself from the other grids."""

    generate: Literal["cylindrical"] = option("", "cylindrical")
    name: str = option("The block's name.", "background")
    axis: Point | None = option(
        "The direction of the thrust; the wake goes the other way. That of generated `blades` if left out, or else z.",
        None,
    )
    center: Point | None = option("A point on the axis. That of generated `blades` if left out, or else 0.", None)
    sectors: int = option("Make only one of so many equal sectors, with periodic sides.", 1, least=1, most=60)
    spacing: float | None = option("The size of its cells at the blades' tips.", None, above=0)
    wake: float = option("How far the cells stay fine behind the blades' grids, in rotor radii.", 0.25, least=0)
    far_field: float = option("Stretch this many rotor radii beyond the fine cells.", 5.0, least=0.5, most=1000)
    growth: float = option("The ratio of neighbouring cells as they stretch.", 1.3, least=1.01, most=2)

    def problem(self) -> str | None:
        if self.scale != 1 or any(self.rotate) or any(self.translate):
            return "this grid is placed by 'axis' and 'center'; remove 'scale', 'rotate' and 'translate'"
        return "'axis' may not be zero" if self.axis == (0, 0, 0) else None


@dataclass(frozen=True, kw_only=True)
class SphereGrid(Generator):
    """A shell of six blocks round a sphere, with a wall on the sphere."""

    generate: Literal["sphere"] = option("", "sphere")
    name: str = option("The blocks are this with `_xmin`, `_xmax` ... `_zmax`.", "sphere")
    center: Point = option("The sphere's centre.", (0.0, 0.0, 0.0))
    radius: float = option("The sphere's radius.", 0.5, above=0)
    outer_radius: float = option("How far the shell reaches.", 1.25, above=0)
    points: int = option("Nodes along each edge of a block, on the sphere.", 17, least=2, most=2000)
    layers: int = option("Nodes from the sphere outward; `flow.reynolds` adds more.", 13, least=2, most=2000)
    stretch: float = option("The last radial step over the first.", 8.0, above=0)

    def problem(self) -> str | None:
        return "'outer_radius' must exceed 'radius'" if self.outer_radius <= self.radius else None


@dataclass(frozen=True, kw_only=True)
class Profile(Section):
    """The keys that describe an airfoil section."""

    shape: str | None = option("`naca` and four digits, `arc` (biconvex) or `cylinder`; of unit chord.", None)
    file: str | None = option("Coordinates in place of `shape`: Selig's, Lednicer's or another usual layout.", None)
    thickness: float | None = option("Over the chord, in place of the section's own.", None, above=0, most=1)
    trailing_edge: Literal["close", "extend", "blunt"] = option(
        "An open edge is closed by thinning the rear, extended to a point, or kept.", "close"
    )

    def problem(self) -> str | None:
        return "give either 'shape' or 'file'" if (self.shape is None) == (self.file is None) else None


@dataclass(frozen=True, kw_only=True)
class AirfoilGrid(Profile, Generator):
    """A one-plane O-grid in the x-y plane, with its wall; and its far field, unless it has a `reach`."""

    generate: Literal["airfoil"] = option("", "airfoil")
    name: str = option("Of the block and of its wall.", "airfoil")
    far_field: float = option("The far field's distance, in chords.", 100.0, least=2, most=1e6)
    reach: float | None = option("Stop this many chords from the wall, for use in an overset system.", None, above=0)
    wall_spacing: float | None = option(
        "The first cell's height. If left out it is about its length, or is set by `flow.reynolds`.", None, above=0
    )
    cells: tuple[int, int] | None = option(
        "Round the section and outward, in place of a resolution.", None, least=8, most=5000
    )


@dataclass(frozen=True, kw_only=True)
class WingSection(Profile):
    """A section of a wing. It may have a `shape`, `file` or `thickness` of its own."""

    span: float = option("Its y.")
    chord: float = option("Its chord.", above=0)
    twist: float = option(
        "Degrees nose up, about the leading edge; with `pitch`, at most 45 unless it is a blade's.",
        0.0,
        least=-90,
        most=90,
    )
    sweep: float = option("Of the leading edge from here outward, in degrees.", 0.0, least=-70, most=70)
    dihedral: float = option("From here outward, in degrees.", 0.0, least=-60, most=60)

    def problem(self) -> str | None:
        return "give either 'shape' or 'file'" if self.shape and self.file else None


@dataclass(frozen=True, kw_only=True)
class WingGrid(Profile, Generator):
    """A half wing along y, with z up, and a closed tip and trailing edge. It can also be a rotor's blades."""

    generate: Literal["wing"] = option("", "wing")
    name: str = option("Of the block and of its wall.", "wing")
    sections: tuple[WingSection, ...] = option("From the root, whose leading edge is at x = z = 0, to the tip.")
    far_field: float = option("The far field's distance, in mean chords.", 20.0, least=3, most=1e4)
    reach: float | None = option("Stop this many chords from the wall, for use in an overset system.", None, least=0.1)
    root: Literal["symmetry", "closed"] | None = option(
        "It stands on a symmetry plane, or is rounded off as the tip is. A blade's is closed.", None
    )
    pitch: float = option("Degrees that are added to every section's twist.", 0.0, least=-90, most=90)
    blades: int | None = option(
        "Make so many blades round the z axis, named NAME_1 and so on if there are several. Their quarter-chord line "
        "takes the place of the leading edge, `span` is the radius, and `reach` is 1 if left out.",
        None,
        least=1,
        most=60,
    )
    clockwise: bool = option("The blades are for a spin about -z, and not +z. Their thrust is along +z.", False)

    @property
    def has_closed_root(self) -> bool:
        return self.root == "closed" or self.blades is not None

    def problem(self) -> str | None:
        spans = [section.span for section in self.sections]
        if len(spans) < 2 or sorted(set(spans)) != spans:
            return "a wing needs two or more 'sections', in order of rising 'span'"
        if self.blades is None:
            if self.clockwise:
                return "'clockwise' needs 'blades' beside it"
            if any(abs(section.twist + self.pitch) > MOST_WING_TWIST for section in self.sections):
                return f"a wing's twist must be at most {MOST_WING_TWIST:g} degrees either way; use 'rotate' for more"
        elif self.root == "symmetry":
            return "a blade's root is always closed; remove 'root'"
        elif spans[0] <= 0:
            return "a blade's 'span' is its radius, so that of its root must be above 0"
        if any(profile.trailing_edge != "close" for profile in (self, *self.sections)):
            return "a wing's trailing edge is always closed; remove 'trailing_edge'"
        if all(section.shape or section.file for section in self.sections) and not (self.shape and self.file):
            return None  # the wing needs no airfoil of its own
        return super().problem()


@dataclass(frozen=True, kw_only=True)
class Cowl(Section):
    """The built-in cowl. Its lengths are in fan radii."""

    fan_radius: float = option("The radius of the fan face.", 0.22, above=0)
    length: float = option("From the lip to the trailing edge.", 4.5, least=2, most=20)
    highlight: float = option("The radius of the lip's front.", 1.0, above=0)
    throat: float = option("The least radius of the inlet.", 0.89, least=0.4)
    maximum: float = option("The greatest outer radius.", 1.27, above=1, most=3)
    exit: float = option("The nozzle's radius.", 0.8, least=0.3, most=1)

    def problem(self) -> str | None:
        if not self.throat < self.highlight < self.maximum:
            return "the radii must rise from 'throat' to 'highlight' to 'maximum'"
        if self.maximum - 0.2 * (self.maximum - self.exit) <= 1.01:
            return "'maximum' leaves no room round the duct"
        return None


@dataclass(frozen=True, kw_only=True)
class Contour(Section):
    """One meridian of a nacelle: [x, radius] points from the lip's highlight to the trailing edge."""

    angle: float = option("Degrees from the top toward +y. Contours from 0 to 180 alone are mirrored.", 0.0)
    outer: Pairs = option("The cowl.", ())
    inner: Pairs = option("The duct.", ())
    outer_file: str | None = option("A table of points, in place of `outer`.", None)
    inner_file: str | None = option("And of `inner`.", None)

    def problem(self) -> str | None:
        for points, file in ((self.outer, self.outer_file), (self.inner, self.inner_file)):
            if (len(points) > 3) == bool(file):
                return "give four or more points, or a file, for each of 'outer' and 'inner'"
        return None


@dataclass(frozen=True, kw_only=True)
class Fan(Section):
    """What the fan face draws; give one."""

    capture_ratio: float | None = option("The free-stream tube's area over the highlight's.", None, above=0)
    mach: float | None = option("The Mach number at the face.", None, above=0, most=1)
    mass_flow: float | None = option("As for an `outflow`.", None, above=0)
    pressure: float | None = option("As for an `outflow`.", None, above=0)

    def problem(self) -> str | None:
        given = plain(self).keys() - {"faces"}
        return None if len(given) == 1 else "give one of 'capture_ratio', 'mach', 'mass_flow' and 'pressure'"


@dataclass(frozen=True, kw_only=True)
class Exhaust(Section):
    """The jet; its keys are those of an `inflow`."""

    velocity_ratio: float | None = option("The fully expanded jet's speed over the free stream's.", None, above=0)
    nozzle_pressure_ratio: float | None = option("Total pressure over free-stream static.", None, above=0)
    total_pressure: float | None = option("Over the free stream's.", None, above=0)
    total_temperature: float | None = option("Over the free stream's.", None, above=0)

    def problem(self) -> str | None:
        given = [key for key in plain(self) if key not in ("total_temperature", "faces")]
        return f"give either '{given[0]}' or '{given[1]}', and not both" if len(given) > 1 else None


@dataclass(frozen=True, kw_only=True)
class NacelleGrid(Generator):
    """A nacelle along x. On a wing, its lengths are in local chords, and `scale` and `rotate` act about its lip."""

    generate: Literal["nacelle"] = option("", "nacelle")
    name: str = option("Of the block and of its wall.", "nacelle")
    cowl: Cowl | None = option("The built-in cowl's dimensions.", None)
    contours: tuple[Contour, ...] = option("In place of `cowl`: one if axisymmetric, or several round the axis.", ())
    fan: Fan | None = option("With `exhaust`, makes it powered; otherwise the flow passes through.", None)
    exhaust: Exhaust | None = option("The jet.", None)
    fan_x: float | None = option("Where the fan face lies; 0.3 of the way along if left out.", None)
    exhaust_x: float | None = option("Where the exhaust face lies; 0.9 of the way along if left out.", None)
    near_body: bool = option("Bring no far field. A nacelle on a wing never does.", False)
    wing: str | None = option("The name of the generated wing that it is placed against.", None)
    station: float | None = option("Its y on that wing.", None)
    ahead: float = option("How far its lip is ahead of the leading edge there, in chords.", 1.0)
    drop: float = option("How far its top is below that edge, in chords.", 0.4)

    def problem(self) -> str | None:
        if self.cowl and self.contours:
            return "give either 'cowl' or 'contours'"
        if (self.fan is None) != (self.exhaust is None):
            return "a powered nacelle needs both 'fan' and 'exhaust'"
        return "'wing' and 'station' go together" if (self.wing is None) != (self.station is None) else None


@dataclass(frozen=True, kw_only=True)
class DuctGrid(Generator):
    """A nozzle or diffuser along x, with its wall. Its two ends, imin and imax, are for the case to label."""

    generate: Literal["duct"] = option("", "duct")
    name: str = option("Of the block and of its wall.", "duct")
    wall: Pairs = option("[x, radius] points, joined by a curve that does not overshoot them.", ())
    wall_file: str | None = option("A table of them, in place of `wall`.", None)
    axisymmetric: bool = option("A periodic wedge of 2 degrees; otherwise half a 2-D channel.", True)

    def problem(self) -> str | None:
        if (len(self.wall) > 1) == bool(self.wall_file):
            return "give two or more 'wall' points, or 'wall_file'"
        return None


_FACES = "Faces of the file: f1, f2 and so on in its order, or just their numbers."


@dataclass(frozen=True, kw_only=True)
class InletFaces(Fan):
    """A wireframe's fan face."""

    faces: tuple[str, ...] = option(_FACES)


@dataclass(frozen=True, kw_only=True)
class ExhaustFaces(Exhaust):
    """A wireframe's exhaust."""

    faces: tuple[str, ...] = option(_FACES)


@dataclass(frozen=True, kw_only=True)
class WireframeGrid(Placed):
    """Blocks found in a BCON wireframe, named NAME_1 and so on. `resolution` does not change their point counts."""

    generate: Literal["wireframe"] = option("", "wireframe")
    file: str = option("The edges and faces, as in `agps.wfd`.")
    name: str = option("Of the blocks and of their wall.", "wireframe")
    solid: tuple[str, ...] = option(f"Walls. {_FACES}", ())
    symmetry: tuple[str, ...] = option("Faces on a plane of symmetry.", ())
    inlet: InletFaces | None = option("Where an engine takes the flow in.", None)
    fan_exhaust: ExhaustFaces | None = option("Its fan's jet.", None)
    core_exhaust: ExhaustFaces | None = option("Its core's jet.", None)
    blocks: tuple[tuple[str, ...], ...] = option("For a block that is in doubt, its pieces, as in [f1, e2, e7].", ())
    bodies: tuple[tuple[str, ...], ...] = option("The same for a box that is to be left empty.", ())
    first_origin: Point | None = option("The first block's indices start at its corner nearest to this.", None)
    first_i: Point | None = option("The direction of its i; along x if left out.", None)
    first_j: Point | None = option("The direction of its j; k makes it right-handed.", None)


# Everything that an entry in `grids` may be.
GridSpec = (
    FileGrid | BoxGrid | CylindricalGrid | SphereGrid | AirfoilGrid | WingGrid | NacelleGrid | DuctGrid | WireframeGrid
)
