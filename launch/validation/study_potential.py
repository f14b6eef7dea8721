"""Validation of the full-potential solver: exact solutions, the wing/nacelle report, and our Euler solver."""

from unittest import mock

import numpy as np

from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import (
    HALFWAY_OUT,
    WORK,
    Result,
    lift_halfway_out,
    near,
    panels,
    plot_section,
    save,
    section_pressures,
    solve,
    solve_example,
    theoretical_lift_halfway_out,
)
from mpi_overset.potential import jumps, residual

EULER = {"solver.equations": "euler"}
POTENTIAL = {"solver.equations": "potential"}
SETTLE = 1e-4

# Atta and Vadyak's wing alone. The radius of its outer boundary is RADMAX in the output of their sample case.
REPORT_LIFT = 0.287
REPORT_RADIUS = 6


def potential_exact():
    figure, (cylinder, airfoil, shock) = panels(3)
    yield from _cylinder(cylinder)
    yield from _karman_trefftz(airfoil)
    yield from _shock(shock)
    save(figure, "potential_exact")


def _cylinder(axes):
    solve(workloads.cylinder(WORK / "cylinder"))
    wall = exact.read_table(WORK / "cylinder/surface.csv")
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 20001))
    cp = 1 - 4 * circle.imag**2
    errors = exact.surface_errors(WORK / "cylinder", circle, cp)
    yield Result("Cylinder, Mach 0.02", "least Cp", wall["cp"].min(), near(-3, 0.01))
    yield Result("The same", "largest error in Cp, over its range", np.abs(errors).max() / np.ptp(cp), (0, 0.01))
    axes.plot(circle.real, cp, "k", label="exact")
    axes.plot(wall["x"], wall["cp"], "C0.", label="ours")
    axes.set(xlabel="x", ylabel="Cp", ylim=(1.2, -3.2), title="Cylinder")


def _karman_trefftz(axes):
    case, outline, cp, lift = workloads.karman_trefftz(WORK / "trefftz")
    summary = solve(case)
    wall = exact.read_table(case.parent / "surface.csv")
    errors = exact.surface_errors(case.parent, outline, cp)
    yield Result("Karman-Trefftz airfoil, Mach 0.02, alpha 4", "CL", summary["cl"], near(lift, 0.01))
    yield Result("The same", "least Cp", wall["cp"].min(), near(cp.min(), 0.01))
    yield Result("The same", "RMS error in Cp, over its range", np.sqrt(np.mean(errors**2)) / np.ptp(cp), (0, 0.01))
    axes.plot(outline.real, cp, "k")
    axes.plot(wall["x"], wall["cp"], "C0.")
    axes.set(xlabel="x / c", ylim=(1.2, -2), title="Karman-Trefftz")


def _shock(axes):
    def run(equations, style):
        solve_example("naca0012", "shock", {"flow.mach": 0.75, "flow.alpha": 1, "solver.equations": equations})
        wall = exact.read_table(WORK / "shock/surface.csv")
        axes.plot(wall["x"], wall["cp"], style, label=equations)
        return exact.shock(wall, 0.75)

    euler_x, _ = run("euler", "k")
    x, rise = run("potential", "C0.-")
    name = "NACA 0012, Mach 0.75, alpha 1"
    yield Result(name, "shock's x / c; the limits are Euler's, 0.05 each way", x, (euler_x - 0.05, euler_x + 0.05))
    yield Result("The same", "rise of Cp within three cells of it", rise, (0.4, 1))
    axes.axhline(exact.sonic_cp(0.75), color="grey", linewidth=0.5, label="sonic")
    axes.set(xlabel="x / c", ylim=(1.2, -1.3), title=name)


