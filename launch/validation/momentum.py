"""The force on whatever lies inside a closed surface, from a run's files alone. It shares no code with the product."""

from pathlib import Path

import h5py
import numpy as np
from scipy.io import FortranFile


def read_blocks(folder):
    """Each block's nodes [i, j, k, 3] and conserved variables [i, j, k, 5]. A one-plane grid gets unit span."""
    with FortranFile(Path(folder) / "grid.xyz") as grid, h5py.File(Path(folder) / "solution.h5") as solution:
        grid.read_ints()
        for number, shape in enumerate(grid.read_ints().reshape(-1, 3), 1):
            xyz = grid.read_record("u1")[: 24 * shape.prod()].view("<f8").reshape(3, *shape[::-1]).T
            if shape[2] == 1:
                xyz = np.concatenate([xyz, xyz + [0, 0, 1]], axis=2)
            yield xyz, np.moveaxis(solution[f"blocks/{number}/flow"][()], 0, -1)


def force_inside(folder, is_inside, stream, blocks=slice(None)):
    """The flux of momentum into the cells whose centres satisfy `is_inside`, through their faces with other cells.

    The momentum is counted from the free stream's velocity `stream`, so a leak of mass between overset grids does not
    show. The force on the bodies is this, and `stream` times the mass that they swallow. The surface must cross block
    interfaces, and never lie in one.
    """
    force = np.zeros(3)
    for xyz, flow in list(read_blocks(folder))[blocks]:
        n = flow.shape[:3]
        centres = sum(xyz[a : a + n[0], b : b + n[1], c : c + n[2]] for a, b, c in np.ndindex(2, 2, 2)) / 8
        inside = 1.0 * is_inside(*np.moveaxis(centres, 3, 0))
        for axis in range(3):
            x, q, c, flag = (np.moveaxis(values, axis, 0) for values in (xyz, flow, centres, inside))
            area = 0.5 * np.cross(x[1:-1, 1:, 1:] - x[1:-1, :-1, :-1], x[1:-1, :-1, 1:] - x[1:-1, 1:, :-1])
            area *= (np.sign((area * (c[1:] - c[:-1])).sum(axis=3)) * (flag[1:] - flag[:-1]))[..., None]  # inward
            for side in (q[1:], q[:-1]):
                velocity = side[..., 1:4] / side[..., :1]
                pressure = 0.4 * (side[..., 4] - 0.5 * (side[..., 1:4] * velocity).sum(axis=3))
                mass = (side[..., 1:4] * area).sum(axis=3)
                flux = mass[..., None] * (velocity - stream) + (pressure - 1 / 1.4)[..., None] * area
                force += 0.5 * flux.sum(axis=(0, 1, 2))
    return force


def net_drag(folder, summary, is_inside, area=1.0, blocks=slice(None)):
    """As a coefficient on `area`, of a run with no sideslip whose engines' faces end in `fan`, `jet` or `exhaust`."""
    mach, alpha = summary["mach"], np.radians(summary["alpha"])
    up = 1 if summary["model"] == "section" else 2
    wind = np.cos(alpha) * np.eye(3)[0] + np.sin(alpha) * np.eye(3)[up]
    swallowed = sum(o["mass_flow"] for o in summary["openings"] if o["name"].endswith(("fan", "jet", "exhaust")))
    return (force_inside(folder, is_inside, mach * wind, blocks) @ wind + swallowed * mach) / (0.5 * mach**2 * area)
