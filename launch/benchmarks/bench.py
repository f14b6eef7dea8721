"""Our speed and memory on one rank, beside this machine's floor and beside the peers: python launch/benchmarks/bench.py

--peers takes a JSON file {measure: {"peer": name, "value": number}}, or a program that prints one as its last line when
given a measure's name. A program is run in turn with our own repeats. Without either, the recorded figures stand in.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from launch.tools import viscous_flows, workloads
from mpi_overset.report.findings import Table
from mpi_overset.report.terminal import Console

PROGRAM = [sys.executable, "-m", "mpi_overset"]
PROGRAM_WITH_PEAK = """
import sys
from mpi_overset.cli.main import main
from mpi_overset.output.rank_usage import peak_mib
status = main()
print(peak_mib())
sys.exit(status)
"""
TURBULENT_AIRFOILS = {"low_speed_s": (0.15, 10, 6e6), "transonic_s": (0.7, 1.49, 9e6)}  # Mach, alpha and Reynolds


class Measure(NamedTuple):
    title: str
    peer: str | None = None
    recorded: float | None = None  # the peer's figure on a like machine
    doubles: int | None = None  # that must be moved for each cell; they set the floor


MEASURES = {
    "spheres_large_s": Measure("Spheres, 4.0 M points: connectivity, s", "TIOGA", 5.3),
    "spheres_large_mib": Measure("Spheres, 4.0 M points: peak MiB", "TIOGA", 1370),
    "spheres_large_files_s": Measure("Spheres, 4.0 M points: reading, checking and writing, s"),
    "spheres_small_s": Measure("Spheres, 0.5 M points: connectivity, s", "TIOGA", 0.52),
    "moving_spheres_s": Measure("Moving spheres: connectivity at one step, s", "TIOGA", 6.5),
    "moving_spheres_first_s": Measure("Moving spheres: the first step, which builds the trees, s"),
    "reconnect_percent": Measure("pitching_airfoil: reconnecting, % of a time step"),
    "moving_early_mib": Measure("A small pitching airfoil: peak MiB in 200 steps"),
    "moving_late_mib": Measure("A small pitching airfoil: peak MiB in 2,000 steps"),
    "residual_ns": Measure("Bump: a residual, ns per cell", "ADflow", 146, doubles=20),
    "iteration_ns": Measure("Bump: a smoothed five-stage iteration, ns per cell", "ADflow", 1050, doubles=5 * 36),
    "bump_s": Measure("Bump: 6 orders, s", "ADflow", 89),
    "bump_bytes": Measure("Bump: bytes per cell", "ADflow", 681),
    "airfoil_s": Measure("Airfoil: 10 orders, s", "ADflow", 8.3),
    "low_speed_s": Measure("Turbulent airfoil, low speed: 8 orders, s", "ADflow", 21),
    "transonic_s": Measure("Turbulent airfoil, transonic: 8 orders, s", "ADflow", 45),
    "turbulent_bump_s": Measure("Turbulent bump: 6 orders, s"),
    "turbulent_bump_bytes": Measure("Turbulent bump: bytes per cell"),
    "donors_percent": Measure("wing_nacelle: overset exchange, % of an iteration"),
    "help_s": Measure("--help, s"),
    "first_iteration_s": Measure("naca0012: to the first iteration, s"),
    "compile_s": Measure("wing_nacelle: compiling, on a first run, s"),
}


def median_seconds(action, repeats):
    action()  # to warm up
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def bandwidth():
    """Bytes in a second that one core streams, reading two arrays and writing one back."""
    a, b = np.ones((2, 30_000_000))
    return 3 * a.nbytes / median_seconds(lambda: np.add(a, b, out=b), 7)


def kernels(folder):
    from mpi_overset.flow.runge_kutta import Controls, RungeKutta

    problem = workloads.solver_for(workloads.bump(folder), {"solver.flux": "jst"})  # the peer's scheme too
    stepper = RungeKutta(problem.level, Controls())

    def iterate():
        stepper.evaluate()
        stepper.prepare()
        stepper.advance()

    iteration = median_seconds(iterate, 15)
    residual = median_seconds(lambda: problem.level.residual(stepper.residual), 41)
    return {"residual_ns": 1e9 * residual / problem.cells, "iteration_ns": 1e9 * iteration / problem.cells}


def command(name, case, folder, *settings, **environment):
    """The summary of a whole command, with its peak MiB and a run's history. Each has a fresh folder."""
    words = [sys.executable, "-c", PROGRAM_WITH_PEAK, name, case, "-o", folder / "out"]
    words += [f"--set={setting}" for setting in settings]
    done = subprocess.run(words, check=True, stdout=subprocess.PIPE, env=workloads.ENVIRONMENT | environment)
    summary = json.loads((folder / "out/summary.json").read_text())
    if name == "run":
        summary["history"] = np.genfromtxt(folder / "out/history.csv", delimiter=",", names=True)
    shutil.rmtree(folder / "out")
    return summary | {"mib": float(done.stdout.split()[-1])}


