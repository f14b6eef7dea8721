"""The sections of a case that describe the flow and how to solve it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ..formats.metadata import HOTTEST_WALL, KELVIN_RANGE, MOST_REYNOLDS
from .options import Section, option
from .overset_schema import Range

Point = tuple[float, float, float]
Face = Literal["imin", "imax", "jmin", "jmax", "kmin", "kmax"]
MAX_CONDITIONS = 1_000_000  # of a sweep
VISCOUS_EQUATIONS = "laminar", "rans"

# The keys that each type of boundary takes, beyond its place and name. The keys of one tuple exclude one another.
BOUNDARY_SETTINGS: dict[str, list[tuple[str, ...]]] = {
    "wall": [("slip",), ("temperature",), ("velocity",)],
    "inflow": [
        ("total_pressure", "nozzle_pressure_ratio", "velocity_ratio"),
        ("total_temperature",),
        ("mach", "velocity_ratio"),
        ("direction",),
    ],
    "outflow": [("pressure", "mach", "mass_flow", "capture_ratio"), ("capture_area",), ("direction",)],
    "periodic": [("translate",), ("rotate",), ("center",)],
    "farfield": [("state",)],
}


@dataclass(frozen=True, kw_only=True)
class Boundary(Section):
    """An entry in `boundaries`. Ranges are of nodes: from 1, inclusive, negative from the end."""

    block: tuple[str, ...] = option("A block's name or its number from 1, or a list of them.")
    face: tuple[Face, ...] = option("A face, or a list of them.")
    i: Range | None = option("The range of i; all of it if left out.", None)
    j: Range | None = option("The range of j.", None)
    k: Range | None = option("The range of k.", None)
    type: Literal[
        "wall", "symmetry", "farfield", "inflow", "outflow", "axis", "periodic", "overset", "patched", "cutter"
    ] = option(
        "The condition. A `cutter` cuts holes as a wall does, and is no condition; it may lie on an inner plane. "
        "A `patched` face abuts another with different nodes; such faces are also found with no label."
    )
    name: str | None = option("The surface or opening that loads and mass flows are reported under.", None)
    extra_plane: bool | None = option("Symmetry: the face is a reflection, and the true plane is one index in.", None)
    slip: bool | None = option("Wall: it has no friction and passes no heat, even in viscous flow.", None)
    temperature: float | None = option(
        "Wall, in viscous flow: its temperature over the free stream's; adiabatic if left out.", None, above=0
    )
    velocity: Point | None = option(
        "Wall, in viscous flow: it slides along itself, like a belt, at this velocity over the speed of sound.", None
    )
    pressure: float | None = option(
        "Outflow: static pressure over the free stream's; 1 if nothing is set.", None, above=0
    )
    mass_flow: float | None = option(
        "Outflow: in units of free-stream density and sound speed, and area.", None, above=0
    )
    capture_ratio: float | None = option("Outflow: the free-stream tube's area over `capture_area`.", None, above=0)
    capture_area: float | None = option("The area of this outflow if left out.", None, above=0)
    mach: float | None = option("Inflow or outflow: the Mach number.", None, above=0, most=30)
    direction: Point | None = option("Of an inflow, or an outflow with `mach`; normal to the face if left out.", None)
    total_pressure: float | None = option("Inflow: over the free stream's; 1 if nothing is set.", None, above=0)
    nozzle_pressure_ratio: float | None = option("Inflow: total pressure over free-stream static.", None, above=0)
    velocity_ratio: float | None = option(
        "Inflow: the fully expanded jet's speed over the free stream's.", None, above=0
    )
    total_temperature: float | None = option("Inflow: over the free stream's; 1 if left out.", None, above=0)
    state: Literal["free", "start"] | None = option(
        "Far field: the flow outside is the free stream or `solver.start`.", None
    )
    translate: Point | None = option("Periodic: the period, if it is not found.", None)
    rotate: Point | None = option("Periodic: the period in degrees about x, y and z, if it is not found.", None)
    center: Point | None = option("Periodic: a point on the axis of `rotate`.", None)
    imported: bool = field(default=False, repr=False)

    @property
    def settings(self) -> dict[str, Any]:
        keys = [key for choices in BOUNDARY_SETTINGS.values() for choice in choices for key in choice]
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    def as_felt(self, is_viscous: bool) -> "Boundary":
        """An inviscid flow feels none of a wall's keys."""
        return self if is_viscous else replace(self, slip=None, temperature=None, velocity=None)

    def problem(self) -> str | None:
        if not self.block or not self.face:
            return "'block' and 'face' may not be empty"
        if self.extra_plane and self.type != "symmetry":
            return "'extra_plane' belongs to type 'symmetry'"
        if self.name is not None and not self.name.isprintable():
            return "'name' must be printable text"
        settings, choices = self.settings, BOUNDARY_SETTINGS.get(self.type, [])
        for key in settings:
            if not any(key in choice for choice in choices):
                return f"'{key}' has no meaning for type '{self.type}'"
        for choice in choices:
            given = [key for key in choice if key in settings]
            if len(given) > 1:
                return f"give either '{given[0]}' or '{given[1]}', and not both"
        if (self.temperature or 0) > HOTTEST_WALL:
            return (
                f"a wall's 'temperature' is over the free stream's, and at most {HOTTEST_WALL:g}; "
                f"for {self.temperature:g} K, divide that by flow.temperature"
            )
        for key in ("temperature", "velocity"):
            if self.slip and key in settings:
                return f"a slip wall feels no '{key}'; remove it, or remove 'slip'"
        needs = {"capture_area": "capture_ratio", "center": "rotate"}
        if self.type == "outflow":
            needs["direction"] = "mach"
        for key, needed in needs.items():
            if key in settings and needed not in settings:
                return f"'{key}' needs '{needed}' beside it"
        return "'direction' may not be zero" if self.direction == (0, 0, 0) else None


