"""Validation of the solver: exact solutions, published values and public grids."""

import json
import shutil
import subprocess
import sys

import numpy as np

from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import WORK, near, panels, save, solve, study


@study
def naca0012():
    figure, (pressure, history) = panels(2)
    for mach, cl, cd in ((0.8, (0.348, 0.372), (0.0222, 0.0233)), (0.5, (0.177, 0.182), (-1e-4, 1e-4))):
        most = 300
        for title, make in (("256 x 256", workloads.naca0012), ("overset", workloads.naca0012_overset)):
            name, folder = f"NACA 0012, Mach {mach}, alpha 1.25, {title}", WORK / f"naca0012-{mach}-{make.__name__}"
            found = solve(make(folder, mach, 1.25, solver={"orders": 10}))
            yield name, "CL", found["cl"], *cl
            yield name, "CD", found["cd"], *cd
            yield name, "cycles to 10 orders", found["iterations"], 0, most
            cl, cd, most = (
                near(found["cl"], 0.02),
                near(found["cd"], 0.02) if mach == 0.8 else cd,
                2 * found["iterations"],
            )
            wall, rows = (exact.read_table(folder / file) for file in ("surface.csv", "history.csv"))
            pressure.plot(wall["x"], wall["cp"], "--" if title == "overset" else "-", label=f"Mach {mach}, {title}")
            history.plot(rows["iteration"], -rows["orders"], "--" if title == "overset" else "-")
    pressure.set(xlabel="x", ylabel="Cp", ylim=(1.3, -1.3))
    history.set(xlabel="cycle", ylabel="log10 of the residual")
    save(figure, "naca0012")


@study
def exact_solutions():
    figure, (order, tube, vortex) = panels(3, 3.8)
    sizes = np.array([16, 32, 64, 128])
    for title, overlap in (("one block", None), ("across an overlap", "across"), ("along an overlap", "along")):
        errors = []
        for across in sizes:
            solve(workloads.supersonic_vortex(WORK / "vortex", int(across), overlap))
            error = exact.density_errors(WORK / "vortex", lambda x, y: workloads.supersonic_vortex_flow(x, y)[0])
            errors.append(np.sqrt(np.mean(error**2)))
        yield (
            f"Supersonic vortex, {title}",
            "order of the RMS density error",
            -np.polyfit(np.log(sizes), np.log(errors), 1)[0],
            *((None, None) if overlap == "along" else (1.8, 3)),
        )
        order.loglog(sizes, errors, "o-", label=title)
    order.loglog(sizes, 0.5 / sizes**2, "k:", label="second order")
    order.set(
        xlabel="cells across", ylabel="RMS density error", title="Supersonic vortex", xticks=sizes, xticklabels=sizes
    )
    order.minorticks_off()

    solve(workloads.sod(WORK / "sod"))
    centres, rho = exact.computed_density(WORK / "sod")
    yield "Sod's tube, 400 cells", "mean density error", np.abs(rho - exact.sod_density(centres[:, 0])).mean(), 0, 0.005
    tube.plot(centres[:, 0], exact.sod_density(centres[:, 0]), "k", centres[:, 0], rho, ".", markersize=2)
    tube.set(xlabel="x", ylabel="density", title="Sod's tube")

    solve(workloads.isentropic_vortex(WORK / "carried", 16))
    centres, rho = exact.computed_density(WORK / "carried")
    wanted = workloads.isentropic_vortex_flow(centres[:, 0] - 5, centres[:, 1])[0]
    yield (
        "Vortex carried through an overlap",
        "largest error over its depth",
        np.abs(rho - wanted).max() / np.ptp(wanted),
        0,
        0.05,
    )
    line = np.flatnonzero((np.abs(centres[:, 1] - 1 / 32) < 1e-6) & (centres[:, 0] > 2.8))
    vortex.plot(centres[line, 0], wanted[line], "k", centres[line, 0], rho[line], ".", markersize=3)
    vortex.set(xlabel="x", ylabel="density", title="Vortex, after the overlap")
    save(figure, "exact")

    flow = solve(workloads.choked_nozzle(WORK / "nozzle"))["openings"][1]["mass_flow"]
    yield (
        "Choked nozzle, periodic wedge",
        "mass flow",
        flow,
        *near(exact.choked_mass_flow(np.sin(np.radians(5)) / 2, 8, 1.008), 0.005),
    )
    solve(workloads.cone(WORK / "cone"))
    wall = exact.read_table(WORK / "cone/surface.csv")
    yield (
        "Cone of 15 degrees, Mach 2",
        "pressure ratio",
        np.mean(1 + 2.8 * wall["cp"][wall["x"] > 0.5]),
        *near(exact.cone_pressure(2, 15), 0.01),
    )


