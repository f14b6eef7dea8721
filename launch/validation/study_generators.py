"""Validation on generated grids: the wing and nacelle, the ONERA M6 and Williams's two elements."""

import numpy as np

import mpi_overset
from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import ROOT, WORK, near, panels, save, solve, study

M6_STATIONS = (20, 44, 65, 80, 90, 96, 99)  # per cent of the span


def example(name, folder, overrides=None):
    case = mpi_overset.load(ROOT / "cases" / name / "case.yaml", overrides or {})
    return mpi_overset.run(case, WORK / folder, quiet=True)


def lift_at(found, station):
    return next(cut["cl"] for cut in found["sections"] if cut["surface"] == "wing" and cut["station"] == station)


def section(folder, station):
    """x over the chord and Cp, on the upper and then the lower side."""
    cuts = exact.read_table(WORK / folder / "sections.csv")
    here = (cuts["surface"] == "wing") & np.isclose(cuts["station"], station)
    return [[cuts[key][here & (cuts["side"] == side)] for key in ("x_over_c", "cp")] for side in ("upper", "lower")]


def draw(axes, sides, colour, label=None):
    axes.plot(*sides[0], colour, label=label)
    axes.plot(*sides[1], colour, linestyle="--")


@study
def wing_nacelle():
    figure, (cruise, transonic) = panels(2)
    alone = lift_at(example("wing", "wing"), 3)
    yield "Wing alone, Mach 0.63, alpha 2", "section lift", alone, *near(0.287, 0.04)
    for resolution in (0.5, 1.5):
        lift = lift_at(example("wing", "resolution", {"resolution": resolution}), 3)
        yield f"The same at resolution {resolution}", "section lift", lift, None, None
    theory = np.interp(3, *exact.lifting_surface(6, 2, section_lift=0.333))
    yield "The same at resolution 1", "over lifting-surface theory", alone / theory, *near(1, 0.04)
    draw(cruise, section("wing", 3), "k", "wing alone")
    for ratio, colour in ((1.15, "C0"), (2.25, "C1")):
        name = f"With the nacelle, jet ratio {ratio}"
        found = example("wing_nacelle", "wing_nacelle", {"grids.2.exhaust.velocity_ratio": ratio})
        fan = next(opening for opening in found["openings"] if opening["type"] == "outflow")
        yield name, "orphans", found["connectivity"]["orphans"], 0, 0
        yield name, "cycles to 6 orders", found["iterations"] if found["converged"] else np.inf, 0, 1999
        yield name, "fan mass flow over that asked for", fan["mass_flow"] / fan["asked"], *near(1, 0.005)
        yield name, "section lift", lift_at(found, 3), None, None
        draw(cruise, section("wing_nacelle", 3), colour, f"jet ratio {ratio}")
    for case, title, colour, changes in (
        ("wing", "Wing alone", "k", {}),
        ("wing_nacelle", "With the nacelle", "C0", {}),
        ("wing_nacelle", "With it 0.7 chord further back", "C2", {"grids.2.ahead": 0.3}),
    ):
        example(case, case, {"flow.mach": 0.75, "flow.alpha": 1} | changes)
        yield f"{title}, Mach 0.75, alpha 1", "least Cp below the wing", section(case, 3)[1][1].min(), None, None
        draw(transonic, section(case, 3), colour, title.lower())
    transonic.axhline(exact.sonic_cp(0.75), color="grey", linewidth=0.5, label="sonic")
    cruise.set(xlabel="x / c", ylabel="Cp", ylim=(1.2, -1.3), title="Mach 0.63, alpha 2")
    transonic.set(xlabel="x / c", ylim=(1.2, -1.3), title="Mach 0.75, alpha 1")
    save(figure, "wing_nacelle")


@study
def placements():
    orphans = []
    for seed in range(20):
        case = workloads.placed_nacelle(WORK / "placed", seed, solver={"iterations": 1}, overset={"max_orphans": 10**9})
        nodes = mpi_overset.connect(case, case.parent, quiet=True)
        orphans.append(nodes["connectivity"]["orphans"] + solve(case)["connectivity"]["orphans"])
    yield "20 nacelle positions and sweeps", "orphans, of nodes and of cells", sum(orphans), 0, 0


@study
def onera_m6():
    stations = [round(workloads.M6_SPAN * station / 100, 5) for station in M6_STATIONS]
    found = solve(workloads.onera_m6(WORK / "m6", solver={"orders": 6}, output={"sections": stations}))
    name = "ONERA M6, Mach 0.8395, alpha 3.06"
    yield name, "CL", found["cl"], 0.27, 0.30
    yield name, "CD", found["cd"], None, None
    yield name, "cycles to 6 orders", found["iterations"], 0, 1999
    lines = (workloads.DATA / "onera_m6/case_2308.dat").read_text().splitlines()
    taps = np.loadtxt([line for line in lines if line.startswith(" ")])
    figure, grid = panels(4, 3.0, rows=2)
    for number, (axes, station) in enumerate(zip(grid, stations, strict=False)):
        draw(axes, section("m6", station), "C0")
        axes.plot(*taps[taps[:, 0] == number + 1][:, [2, 4]].T, "k.", markersize=4)
        axes.set(title=f"{M6_STATIONS[number]} % span", xlabel="x / c", ylabel="Cp", ylim=(1, -1.5))
    grid[-1].remove()
    save(figure, "onera_m6")


@study
def williams():
    for resolution in (2, 1):
        found = solve(workloads.williams(WORK / "williams", resolution=resolution, solver={"orders": 7}))
        name = f"Williams's two elements, Mach 0.1, resolution {resolution}"
        yield name, "CL", found["cl"], *near(3.7386, 0.03)
        yield name, "CD", found["cd"], None, None
        yield name, "cycles to 7 orders", found["iterations"], 0, 1999
    figure, (axes,) = panels(1, 7)
    wall = exact.read_table(WORK / "williams/surface.csv")
    for element in ("main", "flap"):
        x, _, cp = np.loadtxt(workloads.DATA / f"williams/williams_{element}_x_y_cp.txt").T
        axes.plot(*(wall[key][wall["surface"] == element] for key in ("x", "cp")), label=element)
        axes.plot(x, cp, "k.", markersize=4, label="exact" if element == "flap" else None)
    axes.set(xlabel="x", ylabel="Cp", ylim=(1.5, -10))
    save(figure, "williams")
