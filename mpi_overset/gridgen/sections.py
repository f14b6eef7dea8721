"""Airfoil outlines. Each is two sides, from the trailing edge over the top to the nose and back underneath."""

import re
from pathlib import Path

import numpy as np

from ..case.grid_schema import Pairs, Profile
from ..formats.coordinates import read_airfoil, read_pairs
from ..mesh.block import Array
from ..mesh.errors import InputError
from .ogrid import Outline, Piece, straight
from .spacing import arc_lengths

Sides = tuple[Piece, Piece]  # the upper and the lower, each from the nose to the trailing edge


def contour_points(pairs: Pairs, file: str | None) -> Array:
    """Complex points, from a case or from a table."""
    rows = read_pairs(Path(file)) if file else np.array(pairs)
    return rows[:, 0] + 1j * rows[:, 1]


def outline(profile: Profile, unit_chord: bool = False) -> Outline:
    """Two pieces; or four, with the halves of a blunt base first and last."""
    upper, lower = sides = _from_file(Path(profile.file), profile) if profile.file else _from_formula(profile)
    nose, top, bottom = upper(np.zeros(1))[0], upper(np.ones(1))[0], lower(np.ones(1))[0]
    middle = (top + bottom) / 2
    refuse_crossed(sides, profile.file or profile.origin)
    if profile.trailing_edge == "blunt" and abs(top - bottom) > 1e-6 * abs(middle - nose):
        return [straight(middle, top), lambda t: upper(1 - t), lower, straight(bottom, middle)]
    over, under = closed(sides)
    shift, scale = (nose, abs(middle - nose)) if unit_chord else (0, 1)
    return [lambda t: (over(t) - shift) / scale, lambda t: (under(t) - shift) / scale]


def refuse_crossed(sides: Sides, origin: str) -> None:
    t = np.linspace(0.01, 0.99, 200)  # short of a cusp, where splines may touch
    z = np.concatenate([sides[0](t[::-1]), sides[1](t)])
    left = (np.diff(z).conj()[:, None] * (z - z[:-1, None])).imag  # of each segment, for each point
    straddles = left[:, :-1] * left[:, 1:] < -((1e-9 * np.ptp(z.real)) ** 2 * np.ptp(z.real) ** 2)
    for segment, _ in np.argwhere(np.triu(straddles & straddles.T, 2)):
        raise InputError(
            f"{origin}: the outline crosses itself near ({z[segment].real:.4g}, {z[segment].imag:.4g}); "
            "check the order and the signs of the points there"
        )


def closed(sides: Sides) -> Outline:
    """The outline, with any gap at the trailing edge taken out of the rear of the section."""
    (nose, top), (_, bottom) = (side(np.array([0.0, 1.0])) for side in sides)

    def thinned(side: Piece, end: complex, t: Array) -> Array:
        z = side(t)
        return z + ((top + bottom) / 2 - end) * ((z - nose) / (end - nose)).real.clip(0) ** 4

    return [lambda t: thinned(sides[0], top, 1 - t), lambda t: thinned(sides[1], bottom, t)]


def _from_formula(profile: Profile) -> Sides:
    shape = (profile.shape or "").lower().replace(" ", "")
    if shape == "cylinder":
        return (lambda t: 0.5 - 0.5 * np.exp(-1j * np.pi * t)), (lambda t: 0.5 - 0.5 * np.exp(1j * np.pi * t))
    if shape == "arc":
        half = 2 * np.arctan(profile.thickness or 0.1)

        def arc(t: Array) -> Array:
            return 0.5 + 0.5j * (np.exp(1j * half * (1 - 2 * t)) - np.cos(half)) / np.sin(half)

        return arc, lambda t: arc(t).conj()
    digits = re.fullmatch(r"naca(\d)(\d)(\d\d)", shape)
    if digits is None or digits[3] == "00" or (digits[1] != "0" and digits[2] == "0"):
        raise InputError(
            f"{profile.origin}: '{profile.shape}' is not a known shape; use naca and four digits, "
            "arc or cylinder, or give a coordinate 'file'"
        )
    camber, crest, thickness = (
        int(digits[1]) / 100,
        int(digits[2]) / 10 or 0.5,
        profile.thickness or int(digits[3]) / 100,
    )
    end = 1.008930411365 if profile.trailing_edge == "extend" else 1.0  # where the formula's thickness runs out

    def side(t: Array, sign: int) -> Array:
        x = end * t * t
        half = 5 * thickness * (0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
        width = np.where(x < crest, crest, 1 - crest) ** 2
        slope = 2 * camber * (crest - x) / width
        return (
            x + 1j * camber * (1 - (x - crest) ** 2 / width) + sign * half * 1j * (1 + 1j * slope) / np.hypot(1, slope)
        )

    return (lambda t: side(t, 1)), (lambda t: side(t, -1))


def _from_file(path: Path, profile: Profile) -> Sides:
    z = read_airfoil(path)
    if profile.thickness:
        z = _with_thickness(z, profile.thickness)
    if profile.trailing_edge == "extend" and abs(z[0] - z[-1]) > 1e-9 * np.ptp(z.real):
        a, b = z[0] - z[1], z[-1] - z[-2]
        reach = ((z[-1] - z[0]).conjugate() * b).imag / (a.conjugate() * b).imag
        if not 0 < reach * abs(a) < 0.2 * np.ptp(z.real):
            raise InputError(f"{path}: its two sides do not meet soon behind the trailing edge; use 'close' or 'blunt'")
        z = np.concatenate([[z[0] + reach * a], z, [z[0] + reach * a]])
    nose = int(np.abs(z - (z[0] + z[-1]) / 2).argmax())
    if not 1 < nose < len(z) - 2:
        raise InputError(f"{path}: each side of an airfoil needs at least 3 points")
    return through(z, nose)


def through(z: Array, nose: int) -> Sides:
    """Splines through points in Selig's order."""
    from scipy.interpolate import CubicSpline

    along = arc_lengths(z)
    turns = np.abs(np.angle(np.diff(z)[1:] / np.diff(z)[:-1]))
    if turns[nose - 1] > 2.2 and turns[nose - 1] > 8 * max(turns[nose - 2], turns[nose]):  # a sharp nose
        top, bottom = CubicSpline(along[: nose + 1], z[: nose + 1]), CubicSpline(along[nose:], z[nose:])
    else:
        top = bottom = CubicSpline(along, z)
    return (lambda t: top(along[nose] * (1 - t))), (lambda t: bottom(along[nose] + (along[-1] - along[nose]) * t))


def _with_thickness(z: Array, thickness: float) -> Array:
    """Scale about the camber line."""
    nose = int(z.real.argmin())
    top, bottom = (np.interp(z.real, side.real, side.imag) for side in (z[nose::-1], z[nose:]))
    camber = (top + bottom) / 2
    return z.real + 1j * (camber + (z.imag - camber) * thickness * np.ptp(z.real) / (top - bottom).max())