def spheres(folder):
    small = command("connect", workloads.spheres_from_file(folder / "small", "small"), folder)
    large = command("connect", workloads.spheres_from_file(folder / "large", "large"), folder)
    return {
        "spheres_small_s": small["seconds"]["connect"],
        "spheres_large_s": large["seconds"]["connect"],
        "spheres_large_files_s": large["seconds"]["read"] + large["seconds"]["write"],
        "spheres_large_mib": large["mib"],
    }


def moving_spheres(folder):
    """At each of 20 steps, the second sphere moves by 0.01 along y and turns by a degree about z."""
    import mpi_overset
    from mpi_overset.parallel.comm import Comm
    from mpi_overset.setup.bodies import read_bodies
    from mpi_overset.setup.grid import read_grid
    from mpi_overset.setup.reconnect import Reconnector

    def seconds_of_steps(size, steps):
        body = {"name": "b", "blocks": "b", "center": workloads.SPHERE_CENTRES[1]}
        body |= {"velocity": [0, 0.01, 0], "spin": [0, 0, 1]}
        case = workloads.spheres(folder / "moving", size, bodies=[body], solver={"time": steps})
        system = read_grid(mpi_overset.load(case), Comm(), for_flow=True)
        bodies = read_bodies(system)
        reconnector, seconds = Reconnector(Comm(), system, None, bodies), []
        for step in range(1, steps + 1):
            poses = bodies.block_poses(bodies.assembly.advance(bodies.assembly.start(), step, np.zeros((1, 6))))
            start = time.perf_counter()
            reconnector.at(poses, f"step {step}")
            seconds.append(time.perf_counter() - start)
        return seconds

    seconds_of_steps("small", 2)  # to load the kernels
    seconds = seconds_of_steps("large", 20)
    return {"moving_spheres_s": statistics.median(seconds), "moving_spheres_first_s": seconds[0]}


def moving_airfoil(folder):
    """The share of a step is that of the steps by which a longer run exceeds a shorter, so the start is left out."""
    case = workloads.CASES / "pitching_airfoil/case.yaml"
    short, long = (
        command("run", case, folder, "solver.time_step=0.8", f"solver.time={0.8 * steps}")["seconds"]
        for steps in (5, 85)
    )
    return {"reconnect_percent": 100 * (long["reconnect"] - short["reconnect"]) / (long["solve"] - short["solve"])}


def moving_memory(folder):
    grids = [{"generate": "airfoil", "name": "wing", "shape": "naca0012", "reach": 1}, {"generate": "box"}]
    body = {
        "name": "wing",
        "blocks": "wing",
        "oscillate": {"rotate": [0, 0, 5], "translate": [0, 0.2, 0], "period": 47},
    }
    case = workloads.write_case(folder / "pitching", grids=grids, resolution=0.35, flow={"mach": 0.3}, bodies=[body])
    early, late = (command("run", case, folder, "solver.time_step=0.25", f"solver.time={end}") for end in (50, 500))
    return {"moving_early_mib": early["mib"], "moving_late_mib": late["mib"]}


def bump(folder):
    """Memory is counted above that of the same run on a tiny grid."""
    tiny = command("run", workloads.bump(folder, (16, 8, 8)), folder, "solver.orders=6")
    whole = command("run", workloads.bump(folder), folder, "solver.orders=6")
    assert whole["converged"]
    return {"bump_s": whole["seconds"]["solve"], "bump_bytes": 2**20 * (whole["mib"] - tiny["mib"]) / whole["cells"]}


def airfoil(folder):
    if not workloads.DATA.is_dir():
        print(f"The airfoil is left out: the public grids are not in {workloads.DATA}; set MPI_OVERSET_DATA.")
        return {}
    summary = command("run", workloads.peers_airfoil(folder), folder, "solver.orders=10")
    assert summary["converged"]
    return {"airfoil_s": summary["seconds"]["solve"]}


def turbulent_airfoil(folder):
    """Timed to the cycle at which the residuals of density and of turbulence have both fallen 8 orders."""
    if not workloads.DATA.is_dir():
        print(f"The turbulent airfoil is left out: the public grids are not in {workloads.DATA}.")
        return {}
    case, seconds = viscous_flows.resource_naca0012(folder), {}
    for name, (mach, alpha, reynolds) in TURBULENT_AIRFOILS.items():
        flow = f"flow.mach={mach}", f"flow.alpha={alpha}", f"flow.reynolds={reynolds}", "solver.orders=10"
        history = command("run", case, folder, *flow)["history"]
        has_fallen = [history[key] < 1e-8 * history[key][0] for key in ("density_residual", "turbulence_residual")]
        cycles = np.flatnonzero(np.all(has_fallen, axis=0))[0]
        seconds[name] = command("run", case, folder, *flow, f"solver.iterations={cycles}")["seconds"]["solve"]
    return seconds