def potential_wing():
    figure, (axes,) = panels(1, width=6)
    lift = lift_halfway_out(solve_example("wing", "wing", POTENTIAL))
    plot_section(axes, section_pressures("wing", HALFWAY_OUT), "k", "wing alone")
    measure = "section lift; the limits are theory's, 3 % each way"
    yield Result("Wing alone, Mach 0.63, alpha 2", measure, lift, near(theoretical_lift_halfway_out(), 0.03))
    for resolution in (0.5, 1.5, 2):
        lift = lift_halfway_out(solve_example("wing", "resolution", POTENTIAL | {"resolution": resolution}))
        yield Result(f"The same at resolution {resolution}", "section lift", lift)

    lift = lift_halfway_out(solve_example("wing", "radius", POTENTIAL | {"grids.1.far_field": REPORT_RADIUS}))
    yield Result(f"With our own outer boundary, at {REPORT_RADIUS} chords", "section lift", lift)
    yield Result(
        f"With the report's outer boundary, at its {REPORT_RADIUS} chords",
        f"section lift; the limits are the report's {REPORT_LIFT}, 3 % each way",
        _lift_with_the_reports_boundary(REPORT_RADIUS),
        near(REPORT_LIFT, 0.03),
    )
    for radius in (4, 20):
        yield Result(f"The same at {radius} chords", "section lift", _lift_with_the_reports_boundary(radius))

    for ratio, colour in ((1.15, "C0"), (2.25, "C1")):
        summary = solve_example("wing_nacelle", "wing_nacelle", POTENTIAL | {"grids.2.exhaust.velocity_ratio": ratio})
        name = f"With the nacelle, jet ratio {ratio}"
        yield Result(name, "section lift; the report has 0.24", lift_halfway_out(summary))
        plot_section(axes, section_pressures("wing_nacelle", HALFWAY_OUT), colour, f"jet ratio {ratio}")
    axes.set(xlabel="x / c", ylabel="Cp", ylim=(1.2, -1.3), title="Mach 0.63, alpha 2, at the nacelle's station")
    save(figure, "potential_wing")


def _lift_with_the_reports_boundary(radius):
    """No case key gives this boundary, as it is the less accurate one. So it replaces the solver's own for one run."""
    with mock.patch.object(residual, "far_potentials", _station_vortices):
        return lift_halfway_out(solve_example("wing", "radius", POTENTIAL | {"grids.1.far_field": radius}))


def _station_vortices(wake, points, mach):
    """The potential [strips, points] of unit circulations, if each point feels only its own station's 2-D vortex.

    The vortex is at the quarter chord, and compressible by Prandtl and Glauert's rule. Beyond the tip there is none.
    """
    x, y, z = points.T
    strip_ends = np.sort(wake.edges.ends[:, :, 1], axis=1)
    is_abreast = (strip_ends[:, :1] < y) & (y <= strip_ends[:, 1:])
    vortices = is_abreast * np.arctan2(z, (0.25 - x) / np.sqrt(1 - mach**2)) / (2 * np.pi)
    # A strip's circulation may be counted either way round; take the way that the solver's horseshoe vortex does.
    horseshoes = jumps.far_potentials(wake, points, mach)
    signs = np.sign((vortices * horseshoes).sum(axis=1, keepdims=True))
    return (signs * vortices).astype(horseshoes.dtype)


def potential_euler():
    for name, changes in (
        ("naca0012", {"flow.mach": 0.5}),
        ("naca0012", {"flow.mach": 0.63, "flow.alpha": 2}),
        ("two_element", {}),
        ("nacelle", {}),
        ("wing", {}),
        ("wing_nacelle", {}),
    ):
        euler = solve_example(name, "pair", changes | EULER)
        potential = solve_example(name, "pair", changes | POTENTIAL)
        title = f"`{name}`, Mach {euler['mach']:g}, alpha {euler['alpha']:g}"
        yield Result(title, "CL; the limits are Euler's, 3 % each way", potential["cl"], near(euler["cl"], 0.03))


def potential_speed():
    """The only study of times, so it needs a quiet machine."""
    settle = {"solver.settle": SETTLE}
    yield from _compare_times("Stopped by `settle`", EULER | settle, POTENTIAL | settle, limits=(3, np.inf))
    euler = EULER | {"solver.iterations": _iterations_to_settle(EULER)}
    potential = POTENTIAL | {"solver.iterations": _iterations_to_settle(POTENTIAL)}
    yield from _compare_times("Stopped in hindsight", euler, potential, limits=None)


def _iterations_to_settle(overrides):
    """The first iteration from which CL, CD and CM all stay within SETTLE of their last values."""
    solve_example("wing_nacelle", "speed", overrides)
    history = exact.read_table(WORK / "speed/history.csv")
    errors = np.max([np.abs(history[key] - history[key][-1]) for key in ("cl", "cd", "cm")], axis=0)
    return int(np.flatnonzero(errors > SETTLE)[-1]) + 1


def _compare_times(title, euler, potential, limits):
    """Medians of five runs of each solver, taken in turn."""
    runs = {"Euler": [], "potential": []}
    for _ in range(5):
        runs["Euler"].append(solve_example("wing_nacelle", "speed", euler))
        runs["potential"].append(solve_example("wing_nacelle", "speed", potential))
    seconds = {}
    for name, summaries in runs.items():
        seconds[name] = np.median([summary["seconds"]["solve"] for summary in summaries])
        yield Result(title, f"{name}: seconds for {summaries[0]['iterations']} iterations", round(seconds[name], 1))
    yield Result(title, "Euler's time over the potential solver's", seconds["Euler"] / seconds["potential"], limits)
