"""Thrust and drag against a momentum balance, and the parts of the drag against theory and published values."""

import numpy as np

import mpi_overset
from launch.tools import workloads
from launch.validation import momentum
from launch.validation.studies import WORK, Result, near, solve, solve_example

COUNT = 1e-4  # of drag
CONVERGED_CD = 0.02257  # the middle of Vassberg and Jameson's range, for the NACA 0012 at Mach 0.8 and 1.25 degrees
RECTANGULAR = 0.984  # the span efficiency of a thin rectangular wing of aspect ratio 6, by lifting-surface theory


def thrust_and_drag():
    def round_the_nacelle(x, y, z):
        return (np.abs(x - 0.5) < 2) & (np.hypot(y, z) < 1.5)

    area = mpi_overset.load(workloads.CASES / "nacelle/case.yaml").reference.area
    for resolution, alpha in ((0.5, 0), (1, 0), (1, 2)):
        folder, name = f"nacelle_{resolution}_{alpha}", f"Nacelle, resolution {resolution}, alpha {alpha}"
        summary = solve_example("nacelle", folder, {"resolution": resolution, "flow.alpha": alpha})
        thrust = summary["thrust"]
        balance = momentum.net_drag(WORK / folder, summary, round_the_nacelle, area, blocks=slice(1, None))
        miss = (thrust["net_force"]["cd"] - balance) / thrust["gross_thrust"]
        yield Result(name, "Net force less the momentum balance's, over gross thrust", miss, (-0.01, 0.01))
        if not alpha:
            yield Result(name, "Walls' CD over gross thrust", summary["cd"] / thrust["gross_thrust"])
            external = thrust["external_drag"] / thrust["gross_thrust"]
            known = (0.01, 0.016) if resolution == 0.5 else None
            yield Result(name, "External drag over gross thrust; 0 in theory", external, (-0.01, 0.01), known)

    summary = solve_example("wing_nacelle", "demo", {"resolution": 0.5})
    thrust, split = summary["thrust"], summary["drag_split"]
    counts = {"Walls' CD": summary["cd"], "Net thrust": thrust["net_thrust"], "External drag": thrust["external_drag"]}
    counts |= {"Net force": thrust["net_force"]["cd"], "Induced drag": split["induced"]}
    for measure, value in counts.items():
        yield Result("The demo", f"{measure}, in counts", value / COUNT)


def drag_split():
    for resolution in (0.5, 1):
        summary = solve(workloads.elliptic_wing(WORK / f"elliptic_{resolution}", resolution=resolution))
        name, split = f"Elliptic wing, resolution {resolution}", summary["drag_split"]
        yield Result(name, "Span efficiency", split["span_efficiency"], near(1, 0.02))
        yield Result(name, "The same from the walls' CD", split["span_efficiency"] * split["induced"] / summary["cd"])
    summary = solve(workloads.elliptic_wing(WORK / "elliptic_potential", solver={"equations": "potential"}))
    yield Result("Elliptic wing, potential", "Span efficiency", summary["drag_split"]["span_efficiency"], near(1, 0.02))

    sections = [{"span": span, "chord": 1, "shape": "naca0012"} for span in (0, 3)]
    wing = {"grids": [{"generate": "wing", "sections": sections}], "reference": {"area": 3}, "solver": {"orders": 6}}
    for resolution, limits in ((0.5, None), (1, near(RECTANGULAR, 0.02))):
        folder, flow = WORK / f"rectangular_{resolution}", {"mach": 0.2, "alpha": 4}
        summary = solve(workloads.write_case(folder, resolution=resolution, flow=flow, **wing))
        efficiency = summary["cl"] ** 2 / (6 * np.pi * summary["drag_split"]["induced"])
        yield Result(
            f"Rectangular wing, resolution {resolution}", "Span efficiency, from the induced drag", efficiency, limits
        )

    split = solve(workloads.naca0012(WORK / "subsonic", 0.5, 2, (128, 128)))["drag_split"]
    yield Result("NACA 0012, Mach 0.5, alpha 2", "Wave and induced drag", split["wave"] + split["induced"], (0, 0))
    finest = solve(workloads.naca0012(WORK / "wave_finest", 0.8, 0, (512, 512)))["cd"]
    yield Result("NACA 0012, Mach 0.8, alpha 0, 512 x 512", "CD", finest)
    for alpha, converged in ((0, finest), (1.25, CONVERGED_CD)):
        cases = {f"{n} x {n}": workloads.naca0012(WORK / f"wave_{alpha}_{n}", 0.8, alpha, (n, n)) for n in (128, 256)}
        cases["overset"] = workloads.naca0012_overset(WORK / f"wave_{alpha}_overset", 0.8, alpha)
        for grid, case in cases.items():
            wave = solve(case)["drag_split"]["wave"]
            yield Result(f"NACA 0012, Mach 0.8, alpha {alpha}, {grid}", "Wave drag", wave, near(converged, 0.04))
