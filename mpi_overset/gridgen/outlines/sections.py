"""Airfoil outlines. Each is two sides, from the trailing edge over the top to the nose and back underneath."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...case.grid_schema import Pairs, Profile
from ...core.arrays import Array
from ...core.errors import InputError
from ...formats.airfoils import read_airfoil
from ...formats.coordinates import read_pairs
from ..tools.spacing import arc_lengths
from . import trailing_edge
from .attempts import CrossedError
from .checks import between_points, shape_warnings, stray_point
from .ogrid import Outline, Piece, straight
from .trailing_edge import Sides

# In chords.
SLIGHT_CROSSING = 1e-3  # sides that cross by less, as rounded ordinates make them at a cusp, are parted
RINGING = 5e-4  # how far a spline may swing out beside the corners of a base
SWING = 5e-3  # and anywhere else
CROWDED = 0.1  # for each radian of the edge angle: how near a point may be to the one before it
THICK_EDGE = 0.02  # closing a wider gap changes the section enough to say so


def contour_points(pairs: Pairs, file: str | None) -> Array:
    """Complex points, from a case or from a table."""
    rows = read_pairs(Path(file)) if file else np.array(pairs)
    return rows[:, 0] + 1j * rows[:, 1]


@dataclass(frozen=True)
class Section:
    """An airfoil section, read or computed once."""

    origin: str
    is_blunt: bool  # whether an open trailing edge is kept
    smooth: Sides
    points: tuple[Array, int] | None  # a file's, and which of them is the nose
    warnings: list[str]

    @classmethod
    def of(cls, profile: Profile) -> "Section":
        is_blunt = profile.trailing_edge == "blunt"
        if not profile.file:
            return cls(profile.origin, is_blunt, _from_formula(profile), None, [])
        airfoil = read_airfoil(Path(profile.file))
        bare = _without_base(airfoil.points)
        z, nose = _as_asked(bare if _rings_at_base(airfoil.points, bare) else airfoil.points, profile)
        smooth = through(z, nose, cautious=_swings_wide(z, nose))
        warnings = airfoil.warnings + [f"{profile.file}: {warning}" for warning in shape_warnings(z, nose, smooth)]
        # If the smooth curves give a folded grid, `outline` fits new ones, and to the sides alone if it can.
        with contextlib.suppress(InputError):  # without its base it may not extend to a point
            z, nose = _as_asked(bare, profile)
        front, top, bottom = _corners(smooth)
        gap = abs(top - bottom) / abs((top + bottom) / 2 - front)
        if gap > THICK_EDGE and not is_blunt:
            warnings.append(
                f"{profile.file}: its trailing edge, {100 * gap:.1f} % of the chord thick, is closed by thinning the "
                "rear; only an airfoil with 'trailing_edge: blunt' keeps it"
            )
        return cls(profile.file, is_blunt, smooth, (z, nose), warnings)

    @property
    def chord(self) -> float:
        nose, top, bottom = _corners(self.smooth)
        return abs((top + bottom) / 2 - nose)

    def outline(self, edge_angle: float, unit_chord: bool = False) -> Outline:
        """Two pieces; or four, with the halves of a blunt base first and last. See `mended` for the angle."""
        sides = self.smooth
        if edge_angle and self.points:
            sides = through(*_spaced(*self.points, CROWDED * edge_angle * self.chord), cautious=True)
        nose, top, bottom = _corners(sides)
        middle = (top + bottom) / 2
        has_base = self.is_blunt and abs(top - bottom) > 1e-6 * abs(middle - nose)
        if edge_angle and ((top - bottom) / (middle - nose)).imag < 1e-6:
            has_base = False  # the two ends have crossed, by an error in their last digits
        try:
            upper, lower = mended(sides, edge_angle, self.origin, close=not has_base)
        except CrossedError:
            stray = stray_point(self.points[0]) if self.points else ""
            if not stray:
                raise
            raise CrossedError(
                f"{self.origin}: the outline crosses itself, and the point {stray} is far from those before and after "
                "it; correct or delete that row"
            ) from None
        if has_base:
            return [straight(middle, top), lambda t: upper(1 - t), lower, straight(bottom, middle)]
        shift, scale = (nose, abs(middle - nose)) if unit_chord else (0, 1)
        return [lambda t: (upper(1 - t) - shift) / scale, lambda t: (lower(t) - shift) / scale]


def _corners(sides: Sides) -> tuple[complex, complex, complex]:
    """The nose, and the ends of the upper and the lower side."""
    upper, lower = sides
    return upper(np.zeros(1))[0], upper(np.ones(1))[0], lower(np.ones(1))[0]


def mended(sides: Sides, edge_angle: float, origin: str, close: bool = True) -> Sides:
    """The sides, closed if asked. With an angle above 0 the edge is at least that wide a wedge, however thin it was."""
    if not edge_angle:
        _refuse_crossed(sides, origin)
        return trailing_edge.thinned(sides) if close else sides
    nose, top, _ = _corners(sides)
    depth, where = trailing_edge.deepest_crossing(sides)
    if depth > SLIGHT_CROSSING * abs(top - nose):
        _refuse_crossed(sides, origin)
        raise _crossed(origin, where)
    sides = trailing_edge.parted(trailing_edge.tapered(sides) if close else sides, edge_angle)
    _refuse_crossed(sides, origin)
    return sides


def _refuse_crossed(sides: Sides, origin: str) -> None:
    t = np.linspace(0.01, 0.99, 200)  # short of a cusp, where splines may touch
    z = np.concatenate([sides[0](t[::-1]), sides[1](t)])
    left = (np.diff(z).conj()[:, None] * (z - z[:-1, None])).imag  # of each segment, for each point
    straddles = left[:, :-1] * left[:, 1:] < -((1e-9 * np.ptp(z.real)) ** 2 * np.ptp(z.real) ** 2)
    crossings = np.argwhere(np.triu(straddles & straddles.T, 2))
    if len(crossings):
        raise _crossed(origin, z[crossings[0, 0]])


def _crossed(origin: str, where: complex) -> CrossedError:
    return CrossedError(
        f"{origin}: the outline crosses itself near ({where.real:.4g}, {where.imag:.4g}); "
        "check the order and the signs of the points there"
    )


def _from_formula(profile: Profile) -> Sides:
    shape = (profile.shape or "").lower().replace(" ", "")
    if shape == "cylinder":
        return (lambda t: 0.5 - 0.5 * np.exp(-1j * np.pi * t)), (lambda t: 0.5 - 0.5 * np.exp(1j * np.pi * t))
    if shape == "arc":
        return _biconvex(profile.thickness or 0.1)
    digits = re.fullmatch(r"naca(\d)(\d)(\d\d)", shape)
    if digits is None or digits[3] == "00" or (digits[1] != "0" and digits[2] == "0"):
        raise InputError(
            f"{profile.origin}: '{profile.shape}' is not a known shape; use naca and four digits, "
            "arc or cylinder, or give a coordinate 'file'"
        )
    return _naca_four_digit(
        camber=int(digits[1]) / 100,
        crest=int(digits[2]) / 10 or 0.5,
        thickness=profile.thickness or int(digits[3]) / 100,
        extend=profile.trailing_edge == "extend",
    )


def _biconvex(thickness: float) -> Sides:
    """Two circular arcs."""
    half = 2 * np.arctan(thickness)  # of the angle that each arc subtends

    def arc(t: Array) -> Array:
        return 0.5 + 0.5j * (np.exp(1j * half * (1 - 2 * t)) - np.cos(half)) / np.sin(half)

    return arc, lambda t: arc(t).conj()


def _naca_four_digit(camber: float, crest: float, thickness: float, extend: bool) -> Sides:
    """The formula of Abbott and von Doenhoff, "Theory of Wing Sections". `crest` is the x of the greatest camber."""
    end = 1.008930411365 if extend else 1.0  # where the formula's thickness runs out

    def side(t: Array, sign: int) -> Array:
        x = end * t * t
        half = 5 * thickness * (0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
        width = np.where(x < crest, crest, 1 - crest) ** 2
        slope = 2 * camber * (crest - x) / width
        camber_line = x + 1j * camber * (1 - (x - crest) ** 2 / width)
        return camber_line + sign * half * 1j * (1 + 1j * slope) / np.hypot(1, slope)

    return (lambda t: side(t, 1)), (lambda t: side(t, -1))


def _without_base(z: Array) -> Array:
    """The points from one corner of a flat base round to the other, if the file lists more of it than those."""
    steps = np.diff(z)
    is_upright = np.abs(steps.real) < 0.02 * np.abs(steps.imag)
    first = int(is_upright.argmin())
    last = len(z) - int(is_upright[::-1].argmin())
    return z[first:last] if last - first >= 5 else z


def _spaced(z: Array, nose: int, least: float) -> tuple[Array, int]:
    """Without the points that crowd their neighbours: between those, a small error in an ordinate is a steep slope."""
    kept = [0]
    for n in range(1, len(z) - 1):
        ahead = z[nose] if n < nose else z[-1]
        if n == nose or min(abs(z[n] - z[kept[-1]]), abs(z[n] - ahead)) >= least:
            kept.append(n)
    kept.append(len(z) - 1)
    if not 1 < kept.index(nose) < len(kept) - 2:
        return z, nose
    return z[kept], kept.index(nose)


def _rings_at_base(z: Array, bare: Array) -> bool:
    """Whether one spline through the base and the sides would swing out beside the corners."""
    from scipy.interpolate import CubicSpline

    if len(bare) == len(z):
        return False
    along = arc_lengths(z)
    first = int(np.flatnonzero(z == bare[0])[0])
    last = first + len(bare) - 1
    steps = np.array([n for n in (first - 1, first, last - 1, last) if 0 <= n < len(z) - 1])
    swing = CubicSpline(along, z)((along[steps] + along[steps + 1]) / 2) - (z[steps] + z[steps + 1]) / 2
    return bool(np.abs(swing).max() > RINGING * np.ptp(z.real))


def _swings_wide(z: Array, nose: int) -> bool:
    """Whether a cubic spline bulges between two points, as it does where a long step follows very short ones."""
    middles = (z[1:] + z[:-1]) / 2
    cubic = np.abs(between_points(z, nose, through(z, nose)) - middles)
    cautious = np.abs(between_points(z, nose, through(z, nose, cautious=True)) - middles)
    return bool((cubic > 3 * cautious + SWING * np.ptp(z.real)).any())


def _as_asked(z: Array, profile: Profile) -> tuple[Array, int]:
    """A file's points with the thickness and the extension that the case asks for, and which of them is the nose."""
    path = profile.file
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
    if not np.isfinite(z).all() or not (np.diff(arc_lengths(z)) > 0).all():
        raise InputError(f"{path}: its thickness cannot be scaled, as its sides are not apart; remove 'thickness'")
    return z, nose


