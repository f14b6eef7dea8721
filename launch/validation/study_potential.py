"""The full-potential solver against exact solutions, the wing/nacelle report, and our Euler solver."""

from unittest import mock

import numpy as np

from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import WORK, near, panels, save, solve, study
from launch.validation.study_generators import draw, example, lift_at, section
from mpi_overset.potential import jumps, residual

POTENTIAL, SETTLE = {"solver.equations": "potential"}, 1e-4


@study
def potential_exact():
    figure, (cylinder, airfoil, shock) = panels(3)
    solve(workloads.cylinder(WORK / "cylinder"))
    ours, circle = exact.read_table(WORK / "cylinder/surface.csv"), np.exp(1j * np.linspace(0, 2 * np.pi, 20001))
    errors = exact.surface_errors(WORK / "cylinder", circle, 1 - 4 * circle.imag**2)
    yield "Cylinder, Mach 0.02", "least Cp", ours["cp"].min(), *near(-3, 0.01)
    yield "The same", "largest error in Cp, over its range", np.abs(errors).max() / 4, 0, 0.01
    cylinder.plot(circle.real, 1 - 4 * circle.imag**2, "k", label="exact")
    cylinder.plot(ours["x"], ours["cp"], "C0.", label="ours")

    case, outline, cp, lift = workloads.karman_trefftz(WORK / "trefftz")
    found, ours = solve(case), exact.read_table(case.parent / "surface.csv")
    errors = exact.surface_errors(case.parent, outline, cp)
    yield "Karman-Trefftz airfoil, Mach 0.02, alpha 4", "CL", found["cl"], *near(lift, 0.01)
    yield "The same", "least Cp", ours["cp"].min(), *near(cp.min(), 0.01)
    yield "The same", "RMS error in Cp, over its range", np.sqrt(np.mean(errors**2)) / np.ptp(cp), 0, 0.01
    airfoil.plot(outline.real, cp, "k")
    airfoil.plot(ours["x"], ours["cp"], "C0.")

    places = []
    for equations, colour in (("euler", "k"), ("potential", "C0")):
        example("naca0012", "shock", {"flow.mach": 0.75, "flow.alpha": 1, "solver.equations": equations})
        ours = exact.read_table(WORK / "shock/surface.csv")
        places.append(exact.shock(ours, 0.75))
        shock.plot(ours["x"], ours["cp"], colour, marker="." * (colour != "k"), label=equations)
    name = "NACA 0012, Mach 0.75, alpha 1"
    yield (
        name,
        "shock's x / c; the limits are Euler's, 0.05 each way",
        places[1][0],
        *(places[0][0] + np.array([-0.05, 0.05])),
    )
    yield "The same", "rise of Cp within three cells of it", places[1][1], 0.4, 1
    shock.axhline(exact.sonic_cp(0.75), color="grey", linewidth=0.5, label="sonic")
    cylinder.set(xlabel="x", ylabel="Cp", ylim=(1.2, -3.2), title="Cylinder")
    airfoil.set(xlabel="x / c", ylim=(1.2, -2), title="Karman-Trefftz")
    shock.set(xlabel="x / c", ylim=(1.2, -1.3), title=name)
    save(figure, "potential_exact")


def station_vortices(wake, points, mach):
    """The report's outer boundary: at each station, the 2-D vortex of that station's circulation alone."""
    spans = np.sort(wake.edges.ends[:, :, 1], axis=1)
    is_abreast = (spans[:, :1] < points[:, 1]) & (points[:, 1] <= spans[:, 1:])
    vortex = np.arctan2(points[:, 2], (0.25 - points[:, 0]) / np.sqrt(1 - mach**2)) / (2 * np.pi)
    signs = np.sign((is_abreast * vortex * jumps.far_potentials(wake, points, mach)).sum(axis=1, keepdims=True))
    return (signs * is_abreast * vortex).astype(np.float32)


@study
def potential_wing():
    figure, (cuts,) = panels(1, width=6)
    alone = lift_at(example("wing", "wing", POTENTIAL), 3)
    yield "Wing alone, Mach 0.63, alpha 2", "section lift", alone, *near(0.287, 0.03)
    for resolution in (0.5, 1.5, 2):
        lift = lift_at(example("wing", "resolution", POTENTIAL | {"resolution": resolution}), 3)
        yield f"The same at resolution {resolution}", "section lift", lift, None, None
    theory = np.interp(3, *exact.lifting_surface(6, 2, section_lift=0.333))
    yield "The same at resolution 1", "over lifting-surface theory", alone / theory, *near(1, 0.03)
    for reach in (4, 6, 20):
        with mock.patch.object(residual, "far_potentials", station_vortices):
            lift = lift_at(example("wing", "reach", POTENTIAL | {"grids.1.far_field": reach}), 3)
        yield f"With the report's outer boundary, at {reach} chords", "section lift", lift, None, None
    draw(cuts, section("wing", 3), "k", "wing alone")
    for ratio, colour in ((1.15, "C0"), (2.25, "C1")):
        found = example("wing_nacelle", "wing_nacelle", POTENTIAL | {"grids.2.exhaust.velocity_ratio": ratio})
        yield f"With the nacelle, jet ratio {ratio}", "section lift; the report has 0.24", lift_at(found, 3), None, None
        draw(cuts, section("wing_nacelle", 3), colour, f"jet ratio {ratio}")
    cuts.set(xlabel="x / c", ylabel="Cp", ylim=(1.2, -1.3), title="Mach 0.63, alpha 2, at the nacelle's station")
    save(figure, "potential_wing")


@study
def potential_euler():
    for name, changes in (
        ("naca0012", {"flow.mach": 0.5}),
        ("naca0012", {"flow.mach": 0.63, "flow.alpha": 2}),
        ("two_element", {}),
        ("nacelle", {}),
        ("wing", {}),
        ("wing_nacelle", {}),
    ):
        euler, potential = (example(name, "pair", changes | more) for more in ({}, POTENTIAL))
        title = f"`{name}`, Mach {euler['mach']:g}, alpha {euler['alpha']:g}"
        yield title, "CL; the limits are Euler's, 3 % each way", potential["cl"], *near(euler["cl"], 0.03)


def settled_from(folder):
    """The first iteration from which CL, CD and CM all stay within SETTLE of their last values."""
    history = exact.read_table(WORK / folder / "history.csv")
    errors = np.max([np.abs(history[key] - history[key][-1]) for key in ("cl", "cd", "cm")], axis=0)
    return int(np.flatnonzero(errors > SETTLE)[-1]) + 1


@study
def potential_speed():
    rules = {"euler": [{"solver.settle": SETTLE}], "potential": [{"solver.settle": SETTLE}]}
    for equations, own in rules.items():
        example("wing_nacelle", "speed", {"solver.equations": equations})
        own.append({"solver.iterations": settled_from("speed")})
    for n, (title, limits) in enumerate((("Stopped by `settle`", (3, np.inf)), ("Stopped in hindsight", (None, None)))):
        runs = [
            [example("wing_nacelle", "speed", {"solver.equations": key} | own[n]) for key, own in rules.items()]
            for _ in range(5)
        ]
        seconds = np.median([[found["seconds"]["solve"] for found in pair] for pair in runs], axis=0)
        for name, found, each in zip(("Euler", "potential"), runs[0], seconds, strict=True):
            yield title, f"{name}: seconds for {found['iterations']} iterations", round(each, 1), None, None
        yield title, "Euler's time over the potential solver's", seconds[0] / seconds[1], *limits