@study
def envelope():
    cycles = []
    for mach in (0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 1.2, 2):
        for alpha in (0, 2, 5):
            grids = [{"generate": "airfoil", "shape": "naca0012"}]
            found = solve(
                workloads.write_case(
                    WORK / "envelope", grids=grids, flow={"mach": mach, "alpha": alpha}, solver={"orders": 6}
                )
            )
            cycles.append(found["iterations"] if found["converged"] else np.inf)
    yield "Airfoil at 8 Mach numbers and 3 angles", "most cycles to 6 orders", max(cycles), 0, 1999


@study
def public_grids():
    solve(workloads.ramp(WORK / "ramp"))
    wall = exact.read_table(WORK / "ramp/surface.csv")
    on_ramp = (wall["x"] > 1.8) & (wall["x"] < 2.7) & (wall["z"] < 1)
    yield "Ramp of 20 degrees, Mach 2", "pressure ratio", np.mean(1 + 2.8 * wall["cp"][on_ramp]), *near(2.843, 0.01)

    twin = solve(workloads.naca4412_single(WORK / "4412", solver={"orders": 6}))
    yield "NACA 4412 thinned, Mach 0.3, alpha 4, one grid", "CL", twin["cl"], *near(1.0447, 0.03)
    case = workloads.naca4412_overset(WORK / "4412", solver={"orders": 6})
    for ranks in (1, 2, 3):
        command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", "mpi_overset", "run", case, "-o", case.parent]
        subprocess.run(command, check=True, capture_output=True)
        found = json.loads((case.parent / "summary.json").read_text())
        yield (
            f"The same on three overset grids, ranks: {ranks}",
            "CL",
            found["cl"] if found["converged"] else np.nan,
            *near(twin["cl"], 0.02),
        )
    for title, make in (("one grid", workloads.naca4412_single), ("overset", workloads.naca4412_overset)):
        found = solve(make(WORK / "4412", thinned=False, flow={"mach": 0.45, "alpha": 1}, solver={"orders": 6}))
        name = f"NACA 4412 at viscous spacing, Mach 0.45, alpha 1, {title}"
        yield name, "CL", found["cl"], *near(0.723, 0.02)
        yield name, "cycles to 6 orders", found["iterations"], 0, 1999

    name, found = "Powered nacelle, Mach 0.8", solve(workloads.nacelle(WORK / "nacelle", solver={"orders": 6}))
    fan, exhaust = (abs(opening["mass_flow"]) for opening in found["openings"][1:])
    yield name, "cycles to 6 orders", found["iterations"], 0, 1999
    yield name, "capture ratio at the fan face", fan / (0.8 * found["openings"][1]["area"]), None, None
    yield name, "exhaust over fan mass flow", exhaust / fan, None, None
    yield name, "overset imbalance over fan mass flow", abs(found["mass_imbalance"]) / fan, None, None
    if shutil.which("cgnsconvert"):
        name, found = (
            "Five-block wing, Mach 0.8, alpha 1.5",
            solve(workloads.wing_717(WORK / "717", solver={"orders": 6})),
        )
        yield name, "cycles to 6 orders", found["iterations"], 0, 1999
        yield from ((name, key.upper(), found[key], None, None) for key in ("cl", "cd"))
        yield from ((name, f"{key}, as raised by the solver", found[key], None, None) for key in ("k2", "k4"))
    else:
        print("The five-block wing is left out: it needs cgnsconvert.")
