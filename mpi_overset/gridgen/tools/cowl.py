"""A nacelle's meridian sections: from tables, or from the built-in cowl."""

from dataclasses import dataclass

import numpy as np

from ...case.grid_schema import Contour, Cowl, NacelleGrid
from ...core.arrays import Array
from ...core.errors import InputError
from ..outlines.sections import contour_points


@dataclass(frozen=True)
class Meridian:
    """Complex x + i radius; each side runs from the lip's highlight to the trailing edge."""

    angle: float  # radians from the top, toward +y
    outer: Array
    inner: Array


def meridians(spec: NacelleGrid) -> list[Meridian]:
    """The nacelle's sections, in order of their angle round the axis."""
    found = sorted((_tabulated(contour) for contour in spec.contours), key=lambda meridian: meridian.angle)
    if len({meridian.angle for meridian in found}) < len(found):
        raise InputError(f"{spec.origin}: two contours have the same angle; give each its own")
    return found or [_built_in(spec.cowl or Cowl())]


def _tabulated(contour: Contour) -> Meridian:
    outer = _from_the_lip(contour_points(contour.outer, contour.outer_file))
    inner = _from_the_lip(contour_points(contour.inner, contour.inner_file))
    length = outer[-1].real - outer[0].real
    if abs(outer[0] - inner[0]) > 1e-3 * length or abs(outer[-1] - inner[-1]) > 0.05 * length:
        raise InputError(f"{contour.origin}: the outer and inner contours must share the highlight, and end together")
    x = np.linspace(outer[0].real, outer[-1].real, 52)[1:-1]
    is_rising = (np.diff(outer.real) > 0).all() and (np.diff(inner.real) > 0).all()
    is_crossed = (np.interp(x, outer.real, outer.imag) <= np.interp(x, inner.real, inner.imag)).any()
    if not is_rising or inner.imag.min() <= 0 or is_crossed:
        raise InputError(
            f"{contour.origin}: x must rise along each contour, with the inner one off the axis and inside the outer"
        )
    return Meridian(float(np.radians(contour.angle % 360)), outer, inner)


def _from_the_lip(side: Array) -> Array:
    return side if side[0].real < side[-1].real else side[::-1]


def _built_in(cowl: Cowl) -> Meridian:
    """An elliptic lip, a smooth diffuser, a straight duct and a converging nozzle, inside a cowl with a boat tail."""
    length = cowl.length
    quarter = np.linspace(0, np.pi / 2, 25)  # of an ellipse
    t = np.linspace(0, 1, 21)[1:]  # along each later piece
    smooth = t * t * (3 - 2 * t)  # from 0 to 1, level at both ends
    crest = 0.3 * length  # the x of the greatest radius
    throat = min(2.2 * (cowl.highlight - cowl.throat), 0.15 * length)  # and of the least
    outer = [
        crest * (1 - np.cos(quarter)) + 1j * (cowl.highlight + (cowl.maximum - cowl.highlight) * np.sin(quarter)),
        crest + (length - crest) * t + 1j * (cowl.maximum - (cowl.maximum - cowl.exit) * t * t),
    ]
    inner = [
        throat * (1 - np.cos(quarter)) + 1j * (cowl.highlight - (cowl.highlight - cowl.throat) * np.sin(quarter)),
        throat + (crest - throat) * t + 1j * (cowl.throat + (1 - cowl.throat) * smooth),
        crest + 0.2 * length * t + 1j,
        (0.5 + 0.35 * t) * length + 1j * (1 + (cowl.exit - 1) * smooth),
        (0.85 + 0.15 * t) * length + 1j * cowl.exit,
    ]
    return Meridian(0.0, cowl.fan_radius * np.concatenate(outer), cowl.fan_radius * np.concatenate(inner))
