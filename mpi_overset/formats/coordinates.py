"""Tables of coordinates, as airfoil files and contour lists have them."""

import re
from pathlib import Path

import numpy as np

from ..mesh.block import Array
from ..mesh.errors import InputError
from .numbers import parse_real
from .text import read_text


def read_pairs(path: Path) -> Array:
    """The rows [n, 2] of a file. Titles above them, comments and blank lines are passed over."""
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = re.sub(r"[#!].*", "", line).replace('"', "").strip()
        if re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?[\s;]+[-+]?\d+(,\d+)?([eE][-+]?\d+)?", line):
            line = line.replace(",", ".")  # two numbers are already apart, so these commas are decimal
        words = [word for word in re.split(r"[\s,;]+", line) if word]
        try:
            values = [parse_real(word) for word in words]
        except ValueError:
            if rows or not _is_title(words):
                raise InputError(f"{path}, line {number}: '{line[:40]}' is not a pair of numbers") from None
            continue
        if len(values) == 3 and values[2] == 0:
            values.pop()
        if len(values) == 2 and np.isfinite(values).all():
            rows.append(values)
        elif values and (rows or len(values) > 1 or not _is_title(words)):
            raise InputError(
                f"{path}, line {number}: '{line[:40]}' is not two finite numbers; write one point to a line, "
                "with decimal points"
            )
    if len(rows) < 3:
        raise InputError(f"{path}: it holds {len(rows)} points, and at least 3 are needed")
    return np.array(rows)


def _is_title(words: list[str]) -> bool:
    """Whether a line above the table is no damaged first row: a name may hold a number, but not one to 3 places."""
    return len(words) > 4 or not any(re.fullmatch(r"[-+]?\d*\.\d{3,}([eEdD][-+]?\d+)?", word) for word in words)


def read_airfoil(path: Path) -> Array:
    """Complex points in Selig's order: from the trailing edge over the top and back underneath."""
    rows = read_pairs(path)
    upper, lower = rows[0]
    if upper >= 2 and lower >= 2 and upper.is_integer() and lower.is_integer() and upper + lower == len(rows) - 1:
        # Lednicer's: the counts, and then each side from the nose.
        rows = np.concatenate([rows[int(upper) : 0 : -1], rows[int(upper) + 1 :]])
    z = rows[:, 0] + 1j * rows[:, 1]
    chord = np.abs(z - z[0]).max()
    if np.ptp(z.imag) > 3 * np.ptp(z.real):
        raise InputError(f"{path}: the section stands on end; put x in the first column, and turn it with 'rotate'")
    if abs(z[-1] - z[0]) > 0.9 * chord and (z.imag >= -1e-9).all() and min(z[0].imag, z[-1].imag) < 1e-6 * chord:
        z = z if z[0].real > z[-1].real else z[::-1]  # the upper half of a symmetric section
        z = np.concatenate([z, z[::-1].conj()])
    elif abs(z[-1] - z[0]) > 0.2 * chord:
        back = np.flatnonzero(np.diff(z.real) < -0.5 * chord)
        if len(back) != 1:
            raise InputError(
                f"{path}: the points do not close round an airfoil; list them from the trailing edge back to it"
            )
        z = np.concatenate([z[back[0] :: -1], z[back[0] + 1 :]])  # Lednicer's, without its counts
    z = z[np.append(True, np.abs(np.diff(z)) > 1e-12 * chord)]
    if abs(z[0].real - z.real.min()) < 0.05 * chord:
        ring = z[:-1] if abs(z[-1] - z[0]) < 1e-12 * chord else z  # it starts at the nose
        z = np.roll(ring, -int(ring.real.argmax()))
        z = (
            np.append(z, z[0])
            if abs(z[-1].real - z[0].real) > 1e-6 * chord and abs(z[1].real - z[0].real) > 1e-6 * chord
            else z
        )
    if len(z) < 5:
        raise InputError(f"{path}: an airfoil needs at least 5 different points")
    return z if (z.conj() * np.roll(z, -1)).imag.sum() > 0 else z[::-1]