@dataclass(frozen=True, kw_only=True)
class Flow(Section):
    """The free stream. It runs along x at zero incidence."""

    mach: float | None = option(
        "The Mach number; `run` needs it. 0 is still air, and needs `reference.mach`.", None, least=0, most=30
    )
    alpha: float = option("The angle of attack, in degrees.", 0.0, least=-180, most=180)
    beta: float = option("The sideslip, in degrees; positive with the wind from the right.", 0.0, least=-90, most=90)
    reynolds: float | None = option(
        "The Reynolds number on `reference.length`. With it the equations are `rans`, unless the case says otherwise, "
        "and generated grids are made for viscous flow.",
        None,
        above=0,
        most=MOST_REYNOLDS,
    )
    temperature: float = option(
        "The static temperature in kelvin, for Sutherland's law.", 288.15, least=KELVIN_RANGE[0], most=KELVIN_RANGE[1]
    )
    gamma: float = option("The ratio of specific heats.", 1.4, above=1, most=3)
    up: Literal["y", "z"] | None = option("The axis of lift: y for a 2-D grid in the x-y plane, otherwise z.", None)
    cl: float | None = option("A lift coefficient to solve for; `alpha` is then the first guess.", None)
    vortex: bool = option("2-D and subsonic: the far field feels the lift as a vortex at `reference.point`.", False)
    gravity: Point | None = option(
        "The acceleration of free bodies: in sound speed squared over length, or with `units` in m/s^2.", None
    )

    names_temperature: bool = field(default=False, compare=False, repr=False)  # whether the case gives it itself

    def with_written_keys(self, keys: Collection[str]) -> "Flow":
        return replace(self, names_temperature="temperature" in keys)


@dataclass(frozen=True, kw_only=True)
class Reference(Section):
    """What the coefficients are based on. A one-plane grid has unit span."""

    area: float = option("The reference area.", 1.0, above=0)
    length: float = option("The reference length, for moments and the Reynolds number.", 1.0, above=0)
    lengths: Point | None = option("Separate lengths for the moments about x, y and z.", None, above=0)
    point: Point = option("The point that moments are taken about.", (0.25, 0.0, 0.0))
    mach: float | None = option(
        "The Mach number that Cp and loads are scaled by, if not the free stream's. In still air, `flow.reynolds` is "
        "based on it too.",
        None,
        above=0,
    )


