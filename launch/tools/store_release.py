"""Have a released commit write the small files that tests/released opens with today's code.

    python launch/tools/store_release.py COMMIT

The files go to tests/released/COMMIT, where the tests find them. Run this once for each release and commit the result.
Never write an earlier release's files again to make a test pass: users hold files like them.

    cases/NAME    a shipped case as it was typed, and with every default filled in; a sample of its nodes
    runs/NAME     a case and its grid; in out/, a run that stopped part-way; in unbroken.json, how a whole run ended
    connected     what `connect` wrote for the overset case
    job_array     the summaries of a job array's tasks, and the polar that `report` made of them

The runs read their grids from files. A checkpoint holds a hash of the nodes, and a generator's last bits vary with the
machine's mathematical library.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from launch.tools.workloads import ROOT
from mpi_overset.formats import plot3d

PLACEHOLDER = "/released"  # stands for the folder that the files were written in
SAMPLED_NODES = 12  # of each block

AIRFOIL = [{"generate": "airfoil", "shape": "naca0012", "far_field": 10, "cells": [24, 8]}]
AIRFOIL_IN_A_BOX = [
    {"generate": "airfoil", "shape": "naca0012", "reach": 1.2, "cells": [24, 10]},
    {"generate": "box", "min": [-2.5, -3, 0], "max": [3.5, 3, 0], "points": [21, 21, 1]},
]
LIFTING = {"mach": 0.5, "alpha": 2}

# For each run: the generators of its grid, the rest of its case, and the iteration that it is stopped after.
RUNS = {
    # At this Mach number the iteration is slow, so the checkpoint also holds the memory of Anderson acceleration.
    "steady": (AIRFOIL, {"flow": {"mach": 0.05, "alpha": 2}, "solver": {"orders": 10}}, 45),
    "overset": (AIRFOIL_IN_A_BOX, {"flow": LIFTING, "solver": {"orders": 10}}, 12),
    "unsteady": (AIRFOIL, {"flow": LIFTING, "solver": {"time": 0.5}}, 12),
    "potential": (AIRFOIL, {"flow": LIFTING, "solver": {"equations": "potential", "orders": 10}}, 2),
    "sweep": (AIRFOIL, {"flow": {"mach": 0.5}, "sweep": {"alpha": [1, 3]}, "solver": {"orders": 10}}, 12),
}

# What is stored. The rest is either large or never read back.
KEPT = [
    "cases/*/*.yaml",
    "cases/*/nodes.json",
    "runs/*/case.yaml",
    "runs/*/grid.xyz",
    "runs/*/unbroken.json",
    "runs/*/out/summary.json",
    "runs/*/out/solution.h5",
    "runs/sweep/out/points/*/solution.h5",
    "runs/overset/out/case.yaml",
    "runs/overset/out/report.json",
    "runs/steady/out/solution.q",
    "connected/case.yaml",
    "connected/XINTOUT",
    "job_array/points/*/summary.json",
    "job_array/polar.csv",
]


class Release:
    """The code of one commit, unpacked into a folder."""

    def __init__(self, commit, tree):
        self.tree = tree
        tree.mkdir()
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x"], cwd=tree, check=True, input=archive.stdout)

    def __call__(self, *arguments):
        """Run one of its commands."""
        command = [sys.executable, "-m", "mpi_overset", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(self.tree)}
        subprocess.run(command, cwd=self.tree, env=environment, check=True, stdout=subprocess.DEVNULL)


def write_cases(release, folder, scratch):
    shutil.copytree(release.tree / "cases", folder)
    for case in sorted(folder.glob("*/case.yaml")):
        release("convert", case, case.with_name("resolved.yaml"))
        if case.parent.name == "wireframe_nacelle":  # its nodes come from a file that is too large to store
            continue
        release("grid", case, "-o", scratch / "nodes.xyz")
        samples = []
        for block in plot3d.read_grid(scratch / "nodes.xyz").blocks:
            indices = np.random.default_rng(0).integers(block.shape, size=(SAMPLED_NODES, 3))
            nodes = block.xyz[tuple(indices.T)].round(12)
            samples.append({"shape": list(block.shape), "indices": indices.tolist(), "nodes": nodes.tolist()})
        case.with_name("nodes.json").write_text(json.dumps(samples) + "\n")


def write_run(release, folder, scratch, generators, settings, stop_after):
    folder.mkdir(parents=True)
    (scratch / "generators.yaml").write_text(yaml.safe_dump({"grids": generators}))
    release("grid", scratch / "generators.yaml", "-o", folder / "grid.xyz")
    grid = {"file": "grid.xyz", "names": [each["generate"] for each in generators]}
    wall = {"block": "airfoil", "face": "jmin", "type": "wall"}
    case = folder / "case.yaml"
    case.write_text(yaml.safe_dump({"grids": [grid], "boundaries": [wall], **settings}, sort_keys=False))

    release("run", case, "-o", folder / "out", "--set", f"solver.iterations={stop_after}")
    release("run", case, "-o", folder / "unbroken")
    summary = json.loads((folder / "unbroken/summary.json").read_text())
    ending = {key: summary[key] for key in ("stopped_by", "iterations", "cl", "cd", "cm", "polar") if key in summary}
    (folder / "unbroken.json").write_text(json.dumps(ending, indent=1) + "\n")


def write_job_array(release, folder, case):
    """As slurm/polar.sh does."""
    for number, alpha in enumerate((1, 3), 1):
        release("run", case, "-o", folder / f"points/{number:03d}", "--set", "sweep=", "--set", f"flow.alpha={alpha}")
    release("report", folder)


def store(work, target):
    """Copy the files with the placeholder for `work`. It is padded to the same length, so HDF5 files stay valid."""
    real = os.fsencode(work)
    placeholder = PLACEHOLDER.encode().ljust(len(real), b"_")
    for pattern in KEPT:
        for path in work.glob(pattern):
            copy = target / path.relative_to(work)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(path.read_bytes().replace(real, placeholder))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit", help="a tag or a short hash; it names the folder")
    commit = parser.parse_args().commit
    target = ROOT / "tests/released" / commit
    if target.exists():
        parser.error(f"{target} exists already")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        release = Release(commit, scratch / "tree")
        work = scratch / "work"
        write_cases(release, work / "cases", scratch)
        for run, (generators, settings, stop_after) in RUNS.items():
            write_run(release, work / "runs" / run, scratch, generators, settings, stop_after)
        release("connect", work / "runs/overset/case.yaml", "-o", work / "connected")
        write_job_array(release, work / "job_array", work / "runs/sweep/case.yaml")
        store(work, target)


if __name__ == "__main__":
    main()
