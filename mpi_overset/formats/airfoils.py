"""Airfoil coordinate files: from each usual layout to Selig's order."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .coordinates import Part, read_table

_SIDE = r"upper|lower|\btop\b|bottom|suction|pressure side|pressure surface|extrados|intrados|oberseite|unterseite"
_NO_SURFACE = r"(camber|chord|mean)[ _-]?line"  # airfoiltools.com lists these below the surface
_PART_TITLE = re.compile(f"{_SIDE}|{_NO_SURFACE}", re.IGNORECASE)
_AERODYN_COUNT = re.compile(r"^(\d{1,9})\s+NumCoords\b", re.IGNORECASE | re.MULTILINE)
WIDEST_BASE = 0.8  # of the chord
SHORT_SIDE = 0.01  # and how far apart along it the two sides may end


@dataclass(frozen=True)
class Airfoil:
    points: Array  # complex, from the trailing edge over the top and back underneath
    warnings: list[str]


def read_airfoil(path: Path) -> Airfoil:
    table = read_table(path, _PART_TITLE)
    first, *later = table.parts
    parts = [first, *(part for part in later if not re.search(_NO_SURFACE, part.title, re.IGNORECASE))]
    rows = np.concatenate([part.rows for part in parts])
    lines = np.concatenate([part.lines for part in parts])
    warnings = [f"{path}, {line} is taken as a note, not as a point" for line in table.suspect_lines]
    gaps = np.isnan(rows).any(axis=1)
    if gaps.any():
        listed = ", ".join(map(str, lines[gaps][:6]))
        warnings.append(f"{path}, line {listed}: an ordinate is missing, so the outline has no point there")
    if np.nanmax(np.abs(rows)) > 1e12:
        raise InputError(f"{path}, line {lines[np.nanmax(np.abs(rows), axis=1).argmax()]}: this is no coordinate")
    if count := _AERODYN_COUNT.search(first.title):
        if int(count[1]) != len(rows):
            warnings.append(
                f"{path}: NumCoords is {count[1]}, but {len(rows)} points follow; check that none is missing"
            )
        if _starts_with_reference(rows):
            rows, lines, gaps = rows[1:], lines[1:], gaps[1:]
    rows = _without_extra_columns(rows, first)
    if rows.shape[1] > 2:
        z = _side_by_side(path, rows, first)
    else:
        z = _one_below_the_other(path, rows[~gaps], lines[~gaps], warnings)
    z = _in_seligs_order(path, z)
    chord = np.ptp(z.real)
    if table.suspect_lines and abs(z[0].real - z[-1].real) > 1e-3 * chord:
        line = table.suspect_lines[0]
        raise InputError(f"{path}, {line} is not a pair of numbers; correct it, or start a note with '# '")
    if _area(z) < 1e-9 * chord**2:
        raise InputError(f"{path}: the section has no thickness; give an upper and a lower side that are apart")
    return Airfoil(_with_both_ends(path, z, warnings), warnings)


def _starts_with_reference(rows: Array) -> bool:
    """AeroDyn's first point is the one that moments are taken about. An outline would start at an edge, and close."""
    z = _complex(rows)
    chord = np.ptp(z.real)
    is_at_edge = min(z[0].real - z[1:].real.min(), z[1:].real.max() - z[0].real) < 0.02 * chord
    return not is_at_edge or abs(z[1] - z[0]) > 0.9 * chord


def _with_both_ends(path: Path, z: Array, warnings: list[str]) -> Array:
    """Carry a side that stops short on to the end of the other, as when a polygon's first point is not repeated."""
    middle = (z[0] + z[-1]) / 2
    gap = (z[0] - z[-1]) / (middle - z[np.abs(z - middle).argmax()])  # along the chord and across it, in chords
    if abs(gap.real) < max(SHORT_SIDE, 2 * abs(gap.imag)):
        return z
    side, end, edge = ("lower", z[-1], z[0]) if gap.real > 0 else ("upper", z[0], z[-1])
    warnings.append(
        f"{path}: its {side} side stops at x = {end.real:g}, and is carried on to the trailing edge at "
        f"({edge.real:g}, {edge.imag:g}); add any points that are missing"
    )
    return np.append(z, edge) if gap.real > 0 else np.append(edge, z)


