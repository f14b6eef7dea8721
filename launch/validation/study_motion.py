"""Validation of flow in time and of moving bodies: against exact motions, theory, CFL3D and measurements."""

import h5py
import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import hankel2

from launch.tools import moving_flows as flows
from launch.tools.workloads import DATA
from launch.validation.exact import read_table
from launch.validation.studies import WORK, Result, near, panels, save, solve

ONE_PER_CENT = (0, 1)


def history(case):
    solve(case)
    return read_table(case.parent / "history.csv")


def trajectory(case):
    solve(case)
    return read_table(case.parent / "bodies.csv")


def final_flow(case):
    """[5, cells]: the conserved variables of the computed cells."""
    solve(case)
    with h5py.File(case.parent / "solution.h5") as file:
        return np.hstack([block["flow"][()][:, block["iblank"][()] == 1] for block in file["blocks"].values()])


def theodorsen_lift(frequency, pitch, plunge):
    """The complex amplitude of CL, for degrees nose up about the quarter chord, and chords upward."""
    deficiency = hankel2(1, frequency) / (hankel2(1, frequency) + 1j * hankel2(0, frequency))
    alpha, depth, rate = np.radians(pitch), -2 * plunge, 1j * frequency  # in half chords and their time of passage
    apparent = np.pi * (rate**2 * depth + rate * alpha + 0.5 * rate**2 * alpha)
    return apparent + 2 * np.pi * deficiency * (rate * depth + alpha + rate * alpha)


def first_harmonic(rows, key, steps):
    """The complex amplitude over the last period, which has so many steps, relative to a sine that starts at 0."""
    period = rows["time"][-1] - rows["time"][-1 - steps]
    return 2j * np.mean((rows[key] * np.exp(-2j * np.pi * rows["time"] / period))[-steps:])


def piston_path(mass, times):
    """Each face sends out a simple wave, so its pressure follows from its speed alone."""

    def rates(_, state):
        (left, right), speed = flows.PISTON_PRESSURES, state[1]
        return speed, (left * (1 - 0.2 * speed) ** 7 - right * (1 + 0.2 * speed) ** 7) / mass

    return solve_ivp(rates, (0, times[-1]), (0, 0), t_eval=times, rtol=1e-10, atol=1e-12).y[0]


def top_attitudes(times):
    """By Euler's equations, with no torque."""
    inertia = np.array(flows.TOP["inertia"])
    momentum = inertia @ np.radians(flows.TOP["spin"])

    def rates(_, rotation):
        rotation = rotation.reshape(3, 3)
        spin = rotation @ np.linalg.solve(inertia, rotation.T @ momentum)
        return np.cross(spin, rotation, axisb=0, axisc=0).ravel()

    found = solve_ivp(rates, (0, times[-1]), np.eye(3).ravel(), t_eval=times, rtol=1e-11, atol=1e-12)
    return Rotation.from_matrix(found.y.T.reshape(-1, 3, 3))


def fall_depth(mass_ratio, times):
    """With an added mass that equals the displaced mass, and no buoyancy."""
    return 0.5 * flows.FALL_GRAVITY * mass_ratio / (1 + mass_ratio) * times**2


def per_cent_apart(ours, exact):
    """The greatest difference along the way, over the greatest exact value."""
    return 100 * np.abs(ours - exact).max() / np.abs(exact).max()


def moving_grids():
    folder = WORK / "moving_grids"
    figure, (lifts, loops) = panels(2)

    flow = final_flow(flows.tumbling_grid(folder / "tumbling", steps=100))
    yield Result(
        "A warped block tumbles through a box", "range of the uniform flow", np.ptp(flow, axis=1).max(), (0, 1e-12)
    )

    fixed, flown = (
        history(flows.airfoil_in_box(folder / f"flies_{flies}", flies, steps=240)) for flies in (False, True)
    )
    apart = 100 * np.abs(flown["cl"] / fixed["cl"] - 1).max()
    yield Result(
        "An airfoil flown across a fixed box", "lift from a fixed one's in a wind, % at most", apart, ONE_PER_CENT
    )
    lifts.plot(0.3 * fixed["time"], fixed["cl"], label="fixed in a wind")
    lifts.plot(0.3 * flown["time"][::4], flown["cl"][::4], "o", markersize=3, label="flown through still air")
    lifts.set(title="Impulsive start at Mach 0.3", xlabel="chords travelled", ylabel="CL")

    steps = 32, 64, 128
    ends = [final_flow(flows.vortex_through_moving_patch(folder / f"vortex_{n}", n, time=4.0)) for n in steps]
    changes = np.sqrt((np.diff(ends, axis=0) ** 2).mean(axis=(1, 2)))
    order = float(np.log2(changes[0] / changes[1]))
    yield Result("A vortex through a spinning overlap", "order in time, from 32, 64 and 128 steps", order, (1.9, 3))

    for name, frequency, pitch, plunge in (
        ("pitching", 0.1, 1, 0),
        ("pitching", 0.5, 1, 0),
        ("plunging", 0.5, 0, 0.01),
        ("pitching and plunging", 0.25, 1, 0.02),
    ):
        rows = history(flows.thin_airfoil(folder / f"{name}_{frequency}".replace(" ", "_"), frequency, pitch, plunge))
        theory = theodorsen_lift(frequency, pitch, plunge)
        ratio = first_harmonic(rows, "cl", 48) / theory
        case = f"NACA 0002 {name}, k {frequency}"
        yield Result(case, "lift over Theodorsen's", abs(ratio), near(1, 0.05))
        yield Result(case, "its phase less his, degrees", np.degrees(np.angle(ratio)), (-3, 3))
        if not plunge:
            phase = np.linspace(0, 2 * np.pi, 49)
            (line,) = loops.plot(np.sin(phase), (theory * np.exp(1j * phase)).imag, label=f"Theodorsen, k {frequency}")
            loops.plot(np.sin(phase), rows["cl"][-49:], "o", markersize=3, color=line.get_color())
    loops.set(title="Pitching at Mach 0.05", xlabel="alpha, degrees", ylabel="CL", xticks=[-1, -0.5, 0, 0.5, 1])
    save(figure, "moving_grids")