@dataclass(frozen=True, kw_only=True)
class Solver(Section):
    """The flow iteration. It stops at `iterations`, `orders` or `settle`, whichever comes first."""

    equations: Literal["euler", "laminar", "rans", "potential"] = option(
        "`laminar` and `rans` are the Navier-Stokes equations, the second with the Spalart-Allmaras model. `potential` "
        "is the quick, isentropic one. If left out, it is `rans` where `flow.reynolds` is set.",
        "euler",
    )
    wake: bool | None = option(
        "Potential: `false` leaves out the wakes and the Kutta condition, and so the lift.", None
    )
    iterations: int | None = option(
        "The most iterations: 2000 implicit, 20000 explicit, 200 potential, no limit in time.", None, least=0
    )
    orders: float = option(
        "The fall of the residual, in powers of ten: that of density, or in viscous flow of all the equations.",
        8.0,
        above=0,
    )
    settle: float | None = option("Stop once CL, CD and CM each vary by less than this over a window.", None, above=0)
    flux: Literal["matrix", "jst"] = option(
        "The convective flux. `matrix` serves from Mach 0.01 to 10; `jst` has scalar dissipation, and is for the Euler "
        "equations alone. If left out, it is `jst` where an inviscid case sets `k2`, `k4` or a key of the explicit "
        "method, or resumes a checkpoint of `jst`.",
        "matrix",
    )
    k2: float = option("The dissipation at shocks.", 0.5, least=0, most=10)
    k4: float = option("The dissipation in smooth flow.", 1 / 64, least=0, most=1)
    raise_dissipation: bool = option(
        "Whether `k2` and `k4` may be raised, with a warning, for a flow that would otherwise diverge.", True
    )
    method: Literal["implicit", "explicit"] | None = option(
        "`implicit`, unless a key of the explicit method is set. In time it is `explicit`, unless a body moves or the "
        "flow is viscous; `implicit` is then dual time stepping.",
        None,
    )
    levels: int | None = option("Implicit: the most multigrid levels; 8 if left out.", None, least=1)
    cfl: float | None = option("The greatest Courant number; chosen to suit the method if left out.", None, above=0)
    stages: int | None = option("Explicit: the Runge-Kutta stages; 5, or 3 in time.", None, least=3, most=5)
    smoothing: float | None = option("Explicit: a fixed coefficient of residual smoothing; 0 for none.", None, least=0)
    enthalpy_damping: float | None = option("Explicit: its coefficient; none if left out.", None, least=0, most=1)
    transonic_damping: bool | None = option("Explicit: damp enthalpy only in subsonic cells.", None)
    time: float | None = option("Run accurately in time until this time: length over sound speed.", None, above=0)
    time_step: float | None = option(
        "A fixed time step. If left out, an explicit one follows from `cfl`, and an implicit one from the motion.",
        None,
        above=0,
    )
    step_orders: float | None = option(
        "Dual time: a step has converged once a cycle changes the flow by this many powers of ten less than the whole "
        "step does; 3 if left out.",
        None,
        above=0,
        most=14,
    )
    step_cycles: int | None = option("Dual time: the most cycles in a step; 50 if left out.", None, least=1)
    steady_start: bool | None = option(
        "Dual time: first converge the steady flow, with the bodies held still. If left out, it is true where bodies "
        "oscillate, follow a table or fly free in a wind, and the case has no `start`.",
        None,
    )
    start: str | None = option("A PLOT3D q file to start from, in place of the free stream.", None)
    split: int | None = option(
        "Cut the blocks as for this many ranks. With one value, any number of ranks gives the same history.",
        None,
        least=1,
        most=1_000_000,
    )

    names_flux: bool = field(default=False, compare=False, repr=False)  # whether the case gives `flux` itself
    names_equations: bool = field(default=False, compare=False, repr=False)
    tunes_dissipation: bool = field(default=False, compare=False, repr=False)

    def with_written_keys(self, keys: Collection[str]) -> "Solver":
        """A case that tunes the dissipation, or uses the explicit method, was written for `jst`."""
        solver = replace(
            self,
            names_flux=self.names_flux or "flux" in keys,
            names_equations=self.names_equations or "equations" in keys,
            tunes_dissipation=self.tunes_dissipation or "k2" in keys or "k4" in keys,
        )
        is_for_jst = solver.tunes_dissipation or self.is_explicit or self.equations == "potential"
        return replace(solver, flux="jst") if is_for_jst and not (self.is_viscous or solver.names_flux) else solver

    def for_flow(self, flow: Flow, has_bodies: bool) -> "Solver":
        """A Reynolds number makes the flow turbulent, unless the case names its equations.

        A run in time is then by dual time stepping, as it is if a body moves.
        """
        solver = self
        if flow.reynolds is not None and not self.names_equations and self.equations == "euler":
            solver = replace(self, equations="rans", flux=self.flux if self.names_flux else "matrix")
        if self.time and not self.method and not self.explicit_keys() and (has_bodies or solver.is_viscous):
            keeps_flux = self.names_flux or self.tunes_dissipation
            solver = replace(solver, method="implicit", flux=solver.flux if keeps_flux else "matrix")
        return solver

    @property
    def is_viscous(self) -> bool:
        return self.equations in VISCOUS_EQUATIONS

    def explicit_keys(self) -> list[str]:
        keys = ("stages", "smoothing", "enthalpy_damping", "transonic_damping")
        return [key for key in keys if getattr(self, key) is not None]

    def dual_time_keys(self) -> list[str]:
        return [key for key in ("step_orders", "step_cycles", "steady_start") if getattr(self, key) is not None]

    @property
    def interpolates_cubically(self) -> bool:
        """Between overset grids. The scalar scheme and the potential solver interpolate trilinearly."""
        return self.equations != "potential" and self.flux != "jst"

    @property
    def is_explicit(self) -> bool:
        if self.method == "explicit" or self.explicit_keys():
            return True
        return bool(self.time) and not (self.method or self.is_viscous or self.dual_time_keys())

    @property
    def is_dual_time(self) -> bool:
        return bool(self.time) and not self.is_explicit

    def problem(self) -> str | None:
        euler_keys = [key for key in ("time", "time_step", "start") if getattr(self, key)]
        if self.equations == "potential" and euler_keys:
            return f"'{euler_keys[0]}' belongs to the Euler equations; remove it, or remove 'equations: potential'"
        if self.method == "implicit" and self.explicit_keys():
            return f"'{self.explicit_keys()[0]}' belongs to the explicit method; set 'method: explicit'"
        if self.method == "explicit" or self.explicit_keys():
            if (self.levels or 1) > 1:
                return "multigrid belongs to the implicit method; remove 'levels'"
            if self.dual_time_keys():
                return f"'{self.dual_time_keys()[0]}' belongs to the implicit method; remove it"
        for key in ("time_step", *self.dual_time_keys()):
            if getattr(self, key) is not None and not self.time:
                return f"'{key}' needs 'time' beside it"
        steady = [key for key in ("smoothing", "enthalpy_damping", "settle") if getattr(self, key)]
        return f"'{steady[0]}' would spoil the accuracy in time; remove it" if self.time and steady else None


