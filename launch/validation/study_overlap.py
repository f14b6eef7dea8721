"""Validation of overset interpolation: what an overlap does to a smooth flow, and to a shock."""

import itertools

import numpy as np

from launch.tools import workloads
from launch.validation import exact
from launch.validation.studies import WORK, Result, solve

SAME_LOADS = (-0.3, 0.3)  # per cent


def overlap():
    yield from _vortex_along_an_overlap()
    yield from _shock_through_an_overlap()


def vortex_error(folder, across):
    """The RMS density error of the supersonic vortex, with an overlap along the flow."""
    solve(workloads.supersonic_vortex(folder, across, "along"))
    errors = exact.density_errors(folder, lambda x, y: workloads.supersonic_vortex_flow(x, y)[0])
    return np.sqrt(np.mean(errors**2))


def _vortex_along_an_overlap():
    name, sizes = "Supersonic vortex along an overlap", (16, 32, 64, 128)
    errors = [vortex_error(WORK / "vortex", across) for across in sizes]
    slope, _ = np.polyfit(np.log(sizes), np.log(errors), 1)
    yield Result(name, "order of the RMS density error", -slope, (1.9, 3))
    yield Result(name, "order between the two finest grids", np.log2(errors[-2] / errors[-1]), (1.9, 3))


def _shock_through_an_overlap():
    solver = {"orders": 10}
    uncut = solve(workloads.naca0012(WORK / "uncut", 0.8, 1.25, solver=solver))
    for line, outward in itertools.product((4, 8, 16), (False, True)):
        cut = solve(workloads.naca0012_cut(WORK / "cut", 0.8, 1.25, line, outward, solver=solver))
        name = f"NACA 0012 cut {line} cells from the wall, moved {'round and out' if outward else 'round'}"
        for load in ("cl", "cd"):
            change = 100 * (cut[load] / uncut[load] - 1) if cut["converged"] else np.nan
            yield Result(name, f"change of {load.upper()}, %", change, SAME_LOADS)