def free_bodies():
    folder = WORK / "free_bodies"
    figure, (pistons, falls) = panels(2)

    rows = trajectory(flows.heavy_sphere(folder / "top"))
    time = rows["time"]
    path = np.outer(time, flows.TOP_VELOCITY) + 0.5 * np.outer(time**2, flows.TOP_GRAVITY)
    case = "A heavy sphere, tumbling under gravity"
    yield Result(
        case, "error of its path, %", per_cent_apart(np.column_stack([rows[m] for m in "xyz"]), path), (0, 0.1)
    )
    attitudes = Rotation.from_euler("xyz", np.column_stack([rows["r" + m] for m in "xyz"]), degrees=True)
    error = (attitudes * top_attitudes(time).inv()).magnitude().max()
    yield Result(case, "error of its attitude, % of a radian", 100 * error, (0, 0.1))

    for mass in (2, 0.02):
        rows = trajectory(flows.piston(folder / f"piston_{mass}", mass))
        exact = piston_path(mass, rows["time"])
        yield Result(f"A free piston of mass {mass}", "error of its path, %", per_cent_apart(rows["x"], exact), (0, 2))
        (line,) = pistons.plot(rows["time"], exact, label=f"mass {mass}")
        pistons.plot(rows["time"][::5], rows["x"][::5], "o", markersize=3, color=line.get_color())
    pistons.set(title="Piston; the lines are exact", xlabel="time", ylabel="x")

    for ratio in (2, 0.1, 0.01):
        rows = trajectory(flows.falling_cylinder(folder / f"cylinder_{ratio}", ratio))
        exact = fall_depth(ratio, rows["time"])
        case = f"A falling cylinder, {ratio} times the displaced mass"
        yield Result(case, "error of its path, %", per_cent_apart(-rows["y"], exact), (0, 3))
        (line,) = falls.plot(rows["time"], -exact, label=f"mass ratio {ratio}")
        falls.plot(rows["time"][::3], rows["y"][::3], "o", markersize=3, color=line.get_color())
    falls.set(title="Cylinder; the lines are exact", xlabel="time", ylabel="y")
    save(figure, "free_bodies")


def unsteady_viscous():
    folder = WORK / "unsteady_viscous"
    figure, (lift, moment, shedding) = panels(3, width=3.8)

    theirs = read_table(DATA / "pitching/cfl3d_last_period.csv")
    measured = np.loadtxt(DATA / "pitching/alphaclcm_exp.dat", skiprows=1)
    for axes, key, column in ((lift, "cl", 1), (moment, "cm", 2)):
        axes.plot(measured[:, 0], measured[:, column], "ks", markersize=4, label="Landon's measurements")
        axes.plot(theirs["alpha"], theirs[key], "k--", linewidth=0.8, label="CFL3D")
        axes.set(title="AGARD CT3", xlabel="alpha, degrees", ylabel=key.upper())
    # Their phase is taken from their angle, as their clock did not start with the motion.
    swing = np.exp(2j * np.pi * theirs["time"] / flows.CT3_PERIOD)
    terms = np.linalg.lstsq(np.column_stack([swing.imag, swing.real]), theirs["alpha"] - flows.CT3_MEAN, rcond=None)[0]
    their_phase = np.angle(swing) + np.arctan2(terms[1], terms[0])
    for name, overset in (("one grid", False), ("overset", True)):
        rows = history(flows.agard_ct3(folder / name.replace(" ", "_"), overset))
        rows = {key: column[-160:] for key, column in rows.items()}
        phase = 2 * np.pi * rows["time"] / flows.CT3_PERIOD
        apart = np.abs(np.interp(their_phase, phase, rows["cl"], period=2 * np.pi) - theirs["cl"]).max()
        yield Result(f"AGARD CT3, {name}", "CL from CFL3D's, at most", apart, (0, 0.02), (0, 0.05))
        yield Result(f"AGARD CT3, {name}", "cycles in a step", rows["cycles"].mean())
        for axes, key in ((lift, "cl"), (moment, "cm")):
            axes.plot(flows.CT3_MEAN + flows.CT3_AMPLITUDE * np.sin(phase), rows[key], label=name)

    rows = history(flows.shedding_cylinder(folder / "cylinder"))
    travel, cl = 0.1 * rows["time"], rows["cl"]
    rises = np.flatnonzero((cl[:-1] < 0) & (cl[1:] >= 0))[-6:]
    crossings = travel[rises] - cl[rises] * np.diff(travel)[rises] / np.diff(cl)[rises]
    case = "Cylinder, Mach 0.1, Re 100"
    yield Result(case, "Strouhal number", 1 / np.diff(crossings).mean(), near(0.1645, 0.02))
    yield Result(case, "mean CD; published 1.33 to 1.35", rows["cd"][rises[0] : rises[-1]].mean(), near(1.34, 0.02))
    shedding.plot(travel[5:], cl[5:], label="CL")
    shedding.plot(travel[5:], rows["cd"][5:], label="CD")
    shedding.set(title="Cylinder at Re 100", xlabel="diameters travelled")
    save(figure, "unsteady_viscous")