def turbulent_bump(folder):
    tiny = command("run", viscous_flows.bump(folder, (16, 16, 8)), folder, "solver.iterations=14")
    whole = command("run", viscous_flows.bump(folder), folder, "solver.orders=6")
    assert whole["converged"]
    bytes_per_cell = 2**20 * (whole["mib"] - tiny["mib"]) / whole["cells"]
    return {"turbulent_bump_s": whole["seconds"]["solve"], "turbulent_bump_bytes": bytes_per_cell}


def seconds_to_first_iteration(folder):
    words = [*PROGRAM, "run", workloads.CASES / "naca0012/case.yaml", "-o", folder / "first"]
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=workloads.ENVIRONMENT) as process:
        next(line for line in process.stdout if line.split()[:1] == [b"0"])  # the history's row for iteration 0
        seconds = time.perf_counter() - start
        process.stdout.read()
    shutil.rmtree(folder / "first")
    return seconds


def seconds_compiling(case, folder):
    """What a short run takes with an empty cache of kernels, less what it takes with a full one."""
    cache = folder / "cache"
    quick = "resolution=0.5", "solver.iterations=2"
    cold = command("run", case, folder, *quick, MPI_OVERSET_CACHE=str(cache))
    warm = command("run", case, folder, *quick, MPI_OVERSET_CACHE=str(cache))
    shutil.rmtree(cache)
    return sum(cold["seconds"].values()) - sum(warm["seconds"].values())


def overheads(folder):
    case = workloads.CASES / "wing_nacelle/case.yaml"
    (rank,) = command("run", case, folder, "solver.iterations=10")["by_rank"]
    return {
        "compile_s": seconds_compiling(case, folder),
        "donors_percent": 100 * rank["donors"] / rank["iteration"],
        "help_s": median_seconds(lambda: subprocess.run([*PROGRAM, "--help"], stdout=subprocess.DEVNULL), 5),
        "first_iteration_s": statistics.median(seconds_to_first_iteration(folder) for _ in range(3)),
    }


def peer_figure(peers, name):
    """{"peer": its name, "value": its figure}, from the program or file that --peers names; or None."""
    if peers is None or MEASURES[name].peer is None:
        return None
    if not os.access(peers, os.X_OK):
        return json.loads(peers.read_text()).get(name)
    done = subprocess.run([peers, name], stdout=subprocess.PIPE, text=True, env=workloads.ENVIRONMENT)
    if done.returncode:
        return None
    return json.loads(done.stdout.splitlines()[-1]).get(name)


def peer_columns(measure, ours, figures):
    if measure.peer is None:
        return "", ""
    if not figures:
        return f"{measure.peer} {measure.recorded:.4g}, recorded", f"{measure.recorded / ours:.1f}"
    value = statistics.median(figure["value"] for figure in figures)
    return f"{figures[0]['peer']} {value:.4g}", f"{value / ours:.1f}"


def table_row(measure, values, peer_figures, bytes_per_second):
    ours = statistics.median(values)
    spread = f"{min(values):.3g} to {max(values):.3g}"
    floor = f"{8e9 * measure.doubles / bytes_per_second:.1f}" if measure.doubles else ""
    return measure.title, f"{ours:.3g}", spread, floor, *peer_columns(measure, ours, peer_figures)


def fill_kernel_cache(folder):
    case = workloads.spheres(folder, "tiny", solver={"iterations": 25, "orders": 14})
    command("connect", case, folder)
    command("run", case, folder)
    command("run", workloads.CASES / "pitching_airfoil/case.yaml", folder, "solver.time=2", "resolution=0.5")
    command("run", viscous_flows.bump(folder, (16, 16, 8)), folder, "solver.iterations=20")


GROUPS = (
    spheres,
    moving_spheres,
    moving_airfoil,
    moving_memory,
    kernels,
    bump,
    airfoil,
    turbulent_airfoil,
    turbulent_bump,
    overheads,
)


def main():
    groups = {group.__name__: group for group in GROUPS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", type=Path, metavar="FILE")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    ours = {name: [] for name in MEASURES}
    theirs = {name: [] for name in MEASURES}
    with tempfile.TemporaryDirectory() as scratch:
        fill_kernel_cache(Path(scratch))
        for _ in range(arguments.repeats):
            for group in arguments.only:
                for name, value in groups[group](Path(scratch)).items():
                    ours[name].append(value)
                    if figure := peer_figure(arguments.peers, name):
                        theirs[name].append(figure)
    rate = bandwidth()
    rows = [table_row(measure, ours[name], theirs[name], rate) for name, measure in MEASURES.items() if ours[name]]
    title = f"Medians of {arguments.repeats}; one core streams {rate / 1e9:.0f} GB/s"
    Console(True).table(Table(title, ("measure", "ours", "range", "floor", "peer", "peer over ours"), rows))


if __name__ == "__main__":
    main()
