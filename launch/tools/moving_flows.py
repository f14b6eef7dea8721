"""Cases in time and with bodies that move, which the validation and the tests share. They are as in `workloads`."""

import numpy as np

from launch.tools import workloads
from launch.tools.viscous_flows import label, plane, stretched
from launch.tools.workloads import DATA, write_case

SIDES = ["imin", "imax", "jmin", "jmax"]


def _line(half, cells):
    return np.linspace(-half, half, cells + 1)


def _box(half, cells):
    return np.stack(np.meshgrid(*[_line(half, cells)] * 3, indexing="ij"), axis=-1)


def _stretched_line(low, high, spacing, far, growth=1.25):
    """Even between `low` and `high`, and then stretched as far as `far` beyond each."""
    core = np.linspace(low, high, round((high - low) / spacing) + 1)
    steps = spacing * growth ** np.arange(1, np.log(1 + far * (growth - 1) / spacing) / np.log(growth) + 1)
    return np.r_[low - np.cumsum(steps)[::-1], core, high + np.cumsum(steps)]


def _ring(radii, around):
    ring = np.exp(-2j * np.pi * np.arange(around + 1) / around)[:, None] * radii
    return plane(ring.real, ring.imag)


def tumbling_grid(folder, steps=20, alone=False, flow=None, **solver):
    """A warped block with no wall, which spins, drifts and rocks in a uniform stream: in a box, or alone."""
    cube = _box(0.6, 12)
    cube += 0.05 * np.sin(3 * cube[..., [1, 2, 0]] + 2 * cube[..., [2, 0, 1]])
    blocks = {"cube": cube} if alone else {"box": _box(2.0, 16), "cube": cube}
    body = {
        "name": "tumbler",
        "blocks": ["cube"],
        "center": [0.05, -0.1, 0],
        "velocity": [0.03, -0.02, 0.01],
        "spin": [11, -17, 23],
        "oscillate": {"rotate": [20, 5, 0], "translate": [0, 0, 0.1], "period": 3},
    }
    solver = {"time": 0.25 * steps, "time_step": 0.25} | solver
    flow = {"mach": 0.5, "alpha": 10, "beta": 20} | (flow or {})
    return write_case(folder, blocks, bodies=[body], flow=flow, solver=solver)


def airfoil_in_box(folder, flies, mach=0.3, chords=3.0, steps=60, resolution=0.5, flow=None, **more):
    """At 4 degrees, started at once: fixed in a wind, or flown through still air across the same fixed box."""
    spacing = 0.02 / resolution
    grids = [{"generate": "airfoil", "shape": "naca0012", "reach": 0.4, "rotate": [0, 0, -4], "resolution": resolution}]
    box = plane(_stretched_line(-chords - 0.6, chords + 1.6, spacing, 30), _stretched_line(-0.7, 0.6, spacing, 30))
    solver = {"time": chords / mach, "time_step": chords / mach / steps, "method": "implicit"} | more.pop("solver", {})
    if flies:
        more |= {"bodies": [{"name": "wing", "blocks": ["airfoil"], "velocity": [-mach, 0, 0]}]}
    flow = {"mach": 0 if flies else mach} | (flow or {})
    return write_case(folder, {"box": box}, grids=grids, flow=flow, reference={"mach": mach}, solver=solver, **more)


def vortex_through_moving_patch(folder, steps, per_unit=6, time=8.0, **solver):
    """The isentropic vortex goes from x = -2 to 2, through a finer patch that spins and drifts the other way."""
    side = _line(1.5, 4 * per_unit)
    blocks = {"box": plane(_line(8, 16 * per_unit), _line(6, 12 * per_unit)), "patch": plane(side + 0.5, side)}
    folder.mkdir(parents=True, exist_ok=True)
    start = workloads.write_start(folder, blocks, lambda x, y: workloads.isentropic_vortex_flow(x + 2, y))
    body = {"name": "patch", "blocks": ["patch"], "center": [0.5, 0, 0], "velocity": [-0.1, 0.04, 0], "spin": [0, 0, 8]}
    solver = {"start": start, "time": time, "time_step": time / steps} | solver
    return write_case(folder, blocks, bodies=[body], flow={"mach": 0.5}, solver=solver)


