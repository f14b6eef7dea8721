"""Grids with known answers, and readers and launchers that share no code with the product."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import FortranFile

from launch.tools.workloads import write_case
from launch.validation.exact import read_table as table  # noqa: F401

ROOT = Path(__file__).resolve().parents[1]
ORIENTATIONS = list(itertools.product(itertools.permutations(range(3)), itertools.product((1, -1), repeat=3)))
SIDES = ["imin", "imax", "jmin", "jmax"]

# Taken before MPI starts in this process and adds its own variables.
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def python(*arguments, ranks=1, wrapper=(), cwd=None, **environment):
    launcher = [shutil.which("mpiexec", path=ENVIRONMENT["PATH"]), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, *wrapper, sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRONMENT | environment, capture_output=True, text=True, timeout=400, cwd=cwd)


def started(*arguments, ranks=1, **environment):
    """The command, running, in a process group of its own."""
    launcher = [shutil.which("mpiexec", path=ENVIRONMENT["PATH"]), "-n", str(ranks)] if ranks > 1 else []
    command, pipe = [*launcher, sys.executable, "-m", "mpi_overset", *map(str, arguments)], subprocess.PIPE
    return subprocess.Popen(
        command, env=ENVIRONMENT | environment, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    )


def wait_for(condition, seconds=200):
    until = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < until, "it never came"
        time.sleep(0.02)


def cli(*arguments, status=0, **options):
    done = python("-m", "mpi_overset", *arguments, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def box(lo, hi, shape):
    return np.stack(np.meshgrid(*map(np.linspace, lo, hi, shape), indexing="ij"), axis=-1)


def warp(xyz, amount=0.03):
    x, y, z = np.moveaxis(xyz, -1, 0)
    return xyz + amount * np.stack([np.sin(3 * y + z), np.sin(2 * x - 3 * z), np.cos(3 * x + 2 * y)], axis=-1)


def rotate(xyz, degrees):
    from scipy.spatial.transform import Rotation

    return xyz @ Rotation.from_euler("xyz", degrees, degrees=True).as_matrix().T


def reorient(array, orientation):
    order, signs = orientation
    return np.ascontiguousarray(array.transpose(*order, *range(3, array.ndim))[:: signs[0], :: signs[1], :: signs[2]])


def reoriented_face(face, orientation):
    order, signs = orientation
    axis = order.index("ijk".index(face[0]))
    return "ijk"[axis] + (face[1:] if signs[axis] > 0 else {"min": "max", "max": "min"}[face[1:]])


def ring(inner, outer, around, layers, centre=(0, 0), angles=(0, 360), stretch=1.0):
    """A one-plane O-grid with its wall at jmin."""
    theta = np.radians(np.linspace(*angles, around))[:, None]
    steps = np.concatenate([[0], np.cumsum(np.geomspace(1, stretch, layers - 1))])
    radius = inner + (outer - inner) * steps / steps[-1]
    x, y = centre[0] + radius * np.cos(theta), centre[1] + radius * np.sin(theta)
    return np.stack([x, y, 0 * x], axis=-1)[:, :, None]


def square(half, points):
    return box((-half, -half, 0), (half, half, 0), (points, points, 1))


def label(block, face, kind, **more):
    return {"block": block, "face": face, "type": kind, **more}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def cell_flow(folder):
    """Each block's conserved variables [i, j, k, 5] and IBLANK."""
    with h5py.File(folder / "solution.h5") as file:
        blocks = [file[f"blocks/{n + 1}"] for n in range(len(file["blocks"]))]
        return [(np.moveaxis(block["flow"][()], 0, -1), block["iblank"][()]) for block in blocks]


def centres(xyz):
    n = [max(size - 1, 1) for size in xyz.shape[:3]]
    shifts = list(itertools.product(*(range(min(size, 2)) for size in xyz.shape[:3])))
    return sum(xyz[a : a + n[0], b : b + n[1], c : c + n[2]] for a, b, c in shifts) / len(shifts)


@dataclass
class Mesh:
    xyz: np.ndarray
    plot: np.ndarray  # IBLANK of grid.xyz
    iblank: np.ndarray  # of XINTOUT
    cells: np.ndarray
    fractions: np.ndarray
    receivers: np.ndarray
    places: np.ndarray

    def interpolate(self, values):
        """At each stencil that this mesh gives."""
        total = 0
        for corner in itertools.product((0, 1), repeat=3):
            weight = np.where(corner, self.fractions, 1 - self.fractions).prod(axis=1)
            total = total + (weight * values[tuple((self.cells + corner).T)].T).T
        return total


def read_connectivity(folder):
    meshes = []
    with FortranFile(folder / "grid.xyz") as grid, FortranFile(folder / "XINTOUT") as file:
        grid.read_ints()
        for shape in grid.read_ints().reshape(-1, 3):
            xyz, plot = grid.read_record(np.dtype(("<f8", (3, *shape[::-1]))), np.dtype(("<i4", tuple(shape[::-1]))))
            _, given, _, _ = file.read_ints()
            raw = file.read_record("u1")
            cells, fractions = raw[: 12 * given].view("<i4"), raw[12 * given :].copy().view("<f8")
            taken = file.read_ints().reshape(4, -1) - 1
            iblank = file.read_ints().reshape(shape, order="F")
            stencils = cells.reshape(3, -1).T - 1, fractions.reshape(3, -1).T
            meshes.append(Mesh(xyz.T, plot.T, iblank, *stencils, taken[:3].T, taken[3]))
    return meshes


def assert_valid_connectivity(meshes, fringe=2, miss=1e-9):
    """Stencils land on their receivers and hold no hole, and no field point is within the fringe of one."""
    landed = np.concatenate([mesh.interpolate(mesh.xyz) for mesh in meshes])
    for mesh in meshes:
        assert np.abs(landed[mesh.places] - mesh.xyz[tuple(mesh.receivers.T)]).max(initial=0) < miss
        assert ((mesh.iblank == 1) == (mesh.plot == 1)).all()
        assert (mesh.plot < 0).sum() == len(mesh.receivers)
        for corner in itertools.product((0, 1), repeat=3):
            assert mesh.plot[tuple((mesh.cells + corner).T)].all()
        for axis, step in itertools.product(range(3), range(1, fringe + 1)):
            line = mesh.plot.swapaxes(0, axis)
            assert not (((line[step:] == 0) & (line[:-step] == 1)) | ((line[step:] == 1) & (line[:-step] == 0))).any()


def or_skip(path):
    """For the few outside files that are not public, and so may be missing where the public grids are not."""
    if not path.exists():
        pytest.skip(f"{path} is absent")
    return path


def official_check(folder, data, *options):
    done = python(or_skip(data.parent / "tools/check_xintout.py"), folder / "grid.xyz", folder / "XINTOUT", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def generated(folder, grids, **more):
    """The node arrays of a case's generated blocks."""
    import mpi_overset
    from mpi_overset.setup.sources import read_blocks

    return [block.xyz for block in read_blocks(mpi_overset.load(write_case(folder, grids=grids, **more))).blocks]
