"""The default scheme's accuracy from Mach 0.01 to 10, and its convergence with no tuning."""

import itertools
import shutil

import numpy as np

from launch.tools import hard_flows, workloads
from launch.validation import exact
from launch.validation.studies import BEFORE_THE_LAST_CYCLE, WORK, Result, cycles_to_converge, panels, save, solve

COUNT = 1e-4  # of drag
PUBLISHED_CL, PUBLISHED_CD = (0.348226, 0.356209), (0.022453, 0.022685)  # the spread of Vassberg and Jameson's codes
MACH_NUMBERS = 0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 1.2, 2, 3, 4, 6, 10
ANGLES = 0, 5, 10, 15
STALLED = 0.5, 15  # the one of those conditions at which the shock separates the whole upper side


def accuracy():
    for mach, alpha, most in ((0.01, 1.25, 2), (0.2, 10, 10)):
        name = f"Mach {mach}, alpha {alpha}"
        summary = solve(workloads.naca0012(WORK / "accuracy", mach, alpha, (128, 128)))
        yield Result(name, "false drag, counts", summary["cd"] / COUNT, (-most, most))
        yield Result(name, "cycles to 8 orders", cycles_to_converge(summary), (0, 100))
        scalar = solve(workloads.naca0012(WORK / "accuracy", mach, alpha, (128, 128), solver={"flux": "jst"}))
        yield Result(f"{name}, `jst`", "false drag, counts", scalar["cd"] / COUNT)
        yield Result(f"{name}, `jst`", "cycles to 8 orders", cycles_to_converge(scalar))
    yield from _hypersonic()
    yield from _extrapolated()


def _hypersonic():
    figure, plots = panels(2)
    for mach, axes in zip((6, 10), plots, strict=True):
        summary = solve(workloads.naca0012(WORK / "accuracy", mach, 1.25, (128, 128)))
        peak = exact.read_table(WORK / "accuracy/surface.csv")["cp"].max()
        yield Result(f"Mach {mach}, alpha 1.25", "cycles to 8 orders", cycles_to_converge(summary), (0, 600))
        yield Result(f"Mach {mach}, alpha 1.25", "peak Cp over pitot", peak / hard_flows.pitot_cp(mach), (0.97, 1.03))

        summary = solve(hard_flows.blunt_cylinder(WORK / "blunt", mach))
        peak = exact.read_table(WORK / "blunt/surface.csv")["cp"].max()
        yield Result(
            f"Cylinder, Mach {mach}", "iterations to 8 orders", cycles_to_converge(summary), BEFORE_THE_LAST_CYCLE
        )
        yield Result(f"Cylinder, Mach {mach}", "peak Cp over pitot", peak / hard_flows.pitot_cp(mach), (0.97, 1.03))
        centres, density = exact.computed_density(WORK / "blunt")
        outside = centres[:, 0] < -0.1
        axes.scatter(*centres[outside, :2].T, c=density[outside], s=9, marker="s", cmap="viridis")
        axes.set(aspect="equal", xlim=(-2, 0), ylim=(-1.6, 1.6), title=f"Density at Mach {mach}")
    save(figure, "blunt")


def _extrapolated():
    """Richardson's extrapolation: at first order, which is that of a captured shock, and at the order observed."""
    sizes = 256, 512, 1024
    runs = [solve(workloads.naca0012(WORK / "accuracy", 0.8, 1.25, (n, n), solver={"orders": 7})) for n in sizes]
    for key, limits in (("cl", PUBLISHED_CL), ("cd", PUBLISHED_CD)):
        coarse, medium, fine = values = [run[key] if run["converged"] else np.nan for run in runs]
        for n, value in zip(sizes, values, strict=True):
            yield Result(f"Mach 0.8, alpha 1.25, {n} x {n}", key.upper(), value)
        ratio = (coarse - medium) / (medium - fine)
        _, at_zero = np.polyfit(1 / np.array(sizes), values, 1)
        yield Result("The same, extrapolated at first order", key.upper(), at_zero, limits)
        yield Result("The same", f"observed order of {key.upper()}", np.log2(ratio))
        at_zero, known = fine + (fine - medium) / (ratio - 1), (0.0219, limits[0]) if key == "cd" else None
        yield Result("The same, extrapolated at that order", key.upper(), at_zero, limits, known)


def envelope():
    grids = [{"generate": "airfoil", "shape": "naca0012"}]
    cycles, raised = {}, 0
    for mach, alpha in itertools.product(MACH_NUMBERS, ANGLES):
        flow = {"mach": mach, "alpha": alpha}
        summary = solve(workloads.write_case(WORK / "envelope", grids=grids, flow=flow, solver={"iterations": 600}))
        cycles[mach, alpha] = cycles_to_converge(summary)
        raised += summary["k2"] != 0.5
        if (mach, alpha) == STALLED:
            stalled = summary
    del cycles[STALLED]
    name = f"The other {len(cycles)} conditions"
    yield Result("Mach 0.5, alpha 15", "orders in 600 iterations", stalled["orders"])
    yield Result(name, "most iterations to 8 orders", max(cycles.values()), (0, 200))
    yield Result(name, "median iterations to 8 orders", np.median(list(cycles.values())))
    yield Result("All conditions", "runs with raised dissipation", raised, (0, 0))


def viscous_spacing():
    cases = {
        "Joukowski C-grid, Mach 0.4, alpha 3": hard_flows.viscous_c_grid,
        "NACA 0012 C-grid of 225 x 65, Mach 0.15, alpha 10": hard_flows.turbulence_model_airfoil,
        "NACA 0012 C-grid of 257 x 129, Mach 0.6, alpha 2.9": hard_flows.pitching_airfoil,
        "NACA 4412 C-grid, Mach 0.3, alpha 4": lambda folder: workloads.naca4412_single(folder, thinned=False),
        "NACA 4412 overset, Mach 0.3, alpha 4": lambda folder: workloads.naca4412_overset(folder, thinned=False),
        "Delta wing, Mach 0.2, alpha 15": hard_flows.delta_wing,
    }
    if shutil.which("cgnsconvert"):
        cases["Five-block wing, Mach 0.8, alpha 1.5"] = workloads.wing_717
    for name, make_case in cases.items():
        summary = solve(make_case(WORK / "viscous"))
        cycles = cycles_to_converge(summary) if summary["k2"] == 0.5 else np.inf
        yield Result(name, "cycles to 8 orders, with nothing raised", cycles, (0, 200))
        yield Result(name, "CL", summary["cl"])