def thin_airfoil(folder, reduced_frequency, pitch=0.0, plunge=0.0, mach=0.05, periods=3, steps=48, resolution=1.0):
    """A NACA 0002 that pitches nose up about its quarter chord, or plunges upward, by a sine of that amplitude."""
    period = np.pi / (reduced_frequency * mach)
    swing = {"rotate": [0, 0, -pitch], "translate": [0, plunge, 0], "period": period}
    return write_case(
        folder,
        grids=[{"generate": "airfoil", "shape": "naca0002"}],
        resolution=resolution,
        bodies=[{"name": "wing", "blocks": ["airfoil"], "center": [0.25, 0, 0], "oscillate": swing}],
        flow={"mach": mach},
        solver={"time": periods * period, "time_step": period / steps},
    )


CT3_PERIOD, CT3_MEAN, CT3_AMPLITUDE = 64.641, 4.86, 2.44


def agard_ct3(folder, overset, periods=2, steps=160, **solver):
    """On CFL3D's C-grid, which pitches whole; or on a generated grid that pitches in a fixed box."""
    flow = {"mach": 0.6, "alpha": CT3_MEAN, "reynolds": 4.8e6, "temperature": 280.6}
    if overset:
        grids = [{"generate": "airfoil", "shape": "naca0012", "reach": 0.6}, {"generate": "box"}]
        given, blocks, axis = {"grids": grids, "flow": flow}, ["airfoil"], [0, 0, -CT3_AMPLITUDE]
    else:
        grids, wall = [{"file": str(DATA / "pitching/n0012_257.fmt")}], label(1, "kmin", "wall", j=[41, 217])
        given, blocks = {"grids": grids, "boundaries": [wall], "flow": flow | {"up": "z"}}, [1]
        axis = [0, CT3_AMPLITUDE, 0]
    body = {
        "name": "wing",
        "blocks": blocks,
        "center": [0.25, 0, 0],
        "oscillate": {"rotate": axis, "period": CT3_PERIOD},
    }
    solver = {"time": periods * CT3_PERIOD, "time_step": CT3_PERIOD / steps} | solver
    return write_case(folder, bodies=[body], solver=solver, **given)


def shedding_cylinder(folder, around=128, diameters=150, steps_per_diameter=10, mach=0.1):
    """Of unit diameter at Re 100. It starts in a lopsided stream, so that it sheds soon."""
    blocks = {"ring": _ring(np.geomspace(0.5, 100, around + 1), around)}
    folder.mkdir(parents=True, exist_ok=True)

    def lopsided(x, y):
        return 1.0, mach, 0.5 * mach * np.exp(-((x - 1.5) ** 2) - y**2), 1 / 1.4

    solver = {"equations": "laminar", "time": diameters / mach, "time_step": 1 / (steps_per_diameter * mach)}
    solver["start"] = workloads.write_start(folder, blocks, lopsided)
    flow = {"mach": mach, "reynolds": 100}
    return write_case(folder, blocks, boundaries=[label(1, "jmin", "wall")], flow=flow, solver=solver)


TOP = {"mass": 1e7, "inertia": [[2e6, 2e5, 0], [2e5, 3e6, -4e5], [0, -4e5, 4e6]], "spin": [6.0, 9.0, -4.0]}
TOP_VELOCITY, TOP_GRAVITY = [0.01, 0, 0.02], [0, 0, -1.5e-3]


def heavy_sphere(folder, steps=40, time=30.0):
    """Far heavier than the gas, and with an inertia that makes it tumble, thrown up through a box."""
    grids = [
        {"generate": "sphere", "name": "ball", "radius": 0.5, "outer_radius": 1.5, "points": 9, "layers": 13},
        {"generate": "box", "min": [-2.2, -2.2, -2.2], "max": [2.2, 2.2, 2.2], "spacing": 0.2, "far_field": 3},
    ]
    body = {"name": "ball", "blocks": ["ball"], "velocity": TOP_VELOCITY, **TOP}
    flow, solver = {"mach": 0, "gravity": TOP_GRAVITY}, {"time": time, "time_step": time / steps}
    return write_case(folder, grids=grids, bodies=[body], flow=flow, reference={"mach": 0.1}, solver=solver)


