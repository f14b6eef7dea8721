"""Cases that test the scheme and its convergence: viscous spacing, strong shocks and ducts."""

import numpy as np

from launch.tools.workloads import DATA, write_case

JOUKOWSKI_CHORD = 2 + 1.2 + 1 / 1.2


def _plane(z):
    """A block from complex nodes [i, j]."""
    return np.stack([z.real, z.imag, 0 * z.real], axis=-1)[:, :, None]


def _stretched(first, last, cells):
    """From 0 to `last`, in steps that grow geometrically from about `first`."""
    return np.r_[0, np.geomspace(first, last, cells)]


def viscous_c_grid(folder, **more):
    """A symmetric Joukowski airfoil of about unit chord. Its wall and its wake cut have cells 1e-6 thick."""
    half = np.r_[np.sin(np.linspace(0, np.pi / 2, 49)), np.cosh(_stretched(0.03, 3, 20)[1:])]
    # A half plane, whose square is a C-grid round a plate. That is mapped to a circle, and the circle to the airfoil.
    root = np.r_[-half[:0:-1], half][:, None] + 1j * _stretched(1e-6, 10, 64)
    circle = (root + np.sqrt(root - 1) * np.sqrt(root + 1)) ** 2
    shifted = 1.1 * circle - 0.1
    wall = {"block": "airfoil", "face": "jmin", "i": [21, 117], "type": "wall"}
    more.setdefault("flow", {"mach": 0.4, "alpha": 3})
    return write_case(folder, {"airfoil": _plane((shifted + 1 / shifted) / JOUKOWSKI_CHORD)}, boundaries=[wall], **more)


def joukowski_lift(alpha):
    """Of that airfoil, in incompressible flow."""
    return 8 * np.pi * 1.1 * np.sin(np.radians(alpha)) / JOUKOWSKI_CHORD


def turbulence_model_airfoil(folder, **more):
    """The NACA 0012 C-grid of NASA's Turbulence Modeling Resource."""
    grids = [{"file": str(DATA / "tmr/n0012_225-65.p2dfmt")}]
    wall = {"block": 1, "face": "jmin", "i": [49, 177], "type": "wall"}
    return write_case(folder, grids=grids, boundaries=[wall], flow={"mach": 0.15, "alpha": 10}, **more)


def pitching_airfoil(folder, **more):
    """The C-grid of CFL3D's pitching airfoil, held still."""
    grids = [{"file": str(DATA / "pitching/n0012_257.fmt")}]
    wall = {"block": 1, "face": "kmin", "j": [41, 217], "type": "wall"}
    return write_case(folder, grids=grids, boundaries=[wall], flow={"mach": 0.6, "alpha": 2.9, "up": "z"}, **more)


def delta_wing(folder, **more):
    """Half of a flat delta wing of 70 degrees, in confocal ellipses. Its sharp edge sheds a vortex."""
    beyond = _stretched(0.06, 2.5, 8)[1:]
    x = np.r_[-beyond[::-1], np.linspace(0, 1, 21), 1 + beyond][:, None, None]
    angle = np.linspace(-np.pi / 2, np.pi / 2, 33)[None, :, None]
    height = _stretched(1e-5, 2.5, 32)[None, None, :]
    half_span = float(np.tan(np.radians(20)))
    y = np.hypot(half_span * np.clip(x, 0, 1), height) * np.cos(angle)
    xyz = np.stack(np.broadcast_arrays(x, y, height * np.sin(angle)), axis=-1)
    boundaries = [
        {"block": "delta", "face": "kmin", "i": [9, 29], "type": "wall"},
        {"block": "delta", "face": ["jmin", "jmax"], "type": "symmetry"},
    ]
    given = {"flow": {"mach": 0.2, "alpha": 15}, "reference": {"area": half_span / 2}}
    return write_case(folder, {"delta": xyz}, boundaries=boundaries, **(given | more))


def blunt_cylinder(folder, mach, cells=(96, 40), **more):
    """The front of a unit cylinder. The grid follows the bow shock, which is what brings on a carbuncle."""
    angle = np.linspace(-1, 1, cells[0] + 1)[:, None] * np.radians(80)
    standoff = 0.386 * np.exp(4.67 / mach**2)  # of the shock, by Billig's correlation
    radius = 1 + np.linspace(0, 1, cells[1] + 1) * standoff * (1.7 + 2.6 * angle**2)
    wall = {"block": "nose", "face": "jmin", "type": "wall"}
    return write_case(
        folder, {"nose": _plane(-radius * np.exp(-1j * angle))}, boundaries=[wall], flow={"mach": mach}, **more
    )


def pitot_cp(mach):
    """Rayleigh's formula."""
    ratio = (1.2 * mach**2) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5
    return (ratio - 1) / (0.7 * mach**2)


def venturi(folder, reference_mach, outlet_over_total, **more):
    """A channel whose throat is 1 high and whose ends are 1.5, fed at the total pressure of the reference stream."""
    x = np.linspace(-3, 5, 65)[:, None]
    height = 1.5 - 0.5 * np.cos(np.clip(x / np.where(x < 0, 2.5, 4.5), -1, 1) * np.pi / 2) ** 2
    total = (1 + 0.2 * reference_mach**2) ** 3.5
    boundaries = [
        {"block": "duct", "face": ["jmin", "jmax"], "type": "wall"},
        {"block": "duct", "face": "imin", "type": "inflow"},
        {"block": "duct", "face": "imax", "type": "outflow", "pressure": outlet_over_total * total},
    ]
    blocks = {"duct": _plane(x + 1j * height * np.linspace(0, 1, 17))}
    return write_case(folder, blocks, boundaries=boundaries, flow={"mach": reference_mach}, **more)