def _area(z: Array) -> float:
    """Positive if the points run anticlockwise."""
    return float((z.conj() * np.roll(z, -1)).imag.sum() / 2)


def _without_extra_columns(rows: Array, first: Part) -> Array:
    """Leave out a constant z or curve number, and a count of the rows, as CAD and meshing programs write them."""
    has_lower_column = re.search("lower", first.title.rpartition("\n")[2], re.IGNORECASE)
    if rows.shape[1] == 2 or has_lower_column:  # a flat lower side is constant too
        return rows
    varying = rows[:, (rows != rows[0]).any(axis=0)]
    if varying.shape[1] == 3 and (np.diff(varying[:, 0]) == 1).all() and varying[0, 1] > 0.9 * varying[:, 1].max():
        varying = varying[:, 1:]
    return varying if varying.shape[1] == 2 else rows


def _side_by_side(path: Path, rows: Array, first: Part) -> Array:
    """The columns x, upper and lower; or x and y of the upper side, and then of the lower."""
    heading = first.title.rpartition("\n")[2]
    is_ordinates = not re.search(r"\bcp\b|\by_?[ct]\b|(camber|thickness)(?!\W*\d)", heading, re.IGNORECASE)
    if rows.shape[1] in (3, 4) and is_ordinates:
        lower_columns = [0, 2] if rows.shape[1] == 3 else [2, 3]
        pairs = rows[:, :2], rows[:, lower_columns]
        sides = [_from_the_nose(_complex(side[~np.isnan(side).any(axis=1)])) for side in pairs]
        if all(len(side) > 2 and _is_one_side(side) for side in sides):
            upper, lower = sides
            chord = np.ptp(upper.real)
            if abs(upper[0] - lower[0]) < 0.1 * chord and abs(upper[-1].real - lower[-1].real) < 0.1 * chord:
                return np.concatenate([upper[::-1], lower])
    raise InputError(
        f"{path}, line {first.lines[0]}: these {rows.shape[1]} columns are no airfoil. Write x and y on each line, "
        "with decimal points; or x, upper y and lower y; or x and y of the upper side and then of the lower"
    )


def _one_below_the_other(path: Path, rows: Array, lines: Array, warnings: list[str]) -> Array:
    """Points that run round the section, from a table of two columns."""
    if len(rows) < 3:
        raise InputError(f"{path}: an airfoil needs at least 5 different points")
    is_separator = (rows[1:-1] == 999).all(axis=1)  # as MSES writes between elements
    if is_separator.any():
        raise _second_element(path, lines[1 + is_separator.argmax()])
    upper, lower = rows[0]
    z = _complex(rows)
    if upper >= 2 and lower >= 2 and upper.is_integer() and lower.is_integer():
        if upper + lower == len(rows) - 1:  # Lednicer's: the counts, and then each side
            return np.concatenate([_from_the_nose(z[1 : int(upper) + 1])[::-1], _from_the_nose(z[int(upper) + 1 :])])
        if _are_counts(z):
            z = z[1:]
            warnings.append(
                f"{path}, line {lines[0]}: it counts {upper:g} and {lower:g} points, but {len(z)} follow; "
                "check that none is missing"
            )
    if np.ptp(z.imag) > 3 * np.ptp(z.real) or not np.ptp(z.real):
        _refuse_stray_end(path, z, lines)
        raise InputError(
            f"{path}: the section stands on end. Put x in the first column, and give x and y in the same unit; "
            "'rotate' turns a section"
        )
    chord = np.abs(z - z[0]).max()
    gap = z[-1] - z[0]
    is_base = abs(gap.real) < 0.3 * abs(gap.imag) and abs(gap) < WIDEST_BASE * chord
    if abs(gap) <= 0.2 * chord or is_base:
        return z
    along = _from_the_nose(z)
    if _is_one_side(along) and (z.imag >= -1e-9).all() and min(z[0].imag, z[-1].imag) < 1e-6 * chord:
        return np.concatenate([along[::-1], along.conj()])  # the upper half of a symmetric section
    # Both sides run the same way, so x jumps back once.
    jumps = np.flatnonzero(np.diff(z.real) * np.sign(gap.real) < -0.5 * chord)
    if len(jumps) != 1:
        _refuse_stray_end(path, z, lines)
        _refuse_second_element(path, z, lines)
        raise InputError(
            f"{path}: the points do not close round an airfoil: line {lines[-len(z)]} has ({z[0].real:g}, "
            f"{z[0].imag:g}) and line {lines[-1]} has ({z[-1].real:g}, {z[-1].imag:g}). Give both sides whole, "
            "from the trailing edge round the nose and back"
        )
    return np.concatenate([_from_the_nose(z[: jumps[0] + 1])[::-1], _from_the_nose(z[jumps[0] + 1 :])])


