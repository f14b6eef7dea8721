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
    """A CSV file's columns, by name."""
    with open(path, encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    columns = {name: np.array([row[n] for row in rows]) for n, name in enumerate(head)}
    text = ("block", "body", "cause", "surface", "side", "stopped_by", "converged")
    return {name: column if name in text else column.astype(float) for name, column in columns.items()}


def computed_density(folder):
    """The centres [n, 3] and the density of every computed cell."""
    centres, densities = [], []
    with h5py.File(Path(folder) / "solution.h5") as file:
        for number, block in enumerate(plot3d.read_grid(Path(folder) / "grid.xyz").blocks, 1):
            rho = file[f"blocks/{number}/flow"][0]
            live = file[f"blocks/{number}/iblank"][()] == 1
            ni, nj, nk = rho.shape
            shifts = itertools.product(*(range(min(size, 2)) for size in block.shape))
            corners = [block.xyz[i : i + ni, j : j + nj, k : k + nk] for i, j, k in shifts]
            centres.append((sum(corners) / len(corners))[live])
            densities.append(rho[live])
    return np.concatenate(centres), np.concatenate(densities)


def density_errors(folder, exact):
    centres, rho = computed_density(folder)
    return rho - exact(centres[:, 0], centres[:, 1])


def sod_density(x, time=0.2):
    """Sod's Riemann problem: density and pressure are 1 and 1 left of x = 0.5, and 0.125 and 0.1 right of it."""
    c_left = np.sqrt(1.4)
    c_right = np.sqrt(1.4 * 0.1 / 0.125)

    def velocity_behind_fan(p):
        return 5 * c_left * (1 - p ** (1 / 7))

    def velocity_behind_shock(p):
        return (p - 0.1) / np.sqrt(0.125 * (1.2 * p + 0.02))

    p = brentq(lambda p: velocity_behind_fan(p) - velocity_behind_shock(p), 0.1, 1)
    u = velocity_behind_fan(p)
    speed = (x - 0.5) / time
    # The fan's head and tail, the contact and the shock; and the density to the left of each.
    wave_speeds = [-c_left, 1.2 * u - c_left, u, c_right * np.sqrt((6 * p / 0.1 + 1) / 7)]
    densities = [1.0, ((5 - speed / c_left) / 6) ** 5, p ** (1 / 1.4), 0.125 * (6 * p + 0.1) / (p + 0.6)]
    return np.select([speed < wave for wave in wave_speeds], densities, 0.125)


def cone_pressure(mach, degrees):
    """Taylor and Maccoll's surface pressure, over the free stream's. Speeds are over that of a vacuum."""

    def taylor_maccoll(theta, velocity):
        radial, polar = velocity
        sound_squared = 0.2 * (1 - radial**2 - polar**2)
        numerator = polar**2 * radial - sound_squared * (2 * radial + polar / np.tan(theta))
        return [polar, numerator / (sound_squared - polar**2)]

    def on_the_cone(shock_angle):
        """The velocity through the cone, and the pressure there."""
        normal_mach_squared = (mach * np.sin(shock_angle)) ** 2
        speed = (1 + 5 / mach**2) ** -0.5
        radial = speed * np.cos(shock_angle)
        polar = -speed * np.sin(shock_angle) * (normal_mach_squared + 5) / (6 * normal_mach_squared)
        angles = shock_angle, np.radians(degrees)
        end = solve_ivp(taylor_maccoll, angles, [radial, polar], rtol=1e-10, atol=1e-12).y[:, -1]
        across_shock = (7 * normal_mach_squared - 1) / 6
        isentropic = ((1 - end[0] ** 2) / (1 - radial**2 - polar**2)) ** 3.5
        return end[1], across_shock * isentropic

    shock_angle = brentq(lambda angle: on_the_cone(angle)[0], np.arcsin(1 / mach) + 0.01, 1.0)
    _, pressure = on_the_cone(shock_angle)
    return pressure


def choked_mass_flow(area, pressure_ratio, total_temperature):
    """In units of the free stream's density and speed of sound."""
    return area * pressure_ratio / np.sqrt(total_temperature) / 1.2**3


def karman_trefftz(alpha, points=20001, centre=-0.08 + 0.06j, wedge=12.0):
    """The outline from the trailing edge over the top, as x + iy; its incompressible Cp; and its lift over q."""
    power = 2 - wedge / 180
    radius = abs(1 - centre)
    turn = np.exp(1j * np.radians(alpha))
    circle = centre + (1 - centre) * np.exp(1j * np.linspace(1e-9, 2 * np.pi - 1e-9, points))
    ratio = ((circle - 1) / (circle + 1)) ** power
    outline = power * (1 + ratio) / (1 - ratio)
    derivative = 4 * power**2 * ratio / ((1 - ratio) ** 2 * (circle**2 - 1))
    circulation = 4 * np.pi * radius * np.sin(np.radians(alpha) - np.angle(1 - centre))
    speed = 1 / turn - turn * (radius / (circle - centre)) ** 2 + 0.5j * circulation / (np.pi * (circle - centre))
    return outline, 1 - abs(speed / derivative) ** 2, 2 * circulation


def surface_errors(folder, outline, cp):
    """A 2-D surface's Cp less the exact one at the nearest point of its outline, for each face."""
    wall = read_table(folder / "surface.csv")
    nearest = np.abs(np.subtract.outer(wall["x"] + 1j * wall["y"], outline)).argmin(axis=1)
    return wall["cp"] - cp[nearest]


def shock(surface, mach):
    """Where an airfoil's upper Cp rises through the sonic value, and by how much it rises over six cells there."""
    upper = surface["y"] > 0
    order = np.argsort(surface["x"][upper])
    x = surface["x"][upper][order]
    cp = surface["cp"][upper][order]
    last = np.flatnonzero(cp < sonic_cp(mach))[-1]
    return np.interp(sonic_cp(mach), cp[last : last + 2], x[last : last + 2]), cp[last + 3] - cp[last - 3]


def sonic_cp(mach):
    return (((5 + mach**2) / 6) ** 3.5 - 1) / (0.7 * mach**2)


def lifting_surface(semi_span, alpha, section_lift, strips=240):
    """Span stations and their lift on a rectangular wing of unit chord, by Weissinger's vortex lattice.

    Each strip has a horseshoe vortex at its quarter chord, and no flow through the wing at its three-quarter chord.
    The chord is stretched so that an endless wing would have `section_lift`, to allow for thickness and Mach number.
    """
    alpha = np.radians(alpha)
    chord = section_lift / (2 * np.pi * alpha)
    behind = chord / 2  # from the bound vortex to the control points
    places = -semi_span * np.cos(np.linspace(0, np.pi, 2 * strips + 1))
    edges, stations = places[::2], places[1::2]
    across = stations[:, None] - edges
    # By Biot and Savart's law, a horseshoe's downwash is the difference of this between its two corners.
    corner = (1 + np.hypot(behind, across) / behind) / across / (4 * np.pi)
    circulation = np.linalg.solve(corner[:, :-1] - corner[:, 1:], np.full(strips, alpha))
    return stations, 2 * circulation