PISTON_BORE, PISTON_PRESSURES = 0.1, (1.5 / 1.4, 1 / 1.4)


def piston(folder, mass, time=2.0, steps=100, sides="symmetry"):
    """From x = -0.1 to 0.1 in a long tube, with gas of one temperature and two pressures. `mass` is for unit area."""
    across = np.linspace(0, PISTON_BORE, 5)
    face = np.linspace(0.1, 0.4, 21)
    blocks = {"tube": plane(_line(3, 300), across), "left": plane(-face[::-1], across), "right": plane(face, across)}
    boundaries = [
        label(list(blocks), ["jmin", "jmax"], sides),
        label("tube", ["imin", "imax"], "wall"),
        label("left", "imax", "wall"),
        label("right", "imin", "wall"),
    ]

    def at_rest(x, y):
        pressure = np.where(x < 0, *PISTON_PRESSURES)
        return 1.4 * pressure, 0.0, 0.0, pressure

    folder.mkdir(parents=True, exist_ok=True)
    solver = {"start": workloads.write_start(folder, blocks, at_rest), "time": time, "time_step": time / steps}
    body = {"name": "piston", "blocks": ["left", "right"], "mass": mass * PISTON_BORE, "free": ["x"]}
    given = {"flow": {"mach": 0}, "reference": {"mach": 0.1}}
    return write_case(folder, blocks, boundaries=boundaries, bodies=[body], solver=solver, **given)


FALL_GRAVITY = 1e-4


def falling_cylinder(folder, mass_ratio, depth=1.0, steps=50, around=64, **solver):
    """Of unit diameter in still gas, until it has fallen about `depth`. Its added mass is the displaced mass."""
    spacing = 4.0 / around
    box = plane(_stretched_line(-1.4, 1.4, spacing, 60), _stretched_line(-1.4 - depth, 1.4, spacing, 60))
    blocks = {"box": box, "ring": _ring(0.5 + stretched(0.6, 3, around // 4), around)}
    time = float(np.sqrt(2 * depth * (1 + mass_ratio) / (mass_ratio * FALL_GRAVITY)))
    body = {"name": "cylinder", "blocks": ["ring"], "mass": mass_ratio * np.pi / 4, "inertia": mass_ratio * np.pi / 32}
    return write_case(
        folder,
        blocks,
        boundaries=[label("ring", "jmin", "wall")],
        bodies=[body],
        flow={"mach": 0, "gravity": [0, -FALL_GRAVITY, 0]},
        reference={"mach": 2 * depth / time},
        solver={"time": time, "time_step": time / steps} | solver,
    )


def spinning_annulus(folder, cells=32, sectors=4, degrees=5.0, speed=0.05, **solver):
    """Between radii 1 and 2, with the inner wall spinning at that speed, and with it the grid. The outer one slips."""
    radius, angle = np.meshgrid(1 + stretched(1, 3, cells), np.radians(degrees * np.arange(sectors + 1)), indexing="ij")
    angle = angle + 0.3 * (radius - 1)
    boundaries = [
        label(1, "imin", "wall", temperature=1.0),
        label(1, "imax", "wall", slip=True),
        label(1, ["jmin", "jmax"], "periodic"),
    ]
    return write_case(
        folder,
        {"annulus": plane(radius * np.cos(angle), radius * np.sin(angle))},
        boundaries=boundaries,
        bodies=[{"name": "drum", "blocks": [1], "spin": [0, 0, float(np.degrees(speed))]}],
        flow={"mach": 0, "reynolds": 20},
        reference={"mach": speed},
        solver={"equations": "laminar"} | solver,
    )
