"""The cases that the benchmarks, the validation and the tests share. Each function writes one and returns its path."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from mpi_overset.formats import plot3d
from mpi_overset.mesh.block import Block

DATA = Path(os.environ.get("MPI_OVERSET_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
ALL_FACES = ["imin", "imax", "jmin", "jmax", "kmin", "kmax"]


def write_case(folder, blocks=None, **case):
    """`blocks` maps names to node arrays [i, j, k, 3]; they come before any `grids` in the case."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if blocks:
        plot3d.write_grid(folder / "input.xyz", [Block(name, xyz) for name, xyz in blocks.items()])
        case["grids"] = [{"file": "input.xyz", "names": list(blocks)}, *case.get("grids", [])]
    (folder / "input.yaml").write_text(yaml.safe_dump(case, sort_keys=False))
    return folder / "input.yaml"


def bump_grid(cells=(128, 64, 64)):
    lines = [np.linspace(lo, hi, n + 1) for lo, hi, n in zip((-1.5, 0, 0), (1.5, 1, 0.8), cells, strict=True)]
    x, height, z = np.meshgrid(*lines, indexing="ij")
    floor = 0.0625 * np.exp(-25 * x**2) * (1 + 0.5 * np.cos(np.pi * z / 0.8)) / 1.5
    return np.stack([x, floor + height * (0.8 - floor), z], axis=-1)


def bump(folder, cells=(128, 64, 64), **more):
    boundaries = [
        {"block": "bump", "face": ALL_FACES[2:], "type": "wall"},
        {"block": "bump", "face": ALL_FACES[:2], "type": "farfield"},
    ]
    return write_case(folder, {"bump": bump_grid(cells)}, boundaries=boundaries, flow={"mach": 0.5}, **more)


SPHERE_CENTRES = ([-0.65, 0.0, 0.0], [0.65, 0.1, 0.05])
SPHERE_SIZES = {"tiny": (11, 11, 29), "small": (33, 21, 61), "large": (65, 41, 125)}


def spheres(folder, size, **more):
    points, layers, box = SPHERE_SIZES[size]
    shells = [
        {"generate": "sphere", "name": name, "center": centre, "points": points, "layers": layers}
        for name, centre in zip("ab", SPHERE_CENTRES, strict=True)
    ]
    grids = [*shells, {"generate": "box", "min": [-3] * 3, "max": [3] * 3, "points": [box] * 3}]
    boundaries = [{"block": "box", "face": ALL_FACES, "type": "farfield"}]
    return write_case(folder, grids=grids, boundaries=boundaries, flow={"mach": 0.3}, **more)


def _thinned(block, axis):
    """Inviscid spacing: of the first 32 lines off the wall, keep numbers 1, 20, 25, 28, 30 and 32."""
    return replace(block, xyz=block.xyz.take([0, 19, 24, 27, 29, *range(31, block.shape[axis])], axis))


def naca4412_overset(folder, thinned=True, **more):
    wing, near, far = plot3d.read_grid(DATA / "naca4412/4412_xmera.fmt").blocks
    blocks = {"wing": (_thinned(wing, 2) if thinned else wing).xyz, "near": near.xyz, "far": far.xyz}
    boundaries = [
        {"block": "wing", "face": "kmin", "j": [25, -25], "type": "wall"},
        {"block": list(blocks), "face": ["imin", "imax"], "type": "symmetry"},
        {"block": "far", "face": ALL_FACES[2:], "type": "farfield"},
    ]
    return write_case(folder, blocks, boundaries=boundaries, **{"flow": {"mach": 0.3, "alpha": 4}} | more)


def naca4412_single(folder, thinned=True, **more):
    (wing,) = plot3d.read_grid(DATA / "naca4412/4412_standard.fmt").blocks
    boundaries = [
        {"block": "wing", "face": "jmin", "i": [41, 217], "type": "wall"},
        {"block": "wing", "face": ["kmin", "kmax"], "type": "symmetry"},
        {"block": "wing", "face": ["imin", "imax", "jmax"], "type": "farfield"},
    ]
    blocks = {"wing": (_thinned(wing, 1) if thinned else wing).xyz}
    return write_case(folder, blocks, boundaries=boundaries, **{"flow": {"mach": 0.3, "alpha": 4}} | more)


def ramp(folder, **more):
    boundaries = [
        {"block": 1, "face": ["kmin", "kmax"], "type": "wall"},
        {"block": 1, "face": ["imin", "imax"], "type": "symmetry"},
        {"block": 1, "face": ["jmin", "jmax"], "type": "farfield"},
    ]
    grids = [{"file": str(DATA / "ramp/ramp_noembed.fmt")}]
    return write_case(folder, grids=grids, boundaries=boundaries, flow={"mach": 2.0}, **more)


def nacelle(folder, **more):
    """The public powered nacelle from its OVERFLOW input, with a wedge of background that follows its axis."""
    from mpi_overset.pipeline.init import init

    folder = Path(folder)
    (folder / "starter.yaml").unlink(missing_ok=True)
    init(DATA / "nacelle/grid.in", DATA / "nacelle/overflow_test01.inp", folder / "starter.yaml")
    case = yaml.safe_load((folder / "starter.yaml").read_text())
    growth = np.cumsum(1.2 ** np.arange(1, 29))
    x = np.concatenate([340 - growth[::-1], np.arange(340.0, 530.5), 530 + growth])
    radius = np.concatenate([np.arange(0, 32.1, 0.8), 32 + 0.8 * growth])
    x, radius, angle = np.meshgrid(x, radius, np.radians([1, 0, -1]), indexing="ij")
    background = np.stack([x, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)
    case["boundaries"] += [
        {"block": "background", "face": ["kmin", "kmax"], "type": "symmetry"},
        {"block": "background", "face": ["imin", "imax", "jmax"], "type": "farfield"},
    ]
    return write_case(folder, {"background": background}, **case | more)