def through(z: Array, nose: int, cautious: bool = False) -> Sides:
    """Splines through points in Selig's order.

    A cubic spline is the smoothest, but it overshoots beside a kink. The `cautious` curve takes its slopes in the rear
    half from the nearest points alone, by Akima's rule, and runs straight along a step far longer than the next.
    """
    from scipy.interpolate import Akima1DInterpolator, CubicHermiteSpline, CubicSpline

    along = arc_lengths(z)

    def curve(part: slice) -> Piece:
        spline = CubicSpline(along[part], z[part])
        if not cautious:
            return spline
        local = Akima1DInterpolator(along[part], np.column_stack([z[part].real, z[part].imag]))(along[part], 1)
        is_rear = np.abs(z[part] - z[nose]) > 0.5 * abs(z[0] - z[nose])
        slopes = np.where(is_rear, local @ [1, 1j], spline(along[part], 1))
        steps = np.diff(z[part])
        lengths = np.abs(steps)
        neighbours = np.minimum(np.append(lengths[1:], np.inf), np.append(np.inf, lengths[:-1]))
        for n in np.flatnonzero((lengths > 8 * neighbours) & (lengths > 0.05 * np.ptp(z.real))):
            slopes[n : n + 2] = steps[n] / lengths[n]
        return CubicHermiteSpline(along[part], z[part], slopes)

    turns = np.abs(np.angle(np.diff(z)[1:] / np.diff(z)[:-1]))
    if turns[nose - 1] > 2.2 and turns[nose - 1] > 8 * max(turns[nose - 2], turns[nose]):  # a sharp nose
        top, bottom = curve(slice(nose + 1)), curve(slice(nose, None))
    else:
        top = bottom = curve(slice(None))
    return (lambda t: top(along[nose] * (1 - t))), (lambda t: bottom(along[nose] + (along[-1] - along[nose]) * t))


def _with_thickness(z: Array, thickness: float) -> Array:
    """Scale about the camber line."""
    nose = int(z.real.argmin())
    top, bottom = (np.interp(z.real, side.real, side.imag) for side in (z[nose::-1], z[nose:]))
    camber = (top + bottom) / 2
    return z.real + 1j * (camber + (z.imag - camber) * thickness * np.ptp(z.real) / (top - bottom).max())
