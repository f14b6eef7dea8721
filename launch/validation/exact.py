"""Exact solutions for a gas with gamma 1.4, and how far a run's results are from them."""

import csv
import itertools
from pathlib import Path

import h5py
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from mpi_overset.formats import plot3d


def read_table(path):
    with open(path, encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    columns = {name: np.array([row[n] for row in rows]) for n, name in enumerate(head)}
    text = ("block", "cause", "surface", "side", "stopped_by", "converged")
    return {name: column if name in text else column.astype(float) for name, column in columns.items()}


def computed_density(folder):
    """The centres [n, 3] and the density of every computed cell."""
    centres, densities = [], []
    with h5py.File(Path(folder) / "solution.h5") as file:
        for number, block in enumerate(plot3d.read_grid(Path(folder) / "grid.xyz").blocks, 1):
            rho, live = file[f"blocks/{number}/flow"][0], file[f"blocks/{number}/iblank"][()] == 1
            shifts = list(itertools.product(*(range(min(size, 2)) for size in block.shape)))
            corners = (block.xyz[i:, j:, k:][: rho.shape[0], : rho.shape[1], : rho.shape[2]] for i, j, k in shifts)
            centres.append((sum(corners) / len(shifts))[live])
            densities.append(rho[live])
    return np.concatenate(centres), np.concatenate(densities)


def density_errors(folder, exact):
    centres, rho = computed_density(folder)
    return rho - exact(centres[:, 0], centres[:, 1])


def sod_density(x, time=0.2):
    c_left, c_right = np.sqrt(1.4), np.sqrt(1.4 * 0.1 / 0.125)

    def behind_fan(p):
        return 5 * c_left * (1 - p ** (1 / 7))

    p = brentq(lambda p: behind_fan(p) - (p - 0.1) / np.sqrt(0.125 * (1.2 * p + 0.02)), 0.1, 1)
    u, speed = behind_fan(p), (x - 0.5) / time
    edges = [-c_left, 1.2 * u - c_left, u, c_right * np.sqrt((6 * p / 0.1 + 1) / 7)]
    states = [1.0, ((5 - speed / c_left) / 6) ** 5, p ** (1 / 1.4), 0.125 * (6 * p + 0.1) / (p + 0.6)]
    return np.select([speed < edge for edge in edges], states, 0.125)


def cone_pressure(mach, degrees):
    """Taylor and Maccoll's surface pressure, over the free stream's."""

    def behind_shock(angle):
        normal = (mach * np.sin(angle)) ** 2
        speed = (1 + 5 / mach**2) ** -0.5  # over the greatest speed
        start = [speed * np.cos(angle), -speed * np.sin(angle) * (normal + 5) / (6 * normal)]

        def slope(theta, v):
            sound = 0.2 * (1 - v[0] ** 2 - v[1] ** 2)
            return [v[1], (v[1] ** 2 * v[0] - sound * (2 * v[0] + v[1] / np.tan(theta))) / (sound - v[1] ** 2)]

        end = solve_ivp(slope, (angle, np.radians(degrees)), start, rtol=1e-10, atol=1e-12).y[:, -1]
        return end[1], (7 * normal - 1) / 6 * ((1 - end[0] ** 2) / (1 - start[0] ** 2 - start[1] ** 2)) ** 3.5

    return behind_shock(brentq(lambda angle: behind_shock(angle)[0], np.arcsin(1 / mach) + 0.01, 1.0))[1]


def choked_mass_flow(area, pressure_ratio, total_temperature):
    """In units of the free stream's density and speed of sound."""
    return area * pressure_ratio / np.sqrt(total_temperature) / 1.2**3


def karman_trefftz(alpha, points=20001, centre=-0.08 + 0.06j, wedge=12.0):
    """The outline from the trailing edge over the top, as x + iy; its incompressible Cp; and its lift over q."""
    power, radius, turn = 2 - wedge / 180, abs(1 - centre), np.exp(1j * np.radians(alpha))
    circle = centre + (1 - centre) * np.exp(1j * np.linspace(1e-9, 2 * np.pi - 1e-9, points))
    ratio = ((circle - 1) / (circle + 1)) ** power
    outline, slope = power * (1 + ratio) / (1 - ratio), 4 * power**2 * ratio / ((1 - ratio) ** 2 * (circle**2 - 1))
    circulation = 4 * np.pi * radius * np.sin(np.radians(alpha) - np.angle(1 - centre))
    speed = 1 / turn - turn * (radius / (circle - centre)) ** 2 + 0.5j * circulation / (np.pi * (circle - centre))
    return outline, 1 - abs(speed / slope) ** 2, 2 * circulation


def surface_errors(folder, outline, cp):
    """A 2-D surface's Cp less the exact one at the nearest point of its outline, for each face."""
    found = read_table(folder / "surface.csv")
    return found["cp"] - cp[np.abs(np.subtract.outer(found["x"] + 1j * found["y"], outline)).argmin(axis=1)]


def shock(surface, mach):
    """Where an airfoil's upper Cp rises through the sonic value, and by how much it rises over six cells there."""
    upper = surface["y"] > 0
    x, cp = (surface[key][upper][np.argsort(surface["x"][upper])] for key in ("x", "cp"))
    last = np.flatnonzero(cp < sonic_cp(mach))[-1]
    return np.interp(sonic_cp(mach), cp[last : last + 2], x[last : last + 2]), cp[last + 3] - cp[last - 3]


def sonic_cp(mach):
    return (((5 + mach**2) / 6) ** 3.5 - 1) / (0.7 * mach**2)


def lifting_surface(semi_span, alpha, section_lift, strips=240):
    """Weissinger's method: span stations and their lift, for a rectangular wing.

    The chord is stretched so that an endless wing would have `section_lift`, to allow for thickness and Mach.
    """
    alpha = np.radians(alpha)
    behind = section_lift / (2 * np.pi * alpha) / 2  # from the bound vortex to the control points
    places = -semi_span * np.cos(np.linspace(0, np.pi, 2 * strips + 1))
    edges, stations = places[::2], places[1::2]
    across = stations[:, None] - edges
    corner = (1 + np.hypot(behind, across) / behind) / across / (4 * np.pi)
    return stations, 2 * np.linalg.solve(corner[:, :-1] - corner[:, 1:], np.full(strips, alpha))
