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

import numpy as np

from launch.tools import workloads
from mpi_overset.report.findings import Table
from mpi_overset.report.terminal import Console

# Each measure: its title, the doubles that it must move for a cell, and a peer's figure from a like machine.
MEASURES = {
    "spheres_large_s": ("Spheres, 4.0 M points: connectivity, s", None, ("TIOGA", 5.3)),
    "spheres_large_mib": ("Spheres, 4.0 M points: peak MiB", None, ("TIOGA", 1370)),
    "spheres_large_files_s": ("Spheres, 4.0 M points: reading, checking and writing, s", None, None),
    "spheres_small_s": ("Spheres, 0.5 M points: connectivity, s", None, ("TIOGA", 0.52)),
    "residual_ns": ("Bump: a residual, ns per cell", 20, ("ADflow", 146)),
    "iteration_ns": ("Bump: a smoothed five-stage iteration, ns per cell", 5 * 36, ("ADflow", 1050)),
    "bump_s": ("Bump: 6 orders, s", None, ("ADflow", 89)),
    "bump_bytes": ("Bump: bytes per cell", None, ("ADflow", 681)),
    "airfoil_s": ("Airfoil: 10 orders, s", None, ("ADflow", 8.3)),
    "donors_percent": ("wing_nacelle: overset exchange, % of an iteration", None, None),
    "help_s": ("--help, s", None, None),
    "first_iteration_s": ("naca0012: to the first iteration, s", None, None),
    "compile_s": ("wing_nacelle: compiling, on a first run, s", None, None),
}
CASES, PROGRAM = Path(__file__).resolve().parents[2] / "cases", [sys.executable, "-m", "mpi_overset"]


def median_seconds(action, repeats):
    action()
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

    problem = workloads.solver_for(workloads.bump(folder))
    stepper = RungeKutta(problem.level, Controls())
    iteration = median_seconds(lambda: (stepper.evaluate(), stepper.prepare(), stepper.advance()), 15)
    residual = median_seconds(lambda: problem.level.residual(stepper.residual), 41)
    return {"residual_ns": 1e9 * residual / problem.cells, "iteration_ns": 1e9 * iteration / problem.cells}


def command(name, case, folder, *settings, **environment):
    """The summary of a whole command, with its peak MiB. It runs in a fresh folder, so nothing is reused."""
    script = "import sys; from mpi_overset.cli.main import main\n"
    script += "from mpi_overset.output.rank_usage import peak_mib\n"
    script += "status = main(); print(peak_mib()); sys.exit(status)"
    words = [sys.executable, "-c", script, name, case, "-o", folder / "out", *(f"--set={each}" for each in settings)]
    done = subprocess.run(words, check=True, stdout=subprocess.PIPE, env=workloads.ENVIRONMENT | environment)
    summary = json.loads((folder / "out/summary.json").read_text())
    shutil.rmtree(folder / "out")
    return summary | {"mib": float(done.stdout.split()[-1])}


def spheres(folder):
    cases = {size: workloads.spheres_from_file(folder / size, size) for size in ("small", "large")}
    small, large = (command("connect", case, folder) for case in cases.values())
    return {
        "spheres_small_s": small["seconds"]["connect"],
        "spheres_large_s": large["seconds"]["connect"],
        "spheres_large_files_s": large["seconds"]["read"] + large["seconds"]["write"],
        "spheres_large_mib": large["mib"],
    }


def bump(folder):
    """Memory is counted above that of the same run on a tiny grid."""
    tiny, whole = (
        command("run", workloads.bump(folder, cells), folder, "solver.orders=6")
        for cells in ((16, 8, 8), (128, 64, 64))
    )
    assert whole["converged"]
    return {"bump_s": whole["seconds"]["solve"], "bump_bytes": 2**20 * (whole["mib"] - tiny["mib"]) / whole["cells"]}


def airfoil(folder):
    if not workloads.DATA.is_dir():
        return {}
    found = command("run", workloads.peers_airfoil(folder), folder, "solver.orders=10")
    assert found["converged"]
    return {"airfoil_s": found["seconds"]["solve"]}


def until_first_iteration(folder):
    start, words = time.perf_counter(), [*PROGRAM, "run", CASES / "naca0012/case.yaml", "-o", folder / "first"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=workloads.ENVIRONMENT) as process:
        next(line for line in process.stdout if line.split()[:1] == [b"0"])
        seconds = time.perf_counter() - start
        process.stdout.read()
    shutil.rmtree(folder / "first")
    return seconds


def overheads(folder):
    case, quick = CASES / "wing_nacelle/case.yaml", ("resolution=0.5", "solver.iterations=2")
    cold, warm = (
        sum(command("run", case, folder, *quick, MPI_OVERSET_CACHE=str(folder / "cache"))["seconds"].values())
        for _ in range(2)
    )
    shutil.rmtree(folder / "cache")
    (rank,) = command("run", case, folder, "solver.iterations=10")["by_rank"]
    return {
        "compile_s": cold - warm,
        "donors_percent": 100 * rank["donors"] / rank["iteration"],
        "help_s": median_seconds(lambda: subprocess.run([*PROGRAM, "--help"], stdout=subprocess.DEVNULL), 5),
        "first_iteration_s": statistics.median(until_first_iteration(folder) for _ in range(3)),
    }


def peer_figure(peers, name):
    if peers and os.access(peers, os.X_OK):
        printed = subprocess.run([peers, name], stdout=subprocess.PIPE, text=True, env=workloads.ENVIRONMENT)
        return json.loads(printed.stdout.splitlines()[-1]).get(name) if not printed.returncode else None
    return json.loads(peers.read_text()).get(name) if peers else None


def row(name, ours, theirs, rate):
    title, doubles, recorded = MEASURES[name]
    ours, spread = statistics.median(ours), f"{min(ours):.3g} to {max(ours):.3g}"
    floor = f"{8e9 * doubles / rate:.1f}" if doubles else ""
    if not recorded:
        return title, f"{ours:.3g}", spread, floor, "", ""
    peer, value = (theirs[0]["peer"], statistics.median(each["value"] for each in theirs)) if theirs else recorded
    return (
        title,
        f"{ours:.3g}",
        spread,
        floor,
        f"{peer} {value:.4g}{', recorded' * (not theirs)}",
        f"{value / ours:.1f}",
    )


def main():
    groups = {group.__name__: group for group in (spheres, kernels, bump, airfoil, overheads)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", type=Path, metavar="FILE")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--repeats", type=int, default=3)
    arguments, ours, theirs = parser.parse_args(), {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for step in ("connect", "run"):  # fill the cache of kernels
            command(step, workloads.spheres(scratch, "tiny", solver={"iterations": 25, "orders": 14}), Path(scratch))
        for group in arguments.only * arguments.repeats:
            for name, value in groups[group](Path(scratch)).items():
                ours.setdefault(name, []).append(value)
                if MEASURES[name][2] and (figure := peer_figure(arguments.peers, name)):
                    theirs.setdefault(name, []).append(figure)
    rate = bandwidth()
    rows = [row(name, ours[name], theirs.get(name), rate) for name in MEASURES if name in ours]
    title = f"Medians of {arguments.repeats}; one core streams {rate / 1e9:.0f} GB/s"
    Console(True).table(Table(title, ("measure", "ours", "range", "floor", "peer", "peer over ours"), rows))


if __name__ == "__main__":
    main()
