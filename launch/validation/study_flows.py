"""Validation of the Euler solver: exact solutions, published values and public grids."""

import json
import subprocess
import sys

import numpy as np

from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import (
    BEFORE_THE_LAST_CYCLE,
    WORK,
    Result,
    near,
    panels,
    save,
    solve,
)

SIX_ORDERS = {"orders": 6}
NO_DRAG = (-1e-4, 1e-4)


def naca0012():
    """The single grid is held to published values, and the overset grids to the single one."""
    figure, (pressure, history) = panels(2)

    def run(make_case, mach, title, style):
        folder = WORK / f"naca0012-{mach}-{make_case.__name__}"
        summary = solve(make_case(folder, mach, 1.25, solver={"orders": 10}))
        wall = exact.read_table(folder / "surface.csv")
        pressure.plot(wall["x"], wall["cp"], style, label=f"Mach {mach}, {title}")
        rows = exact.read_table(folder / "history.csv")
        history.plot(rows["iteration"], -rows["orders"], style)
        return f"NACA 0012, Mach {mach}, alpha 1.25, {title}", summary

    for mach, cl_limits, cd_limits in ((0.8, (0.348, 0.372), (0.0222, 0.0233)), (0.5, (0.177, 0.182), NO_DRAG)):
        name, single = run(workloads.naca0012, mach, "256 x 256", "-")
        yield Result(name, "CL", single["cl"], cl_limits)
        yield Result(name, "CD", single["cd"], cd_limits)
        yield Result(name, "cycles to 10 orders", single["iterations"], (0, 300))

        name, overset = run(workloads.naca0012_overset, mach, "overset", "--")
        yield Result(name, "CL", overset["cl"], near(single["cl"], 0.02))
        yield Result(name, "CD", overset["cd"], NO_DRAG if cd_limits == NO_DRAG else near(single["cd"], 0.02))
        yield Result(name, "cycles to 10 orders", overset["iterations"], (0, 2 * single["iterations"]))
    pressure.set(xlabel="x", ylabel="Cp", ylim=(1.3, -1.3))
    history.set(xlabel="cycle", ylabel="log10 of the residual")
    save(figure, "naca0012")


def exact_solutions():
    figure, (order, tube, vortex) = panels(3, width=3.8)
    yield from _supersonic_vortex(order)
    yield _shock_tube(tube)
    yield _carried_vortex(vortex)
    save(figure, "exact")
    yield _choked_nozzle()
    yield _cone()


def _supersonic_vortex(axes):
    sizes = np.array([16, 32, 64, 128])
    for title, overlap, limits in (
        ("one block", None, (1.8, 3)),
        ("across an overlap", "across", (1.8, 3)),
        ("along an overlap", "along", (1.9, 3)),
    ):
        errors = []
        for across in sizes:
            solve(workloads.supersonic_vortex(WORK / "vortex", int(across), overlap))
            error = exact.density_errors(WORK / "vortex", lambda x, y: workloads.supersonic_vortex_flow(x, y)[0])
            errors.append(np.sqrt(np.mean(error**2)))
        slope, _ = np.polyfit(np.log(sizes), np.log(errors), 1)
        yield Result(f"Supersonic vortex, {title}", "order of the RMS density error", -slope, limits)
        axes.loglog(sizes, errors, "o-", label=title)
    axes.loglog(sizes, 0.5 / sizes**2, "k:", label="second order")
    axes.set(xlabel="cells across", ylabel="RMS density error", title="Supersonic vortex")
    axes.set(xticks=sizes, xticklabels=sizes)
    axes.minorticks_off()


def _shock_tube(axes):
    solve(workloads.sod(WORK / "sod"))
    centres, rho = exact.computed_density(WORK / "sod")
    x = centres[:, 0]
    expected = exact.sod_density(x)
    axes.plot(x, expected, "k", x, rho, ".", markersize=2)
    axes.set(xlabel="x", ylabel="density", title="Sod's tube")
    return Result("Sod's tube, 400 cells", "mean density error", np.abs(rho - expected).mean(), (0, 0.005))