def _is_closed(z: Array) -> bool:
    return len(z) >= 5 and abs(z[-1] - z[0]) < 0.05 * np.ptp(z.real) and np.ptp(z.imag) < 3 * np.ptp(z.real)


def _refuse_stray_end(path: Path, z: Array, lines: Array) -> None:
    """Raise if the outline would close but for its first or its last row, such as a pivot or an end mark."""
    for point, rest, line in (z[0], z[1:], lines[-len(z)]), (z[-1], z[:-1], lines[-1]):
        if _is_closed(rest):
            raise InputError(
                f"{path}, line {line}: the points close round an airfoil only without ({point.real:g}, "
                f"{point.imag:g}); delete that row, or start it with '# '"
            )


def _refuse_second_element(path: Path, z: Array, lines: Array) -> None:
    """Raise if the points are two closed outlines, one after the other."""
    n = 1 + int((np.abs(z[:-1] - z[0]) + np.abs(z[1:] - z[-1])).argmin())
    if _is_closed(z[:n]) and _is_closed(z[n:]):
        raise _second_element(path, lines[n - len(z)])


def _second_element(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: a second element starts here. Give each element a file and an entry in 'grids' "
        "of its own"
    )


def _are_counts(z: Array) -> bool:
    """Whether a first row of whole numbers is off the section: well above it, or between its two edges."""
    x = z[1:].real
    chord = np.ptp(x)
    is_between = x.min() + 0.1 * chord < z[0].real < x.max() - 0.25 * chord and abs(z[1] - z[0]) > 0.15 * chord
    return bool(is_between or z[0].imag > z[1:].imag.max() + 0.1 * chord)


def _in_seligs_order(path: Path, z: Array) -> Array:
    """From points that run round the section either way, from either edge."""
    chord = np.abs(z - z[0]).max()
    z = z[np.append(True, np.abs(np.diff(z)) > 1e-12 * chord)]
    if len(z) >= 5 and abs(z[0].real - z.real.min()) < 0.05 * chord:
        ring = z[:-1] if abs(z[-1] - z[0]) < 1e-12 * chord else z  # it starts at the nose
        z = np.roll(ring, -int(ring.real.argmax()))
        if _is_base(z[0], z[1], chord):
            z = np.roll(z, -1)
        elif not _is_base(z[0], z[-1], chord):
            z = np.append(z, z[0])
    if len(z) < 5:
        raise InputError(f"{path}: an airfoil needs at least 5 different points")
    return z if _area(z) > 0 else z[::-1]


def _is_base(corner: complex, other: complex, chord: float) -> bool:
    return abs((other - corner).real) <= 1e-6 * chord


def _complex(rows: Array) -> Array:
    return rows[:, 0] + 1j * rows[:, 1]


def _from_the_nose(side: Array) -> Array:
    return side[::-1] if len(side) and side[0].real > side[-1].real else side


def _is_one_side(side: Array) -> bool:
    """Whether x rises along it. A cambered side may start by running a little forward."""
    return bool((np.maximum.accumulate(side.real) - side.real).max() < 0.02 * np.ptp(side.real))