@dataclass(frozen=True, kw_only=True)
class LaminarRegion(Section):
    """An entry in `turbulence.laminar`. It holds the cells that meet all of its keys."""

    x: tuple[float, float] | None = option("The least and the greatest x of the cells' centres.", None)
    y: tuple[float, float] | None = option("The same for y.", None)
    z: tuple[float, float] | None = option("The same for z.", None)
    block: tuple[str, ...] = option("A block's name or its number from 1, or a list of them; all if left out.", ())
    i: Range | None = option("With `block`: a range of its nodes, as in `boundaries`.", None)
    j: Range | None = option("The range of j.", None)
    k: Range | None = option("The range of k.", None)

    def problem(self) -> str | None:
        for key in "xyz":
            ends = getattr(self, key)
            if ends and ends[0] >= ends[1]:
                return f"'{key}' takes the least value and then a greater one"
        if not self.block and (self.i or self.j or self.k):
            return "a range of i, j or k needs 'block' beside it"
        if not (self.block or self.x or self.y or self.z):
            return "give 'x', 'y', 'z' or 'block'; for a flow that is laminar everywhere, set 'equations: laminar'"
        return None


@dataclass(frozen=True, kw_only=True)
class Turbulence(Section):
    """The Spalart-Allmaras model of `equations: rans`."""

    qcr: bool = option("The quadratic constitutive relation QCR2000, for the flow in corners.", False)
    rotation: bool = option("The rotation correction SA-R, which keeps eddy viscosity out of vortex cores.", False)
    free_stream: float = option(
        "The model's variable in the entering flow, over the viscosity.", 3.0, above=0, most=1e5
    )
    laminar: tuple[LaminarRegion, ...] = option("Regions with no turbulence, which fix the transition.", ())