def _carried_vortex(axes):
    solve(workloads.isentropic_vortex(WORK / "carried", per_unit=16))
    centres, rho = exact.computed_density(WORK / "carried")
    x, y, _ = centres.T
    expected = workloads.isentropic_vortex_flow(x - 5, y)[0]
    through_the_core = (np.abs(y - 1 / 32) < 1e-6) & (x > 2.8)
    axes.plot(x[through_the_core], expected[through_the_core], "k")
    axes.plot(x[through_the_core], rho[through_the_core], ".", markersize=3)
    axes.set(xlabel="x", ylabel="density", title="Vortex, after the overlap")
    error = np.abs(rho - expected).max() / np.ptp(expected)
    return Result("Vortex carried through an overlap", "largest error over its depth", error, (0, 0.05))


def _choked_nozzle():
    outflow = solve(workloads.choked_nozzle(WORK / "nozzle"))["openings"][1]
    throat_area = np.sin(np.radians(5)) / 2
    expected = exact.choked_mass_flow(throat_area, pressure_ratio=8, total_temperature=1.008)
    return Result("Choked nozzle, periodic wedge", "mass flow", outflow["mass_flow"], near(expected, 0.005))


def _cone():
    solve(workloads.cone(WORK / "cone"))
    wall = exact.read_table(WORK / "cone/surface.csv")
    ratio = _pressure_ratio(wall["cp"][wall["x"] > 0.5].mean(), mach=2)
    return Result("Cone of 15 degrees, Mach 2", "pressure ratio", ratio, near(exact.cone_pressure(2, 15), 0.01))


def _pressure_ratio(cp, mach):
    return 1 + 0.7 * mach**2 * cp


def public_grids():
    yield _ramp()
    yield from _naca4412_thinned()
    yield from _naca4412_at_viscous_spacing()
    yield from _powered_nacelle()


def _ramp():
    solve(workloads.ramp(WORK / "ramp"))
    wall = exact.read_table(WORK / "ramp/surface.csv")
    on_ramp = (wall["x"] > 1.8) & (wall["x"] < 2.7) & (wall["z"] < 1)
    ratio = _pressure_ratio(wall["cp"][on_ramp].mean(), mach=2)
    return Result("Ramp of 20 degrees, Mach 2", "pressure ratio", ratio, near(2.843, 0.01))


def _naca4412_thinned():
    single = solve(workloads.naca4412_single(WORK / "4412", solver=SIX_ORDERS))
    yield Result("NACA 4412 thinned, Mach 0.3, alpha 4, one grid", "CL", single["cl"], near(1.0447, 0.03))
    case = workloads.naca4412_overset(WORK / "4412", solver=SIX_ORDERS)
    for ranks in (1, 2, 3):
        command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", "mpi_overset", "run", case, "-o", case.parent]
        subprocess.run(command, check=True, capture_output=True)
        summary = json.loads((case.parent / "summary.json").read_text())
        lift = summary["cl"] if summary["converged"] else np.nan
        yield Result(f"The same on three overset grids, ranks: {ranks}", "CL", lift, near(single["cl"], 0.02))


def _naca4412_at_viscous_spacing():
    for title, make_case in (("one grid", workloads.naca4412_single), ("overset", workloads.naca4412_overset)):
        summary = solve(make_case(WORK / "4412", thinned=False, flow={"mach": 0.45, "alpha": 1}, solver=SIX_ORDERS))
        name = f"NACA 4412 at viscous spacing, Mach 0.45, alpha 1, {title}"
        yield Result(name, "CL", summary["cl"], near(0.723, 0.02))
        yield Result(name, "cycles to 6 orders", summary["iterations"], BEFORE_THE_LAST_CYCLE)


def _powered_nacelle():
    name = "Powered nacelle, Mach 0.8"
    summary = solve(workloads.nacelle(WORK / "nacelle", solver=SIX_ORDERS))
    _, fan, exhaust = summary["openings"]
    fan_flow = abs(fan["mass_flow"])
    yield Result(name, "cycles to 6 orders", summary["iterations"], BEFORE_THE_LAST_CYCLE)
    yield Result(name, "capture ratio at the fan face", fan_flow / (0.8 * fan["area"]))
    yield Result(name, "exhaust over fan mass flow", abs(exhaust["mass_flow"]) / fan_flow)
    yield Result(name, "overset imbalance over fan mass flow", abs(summary["mass_imbalance"]) / fan_flow)