@dataclass(frozen=True, kw_only=True)
class Sweep(Section):
    """Several flow conditions in one run: every `alpha` at every `mach`, up to 1,000,000 in all."""

    alpha: tuple[float, ...] = option("Angles of attack, in the order to run them.", (), least=-180, most=180)
    mach: tuple[float, ...] = option("Mach numbers.", (), least=0, most=30)

    def problem(self) -> str | None:
        count = max(len(self.alpha), 1) * max(len(self.mach), 1)
        if count > MAX_CONDITIONS:
            return f"it makes {count:,} flow conditions, over the limit of {MAX_CONDITIONS:,}; shorten its lists"
        return None


@dataclass(frozen=True, kw_only=True)
class Checkpoints(Section):
    """When `solution.h5` is written, besides at the end and on the signals USR1 and TERM."""

    minutes: float = option("The time between checkpoints.", 15.0, above=0)
    iterations: int | None = option("Also write one every so many iterations.", None, least=1)
    wall_minutes: float | None = option(
        "Stop with a checkpoint before the command has run this long. SLURM's own limit is heeded too.", None, above=0
    )


@dataclass(frozen=True, kw_only=True)
class Line(Section):
    """An entry in `output.lines`: one plot of a family of lines of cells. Indices count cells."""

    block: str = option("A block's name or its number from 1.")
    along: Literal["i", "j", "k"] = option("The index that runs along the lines.")
    i: tuple[int, ...] = option("One cell or a range of them: from 1, negative from the end; all if left out.", ())
    j: tuple[int, ...] = option("The same for j.", ())
    k: tuple[int, ...] = option("The same for k.", ())
    every: int = option("The step from one line to the next.", 1, least=1)
    quantity: Literal[
        "cp", "mach", "dynamic_pressure", "entropy", "total_pressure_loss", "speed", "temperature", "eddy_viscosity"
    ] = option("What to plot. The last three are over the free stream's speed, temperature and viscosity.", "cp")
    against: Literal["x", "y", "z", "index"] | None = option(
        "The abscissa; the coordinate that varies most if left out.", None
    )

    def problem(self) -> str | None:
        for key in "ijk":
            if len(getattr(self, key)) > 2:
                return f"'{key}' takes one index or two"
        return None


@dataclass(frozen=True, kw_only=True)
class Cut(Section):
    """An entry in `output.cuts`."""

    axis: Literal["x", "y", "z"] = option("The coordinate that is constant on the plane.")
    at: float = option("Its value.")


@dataclass(frozen=True, kw_only=True)
class Output(Section):
    """Further results."""

    sections: tuple[float, ...] = option("Span stations at which to cut the walls: y, or z if y is up.", ())
    lines: tuple[Line, ...] = option("Plots along grid lines, for the report and `lines.csv`.", ())
    cuts: tuple[Cut, ...] = option(
        "The planes that the report shows of a 3-D grid; through the bodies if left out.", ()
    )
    formats: tuple[Literal["cgns", "vtk"], ...] = option("Also write `solution.cgns` or `solution.vtm`.", ())
    engine_faces: tuple[str, ...] | None = option(
        "The names of the inflows and outflows that belong to engines; found from the grid if left out.", None
    )
    every: int | None = option(
        "In time: add a snapshot of the flow to `solution.pvd` every so many steps, and at the first and the last.",
        None,
        least=1,
    )
    average_from: float | None = option(
        "In time: take the mean and RMS loads from this time to the end. If left out, they are over the last period of "
        "the bodies' motion, or else over whole cycles of the lift late in the run.",
        None,
        least=0,
    )
